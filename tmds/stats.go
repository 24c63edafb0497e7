package tmds

import (
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// Stats describes the clock, and counts what has gone on since the process started.
// Direct calls that meet no contention are not counted.
//
// An operation that keeps losing reserves the nodes that it needs, which holds
// their writers back.
type Stats struct {
	Clock       string // "tsc" or "counter"
	ClockReason string // why that one, in words meant for people

	// Attempts that lost and were run again, by cause.
	AbortsChanged  uint64 // something read had been changed
	AbortsLocked   uint64 // something read was being changed at commit
	AbortsStalled  uint64 // a search kept losing to writers
	AbortsHeldBack uint64 // its context ended while the commit waited for a reservation or for Irrevocably
	AbortsShort    uint64 // a short transaction or a callback, as in Compute, was repeated

	// What losers did next, by stage of escalation.
	Backoffs      uint64 // spun for a random time
	Queued        uint64 // lined up with others who lost on the same node
	Tokens        uint64 // made a reservation
	ExpiredLeases uint64 // reservations that were cut short for taking too long

	// Times a goroutine went to sleep.
	LockWaits  uint64 // on a node that another was committing
	TokenWaits uint64 // for a reservation, or for Irrevocably
	Sleeps     uint64 // in Retry or RetryUntil

	Snapshots    uint64 // calls of Snapshot, OpenSnapshot and Watch, with those made for JSON, fmt and long iterations of a deque
	Irrevocables uint64 // calls of Irrevocably
	Commits      uint64 // transactions of Atomically, Do, Result and Irrevocably that have committed

	// OpenSnapshots is how many snapshots, of every kind, are open now. Each keeps old data alive,
	// so a number that only grows is a sign of a Snap that is not closed.
	OpenSnapshots uint64
}

// ReadStats returns the current statistics. It does not disturb transactions.
func ReadStats() Stats {
	counts := &diag.Stats
	s := Stats{
		AbortsChanged:  counts.ChangedReads.Load(),
		AbortsLocked:   counts.LockedReads.Load(),
		AbortsStalled:  counts.StalledSearches.Load(),
		AbortsHeldBack: counts.HeldBack.Load(),
		AbortsShort:    counts.ShortRetries.Load(),
		Backoffs:       counts.Backoffs.Load(),
		Queued:         counts.Queued.Load(),
		Tokens:         counts.Reservations.Load(),
		ExpiredLeases:  counts.ExpiredLeases.Load(),
		LockWaits:      counts.LockWaits.Load(),
		TokenWaits:     counts.ReservationWaits.Load(),
		Sleeps:         counts.Sleeps.Load(),
		Snapshots:      counts.Snapshots.Load(),
		Irrevocables:   counts.Irrevocables.Load(),
		Commits:        txn.Commits(),
		OpenSnapshots:  uint64(snapshot.Count()),
	}
	s.Clock, s.ClockReason = clock.Status()
	return s
}

package tmds

import "github.com/go-tmds/stm/internal/protocol/core"

// Stats describes the clock, and counts what has gone on since the process started.
// Direct calls that meet no contention are not counted.
//
// An operation that keeps losing makes a claim on the nodes that it needs, which holds
// their writers back.
type Stats struct {
	Clock       string // "tsc" or "counter"
	ClockReason string // why that one, in words meant for people

	// Attempts that lost and were run again, by cause.
	AbortsChanged  uint64 // something read had been changed
	AbortsLocked   uint64 // something read was being changed at commit
	AbortsStalled  uint64 // a search kept losing to writers
	AbortsHeldBack uint64 // its context ended while the commit waited for a claim or for Irrevocably
	AbortsShort    uint64 // a short transaction or a callback, as in Compute, was repeated

	// What losers did next, by stage of escalation.
	Backoffs      uint64 // spun for a random time
	Queued        uint64 // lined up with others who lost on the same node
	Tokens        uint64 // made a claim
	ExpiredLeases uint64 // claims that were cut short for taking too long

	// Times a goroutine went to sleep.
	LockWaits  uint64 // on a node that another was committing
	TokenWaits uint64 // for a claim, or for Irrevocably
	Sleeps     uint64 // in Retry or RetryUntil

	Snapshots    uint64 // calls of Snapshot, with those made for JSON, fmt and long iterations of a deque
	Irrevocables uint64 // calls of Irrevocably
	Commits      uint64 // transactions of Atomically, Do, Result and Irrevocably that have committed
}

// ReadStats returns the current statistics. It does not disturb transactions.
func ReadStats() Stats { return Stats(core.ReadStats()) }

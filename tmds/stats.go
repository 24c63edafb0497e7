package tmds

import "github.com/go-tmds/stm/internal/protocol/core"

// Stats describes the clock, and counts what has gone on off the uncontended path
// since the process started. Commits are not counted: that would slow every one.
//
// A transaction that keeps losing takes the token, which holds conflicting writers back.
type Stats struct {
	Clock       string // "tsc" or "counter"
	ClockReason string // why that one, in words meant for people

	// Attempts that lost and were run again, by cause.
	AbortsChanged  uint64 // something read had been changed
	AbortsLocked   uint64 // something read was being changed at commit
	AbortsStalled  uint64 // a search kept losing to writers
	AbortsHeldBack uint64 // the commit waited for several holders of the token in a row
	AbortsShort    uint64 // a short transaction or a callback, as in Compute, was repeated

	// What losers did next, by stage of escalation.
	Backoffs      uint64 // spun for a random time
	Queued        uint64 // lined up with others who lost on the same node
	Tokens        uint64 // asked for the token
	ExpiredLeases uint64 // turns in a queue or with the token that were cut short

	// Times a goroutine went to sleep.
	LockWaits  uint64 // on a node that another was committing
	TokenWaits uint64 // for the holder of the token, or for Irrevocably
	Sleeps     uint64 // in Retry

	Snapshots    uint64 // calls of Snapshot, with those made for JSON, fmt and long iterations of a deque
	Irrevocables uint64 // calls of Irrevocably
}

// ReadStats returns the current statistics. It does not disturb transactions.
func ReadStats() Stats { return Stats(core.ReadStats()) }

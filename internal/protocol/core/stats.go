package core

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// stats is written only off the uncontended path. See Stats.
var stats struct {
	_ [64]byte

	changedReads, lockedReads, stalledSearches, heldBack, shortRetries atomic.Uint64
	backoffs, queued, tokens, expiredLeases                            atomic.Uint64
	lockWaits, tokenWaits, sleeps                                      atomic.Uint64
	snapshots, irrevocables                                            atomic.Uint64

	_ [64]byte
}

// Stats has the fields of tmds.Stats, which documents them.
type Stats struct {
	Clock, ClockReason string

	AbortsChanged, AbortsLocked, AbortsStalled, AbortsHeldBack, AbortsShort uint64
	Backoffs, Queued, Tokens, ExpiredLeases                                 uint64
	LockWaits, TokenWaits, Sleeps                                           uint64
	Snapshots, Irrevocables                                                 uint64
}

// ReadStats returns the totals since the process started.
func ReadStats() Stats {
	s := Stats{
		AbortsChanged:  stats.changedReads.Load(),
		AbortsLocked:   stats.lockedReads.Load(),
		AbortsStalled:  stats.stalledSearches.Load(),
		AbortsHeldBack: stats.heldBack.Load(),
		AbortsShort:    stats.shortRetries.Load(),
		Backoffs:       stats.backoffs.Load(),
		Queued:         stats.queued.Load(),
		Tokens:         stats.tokens.Load(),
		ExpiredLeases:  stats.expiredLeases.Load(),
		LockWaits:      stats.lockWaits.Load(),
		TokenWaits:     stats.tokenWaits.Load(),
		Sleeps:         stats.sleeps.Load(),
		Snapshots:      stats.snapshots.Load(),
		Irrevocables:   stats.irrevocables.Load(),
	}
	s.Clock, s.ClockReason = clock.Status()
	return s
}

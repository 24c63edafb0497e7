package core

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// stats is written only off the uncontended path. See Stats.
var stats struct {
	changedReads, lockedReads, stalledSearches, heldBack, shortRetries tally
	backoffs, queued, claims, expiredLeases                            tally
	lockWaits, claimWaits, sleeps                                      tally
	snapshots, irrevocables                                            tally

	_ [64]byte
}

// A tally is a count, spread over cache lines so that strangers seldom share one.
type tally [1 << tallyBits]struct {
	_ [56]byte
	n atomic.Uint64
}

const tallyBits = 3

func (t *tally) Add(n uint64) { t[stackHint()*golden>>(64-tallyBits)].n.Add(n) }

func (t *tally) Load() (sum uint64) {
	for i := range t {
		sum += t[i].n.Load()
	}
	return sum
}

// Stats has the fields of tmds.Stats, which documents them.
type Stats struct {
	Clock, ClockReason string

	AbortsChanged, AbortsLocked, AbortsStalled, AbortsHeldBack, AbortsShort uint64
	Backoffs, Queued, Tokens, ExpiredLeases                                 uint64
	LockWaits, TokenWaits, Sleeps                                           uint64
	Snapshots, Irrevocables, Commits                                        uint64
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
		Tokens:         stats.claims.Load(),
		ExpiredLeases:  stats.expiredLeases.Load(),
		LockWaits:      stats.lockWaits.Load(),
		TokenWaits:     stats.claimWaits.Load(),
		Sleeps:         stats.sleeps.Load(),
		Snapshots:      stats.snapshots.Load(),
		Irrevocables:   stats.irrevocables.Load(),
		Commits:        commits(),
	}
	s.Clock, s.ClockReason = clock.Status()
	return s
}

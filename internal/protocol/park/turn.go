package park

import (
	"context"
	"sync/atomic"
	"time"
)

// A Turn is one goroutine's time with something that others wait for. Turns form a line
// in which each waits only for the one ahead, as in a CLH lock.
//
// A turn is a lease: whoever has waited that long for it to end or be renewed, ends it. So a
// holder that blocks on something unrelated cannot deadlock the program, and no timer runs
// while nobody waits.
type Turn struct {
	lease time.Duration // 0 is unlimited

	started  Event                // the turn has begun, or was abandoned
	ended    Event                // the owner has left
	ahead    atomic.Pointer[Turn] // what it waits for, or did when it was abandoned
	expired  atomic.Bool
	renewals atomic.Uint32
	due      atomic.Int64 // if it is brief, when it should end, in Unix nanoseconds
}

// Init makes the caller t's owner. A lease of 0 never runs out.
func (t *Turn) Init(lease time.Duration) {
	t.lease = lease
	t.started.Init()
	t.ended.bubble = t.started.bubble
}

// Behind notes the turn that t is about to follow. It comes before others can find t in
// the line, so that they can see past it.
func (t *Turn) Behind(ahead *Turn) { t.ahead.Store(ahead) }

// Follow starts t once ahead, which may be nil, is over. If ctx ends first, it
// abandons t and reports false.
func (t *Turn) Follow(ctx context.Context, ahead *Turn) bool {
	defer t.started.Fire()
	for ; ahead != nil; ahead = ahead.ahead.Load() {
		t.ahead.Store(ahead)
		if !t.await(ctx, ahead) {
			return false
		}
	}
	t.ahead.Store(nil)
	return true
}

func (t *Turn) await(ctx context.Context, ahead *Turn) bool {
	// A wait for another bubble stops the clock of t's, on which one further ahead may be asleep.
	if t.started.bubble != 0 {
		if further := ahead.ahead.Load(); further != nil && !t.await(ctx, further) {
			return false
		}
	}
	return ahead.started.Wait(ctx, 0) && ahead.Outlast(ctx)
}

// Outlast waits until t, which has started, is over, and ends it after a lease without a renewal,
// or after MaxLeases. It reports false if ctx ends first.
func (t *Turn) Outlast(ctx context.Context) bool {
	if t.Expired() || t.linger() {
		return true
	}
	for leases := 1; !t.Expired(); leases++ {
		renewals := t.renewals.Load()
		if t.ended.Wait(ctx, t.lease) {
			break
		}
		if Err(ctx) != nil {
			return false
		}
		if t.renewals.Load() == renewals || leases == MaxLeases {
			t.expired.Store(true)
		}
	}
	return true
}

// MaxLeases bounds a wait, since an owner may go on renewing until the waiter has had its way.
const MaxLeases = 16

// Renew makes those who now wait for t give it another lease, up to MaxLeases.
func (t *Turn) Renew() { t.renewals.Add(1) }

// Brief is how long a waiter may spin for a turn that is expected to be no longer. Those who
// slept instead would make room for more to come and sleep, and all would wake together.
const Brief = 200 * time.Microsecond

// ExpectBrief says that t, which starts now, should be brief.
func (t *Turn) ExpectBrief(now time.Time) { t.due.Store(now.Add(Brief).UnixNano()) }

// linger spins until t ends or is overdue, then cedes, and reports whether t is over. So all the
// waiters on one processor together spin for Brief at most, even if the owner is not running.
func (t *Turn) linger() bool {
	const pollTime = PollGap / 3 * time.Nanosecond
	due := t.due.Load()
	if left := time.Duration(due - time.Now().UnixNano()); left <= Brief {
		for ; left > 0 && !t.ended.Happened(); left -= pollTime {
			Spin(PollGap)
		}
		for n := 0; due != 0 && n < Cessions && !t.Over() && Cede(n); {
			n++
		}
	}
	return t.Over()
}

// Expired reports whether t's lease has run out.
func (t *Turn) Expired() bool { return t.expired.Load() }

// Over reports whether t has ended or expired.
func (t *Turn) Over() bool { return t.ended.Happened() || t.Expired() }

// End is called by t's owner, even if t was abandoned or has expired.
func (t *Turn) End() { t.ended.Fire() }

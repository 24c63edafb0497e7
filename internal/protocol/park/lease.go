package park

import (
	"context"
	"sync/atomic"
	"time"
)

// A Lease is one goroutine's time with something that others wait for.
//
// Whoever has waited a whole term for a lease to end, or to be renewed, ends it. So a holder that
// blocks on something unrelated cannot deadlock the program, and no timer runs while nobody waits.
//
// Leases can form a line in which each waits only for the one ahead, as in a CLH lock.
type Lease struct {
	term time.Duration // 0 is unlimited

	started  Event                 // the lease has begun, or was abandoned
	ended    Event                 // the holder has left
	ahead    atomic.Pointer[Lease] // what it waits for, or did when it was abandoned
	expired  atomic.Bool
	renewals atomic.Uint32
	due      atomic.Int64 // if it is brief, when it should end, in Unix nanoseconds
}

// Init makes the caller l's holder. A term of 0 never runs out.
func (l *Lease) Init(term time.Duration) {
	l.term = term
	l.started.Init()
	l.ended.bubble = l.started.bubble
}

// Behind notes the lease that l is about to follow. The holder calls it before others can find
// l in the line, so that they can see past l.
func (l *Lease) Behind(ahead *Lease) { l.ahead.Store(ahead) }

// Follow starts l once ahead, which may be nil, is over. If ctx ends first, it abandons l and
// reports false.
func (l *Lease) Follow(ctx context.Context, ahead *Lease) bool {
	defer l.started.Fire()
	for ; ahead != nil; ahead = ahead.ahead.Load() {
		l.ahead.Store(ahead)
		if !l.awaitInLine(ctx, ahead) {
			return false
		}
	}
	l.ahead.Store(nil)
	return true
}

func (l *Lease) awaitInLine(ctx context.Context, ahead *Lease) bool {
	// Waiting for another testing/synctest bubble stops the clock of this one, on which a holder
	// further ahead may be asleep. So in a bubble, wait for the line from its front.
	if l.started.bubble != 0 {
		if further := ahead.ahead.Load(); further != nil && !l.awaitInLine(ctx, further) {
			return false
		}
	}
	return ahead.started.Wait(ctx, 0) && ahead.Await(ctx)
}

// Await waits until l, which has started, is over. It ends l after a term with no renewal, or
// after MaxTerms. It reports false if ctx ends first.
func (l *Lease) Await(ctx context.Context) bool {
	if l.Expired() || l.spinIfBrief() {
		return true
	}
	for terms := 1; !l.Expired(); terms++ {
		renewals := l.renewals.Load()
		if l.ended.Wait(ctx, l.term) {
			break
		}
		if Err(ctx) != nil {
			return false
		}
		if l.renewals.Load() == renewals || terms == MaxTerms {
			l.expired.Store(true)
		}
	}
	return true
}

// MaxTerms bounds a wait. A holder that itself waits for the waiter could otherwise renew for ever.
const MaxTerms = 16

// Renew makes those who now wait for l give it another term, up to MaxTerms.
func (l *Lease) Renew() { l.renewals.Add(1) }

// Brief is how long a waiter may spin for a lease that is expected to be no longer. Waiters that
// slept instead would make room for more to come and sleep, and all would wake together.
const Brief = 200 * time.Microsecond

// ExpectBrief says that l, which starts now, should be brief.
func (l *Lease) ExpectBrief(now time.Time) { l.due.Store(now.Add(Brief).UnixNano()) }

// spinIfBrief spins until l ends or is overdue, and reports whether l is over. So all the waiters
// on one processor together spin for Brief at most, even if the holder is not running.
func (l *Lease) spinIfBrief() bool {
	const pollTime = PollGap / 3 * time.Nanosecond
	left := time.Duration(l.due.Load() - time.Now().UnixNano())
	for ; 0 < left && left <= Brief && !l.ended.Happened(); left -= pollTime {
		Spin(PollGap)
	}
	return l.Over()
}

// Expired reports whether a waiter has ended l.
func (l *Lease) Expired() bool { return l.expired.Load() }

// Over reports whether l has ended or expired.
func (l *Lease) Over() bool { return l.ended.Happened() || l.Expired() }

// End is called by l's holder, even if l was abandoned or has expired.
func (l *Lease) End() { l.ended.Fire() }

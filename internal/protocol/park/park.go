// Package park has the ways in which a goroutine waits: spinning, an [Event] and a [Lease].
// It knows nothing of transactions.
//
// A waiter spins briefly and then sleeps. It never waits by calling runtime.Gosched: when every
// processor is busy each call costs a whole time slice, and nobody can wake a goroutine that is
// not asleep. Every wait also works within and across testing/synctest bubbles.
//
// Every wait takes a context, which may be nil for one that never ends.
package park

import (
	"context"
	"runtime"
	"sync"
	"time"
)

// Spin burns about n cycles without touching memory.
//
//go:noinline
func Spin(n int) {
	for n > 0 { // the compiler keeps a loop that has no effect
		n--
	}
}

const (
	// Polls is how often to look, PollGap cycles apart, before sleeping. A small commit holds
	// its locks for a cache miss or two. If this much polling does not outlast it, the holder
	// has been preempted or is committing something large, and needs this core more than we do.
	Polls = 24
	// PollGap keeps a poller from taking the cache line away from the holder.
	PollGap = 200
)

// Err is ctx.Err for a context that may be nil.
func Err(ctx context.Context) error {
	if ctx == nil {
		return nil
	}
	return ctx.Err()
}

// Done is ctx.Done for a context that may be nil.
func Done(ctx context.Context) <-chan struct{} {
	if ctx == nil {
		return nil
	}
	return ctx.Done()
}

// Receive receives from ch. It gives up, reporting false, when ctx ends or, unless
// limit is 0, when limit has passed.
func Receive(ctx context.Context, ch <-chan struct{}, limit time.Duration) bool {
	done := Done(ctx)
	if done == nil && limit == 0 {
		<-ch
		return true
	}
	var timeout <-chan time.Time
	if limit != 0 {
		timer, shared := startTimer(limit)
		defer stopTimer(timer, shared)
		timeout = timer.C
	}
	select {
	case <-ch:
		return true
	case <-done:
		return false
	case <-timeout:
		return false
	}
}

// timers spares a wait its allocation, for which it might have to queue for the collector. A timer
// belongs to the testing/synctest bubble that made it, so those are left out.
var timers sync.Pool

func startTimer(d time.Duration) (t *time.Timer, shared bool) {
	if InBubble(time.Now()) {
		return time.NewTimer(d), false
	}
	if t, ok := timers.Get().(*time.Timer); ok {
		t.Reset(d)
		return t, true
	}
	return time.NewTimer(d), true
}

func stopTimer(t *time.Timer, shared bool) {
	t.Stop()
	if shared {
		timers.Put(t)
	}
}

// herd is how many goroutines that wake together stay on the processor of the one who woke them.
const herd = 4

// Disperse follows a sleep that ended together with those of so many goroutines ahead of the caller.
//
// The runtime queues them all on the waker's processor, and while others have work none takes
// any over. Yielding once moves the caller to the queue that they share. It is no way of waiting:
// the caller has what it waited for, and the yield costs it at most one round of that queue.
func Disperse(ahead int) {
	if ahead >= herd {
		runtime.Gosched()
	}
}

// Polls start close together, for short waits, and slow down, for long ones.
const (
	firstPause = 10 * time.Microsecond
	lastPause  = time.Millisecond
)

// Poll is Receive for something that cannot send on the caller's channel, as it is in another bubble.
func Poll(ctx context.Context, happened func() bool, limit time.Duration) bool {
	began := time.Now()
	for pause := firstPause; !happened(); pause = min(2*pause, lastPause) {
		if Err(ctx) != nil || limit != 0 && time.Since(began) >= limit {
			return false
		}
		Receive(ctx, nil, pause)
	}
	return true
}

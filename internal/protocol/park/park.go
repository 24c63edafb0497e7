// Package park has the ways in which a goroutine waits: spinning, events and turns.
// It knows nothing of transactions.
//
// Every wait takes a context, which may be nil for one that never ends.
package park

import (
	"context"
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
	// Polls is how often to look, PollGap cycles apart, before sleeping. A lock is held
	// for tens of nanoseconds plus a cache miss or two. If about 2 µs of polling does not
	// outlast it, its holder has been preempted or is committing something large, and
	// needs this core more than we do.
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
		timer := time.NewTimer(limit)
		defer timer.Stop()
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

// Naps start close together, for short waits, and slow down, for long ones.
const (
	firstNap = 10 * time.Microsecond
	lastNap  = time.Millisecond
)

// Poll is Receive for something that rings no channel.
func Poll(ctx context.Context, happened func() bool, limit time.Duration) bool {
	began := time.Now()
	for nap := firstNap; !happened(); nap = min(2*nap, lastNap) {
		if Err(ctx) != nil || limit != 0 && time.Since(began) >= limit {
			return false
		}
		Receive(ctx, nil, nap)
	}
	return true
}

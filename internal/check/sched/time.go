package sched

import (
	"context"
	"time"
)

// Now stands in for time.Now. Time passes only when a timer fires.
func Now() time.Time { return time.Unix(0, int64(current.now)) }

// Since stands in for time.Since.
func Since(t time.Time) time.Duration { return Now().Sub(t) }

// Until stands in for time.Until.
func Until(t time.Time) time.Duration { return t.Sub(Now()) }

// Elapsed reports whether a timer has fired in this run.
func Elapsed() bool { return current.now != 0 }

// A timeout is a context with a virtual deadline, which Err and [Await] observe and
// the Done channel does not.
type timeout struct {
	context.Context
	deadline time.Duration
}

func (t timeout) Err() error {
	if current.now >= t.deadline {
		return context.DeadlineExceeded
	}
	return t.Context.Err()
}

// WithTimeout stands in for context.WithTimeout.
func WithTimeout(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	return timeout{ctx, deadlineOf(ctx, limit)}, func() {}
}

// deadlineOf returns when ctx or limit runs out. 0 is never, for limit too.
func deadlineOf(ctx context.Context, limit time.Duration) time.Duration {
	t, _ := ctx.(timeout)
	if own := current.now + limit; limit != 0 && (t.deadline == 0 || own < t.deadline) {
		return own
	}
	return t.deadline
}

// Await receives from ch. It gives up, reporting false, when ctx, which may be nil, ends
// or, unless limit is 0, when limit has passed.
func Await(ctx context.Context, ch <-chan struct{}, limit time.Duration) (received bool) {
	if ctx == nil {
		ctx = context.Background()
	}
	Yield() // or a value and a cancellation could never both be there before the select
	if ctx.Err() != nil && len(ch) != 0 && Choose(2) == 1 {
		return false
	}
	ended := false
	current.wait(func() bool {
		// The first event decides, as it does for a goroutine parked in a select.
		if !received && !ended {
			select {
			case <-ch:
				received = true
			default:
				ended = ctx.Err() != nil
			}
		}
		return received || ended
	}, deadlineOf(ctx, limit))
	return received
}

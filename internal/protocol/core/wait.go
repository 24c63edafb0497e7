package core

import (
	"context"
	"time"
)

// await receives from ch. It gives up, reporting false, when ctx ends or, unless
// limit is 0, when limit has passed. Apart from parking on a locked cell, this is
// the only place where the package blocks for long.
func await(ctx context.Context, ch <-chan struct{}, limit time.Duration) bool {
	var timeout <-chan time.Time
	if limit != 0 {
		timer := time.NewTimer(limit)
		defer timer.Stop()
		timeout = timer.C
	}
	select {
	case <-ch:
		return true
	case <-ctx.Done():
		return false
	case <-timeout:
		return false
	}
}

// Polls start close together, for short waits, and slow down, for long ones.
const (
	firstPoll = 10 * time.Microsecond
	lastPoll  = time.Millisecond
)

// poll is await for an event that rings no channel.
func poll(ctx context.Context, happened func() bool, limit time.Duration) bool {
	began := time.Now()
	for gap := firstPoll; !happened(); gap = min(2*gap, lastPoll) {
		if ctx.Err() != nil || limit != 0 && time.Since(began) >= limit {
			return false
		}
		await(ctx, nil, gap)
	}
	return true
}

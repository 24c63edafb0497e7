package park

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// An Event happens once, on the goroutine that called Init.
//
// Waiting for one is safe across testing/synctest bubbles. Within the owner's bubble a
// waiter is durably blocked, so the owner may sleep on the fake clock. In any other it
// is not, so its own clock stands still, unless it set a limit.
type Event struct {
	happened atomic.Bool
	bubble   uint64 // the owner's

	mu    sync.Mutex
	wakes []func() // for each goroutine that has waited; none may block
}

// Init makes the caller e's owner.
func (e *Event) Init() { e.bubble = bubble() }

// Happened reports whether e has.
func (e *Event) Happened() bool { return e.happened.Load() }

// Fire makes e happen.
func (e *Event) Fire() {
	e.mu.Lock()
	e.happened.Store(true)
	wakes := e.wakes
	e.wakes = nil
	e.mu.Unlock()
	for _, wake := range wakes {
		wake()
	}
}

// Wait returns once e has happened. It gives up as [Receive] does.
func (e *Event) Wait(ctx context.Context, limit time.Duration) bool {
	for range Polls {
		if e.Happened() {
			return true
		}
		Spin(PollGap)
	}
	switch mine := bubble(); {
	case mine == 0 || mine == e.bubble:
		ch := make(chan struct{})
		return !e.enlist(func() { close(ch) }) || Receive(ctx, ch, limit) || e.Happened()
	case limit != 0:
		return Poll(ctx, e.Happened, limit)
	default:
		return e.waitAbroad(ctx)
	}
}

// enlist has Fire call wake, and reports false if it is too late for that.
func (e *Event) enlist(wake func()) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.Happened() {
		return false
	}
	e.wakes = append(e.wakes, wake)
	return true
}

// waitAbroad sleeps on a mutex, which unlike a channel may be released from any bubble.
func (e *Event) waitAbroad(ctx context.Context) bool {
	var gate sync.Mutex
	var opened atomic.Bool
	gate.Lock()
	open := func() {
		if !opened.Swap(true) {
			gate.Unlock()
		}
	}
	if e.enlist(open) {
		if ctx != nil {
			defer context.AfterFunc(ctx, open)()
		}
		gate.Lock() // never released: a gate is used once
	}
	return e.Happened()
}

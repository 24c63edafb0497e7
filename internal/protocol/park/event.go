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

	mu          sync.Mutex
	first, last *waiter
}

// A waiter is a goroutine asleep on an Event.
type waiter struct {
	bell       chan struct{} // holds at most one ring
	wake       func()        // rings it, or does whatever else; it never blocks
	ahead      int           // how many were woken before it
	prev, next *waiter
}

func newWaiter() *waiter {
	w := &waiter{bell: make(chan struct{}, 1)}
	w.wake = func() { w.bell <- struct{}{} }
	return w
}

// waiters, like timers, is for goroutines outside any bubble.
var waiters = sync.Pool{New: func() any { return newWaiter() }}

// Init makes the caller e's owner. Without it, e belongs to no bubble.
func (e *Event) Init() { e.bubble = bubble() }

// Happened reports whether e has.
func (e *Event) Happened() bool { return e.happened.Load() }

// Fire makes e happen.
func (e *Event) Fire() {
	e.mu.Lock()
	e.happened.Store(true)
	w := e.first
	e.first, e.last = nil, nil
	e.mu.Unlock()
	for ahead := 0; w != nil; ahead++ {
		next := w.next
		w.ahead, w.prev, w.next = ahead, nil, nil
		w.wake() // after which w is its owner's again
		w = next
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
	case mine == 0:
		w := waiters.Get().(*waiter)
		if e.sleep(ctx, w, limit) {
			waiters.Put(w)
		}
		return e.Happened()
	case mine == e.bubble:
		e.sleep(ctx, newWaiter(), limit)
		return e.Happened()
	case limit != 0:
		return Poll(ctx, e.Happened, limit)
	default:
		return e.waitAcrossBubbles(ctx)
	}
}

// sleep waits on w's bell, and reports whether w can be used again.
func (e *Event) sleep(ctx context.Context, w *waiter, limit time.Duration) (idle bool) {
	if !e.enlist(w) {
		return true
	}
	if !Receive(ctx, w.bell, limit) {
		return e.withdraw(w)
	}
	Disperse(w.ahead)
	return true
}

// enlist has Fire wake w, and reports false if it is too late for that.
func (e *Event) enlist(w *waiter) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.Happened() {
		return false
	}
	w.prev, e.last = e.last, w
	if w.prev != nil {
		w.prev.next = w
	} else {
		e.first = w
	}
	return true
}

// withdraw undoes enlist, and reports false if it is too late for that.
func (e *Event) withdraw(w *waiter) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.Happened() {
		return false
	}
	if w.prev != nil {
		w.prev.next = w.next
	} else {
		e.first = w.next
	}
	if w.next != nil {
		w.next.prev = w.prev
	} else {
		e.last = w.prev
	}
	w.prev, w.next = nil, nil
	return true
}

// waitAcrossBubbles sleeps on a mutex, which unlike a channel may be released from any bubble.
func (e *Event) waitAcrossBubbles(ctx context.Context) bool {
	var gate sync.Mutex
	var opened atomic.Bool
	gate.Lock()
	open := func() {
		if !opened.Swap(true) {
			gate.Unlock()
		}
	}
	if e.enlist(&waiter{wake: open}) {
		if ctx != nil {
			defer context.AfterFunc(ctx, open)()
		}
		gate.Lock() // never released: a gate is used once
	}
	return e.Happened()
}

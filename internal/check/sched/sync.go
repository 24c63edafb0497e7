package sched

import (
	"runtime"
	"slices"
	"sync"
)

// A Mutex stands in for sync.Mutex.
type Mutex struct{ held bool }

// Lock waits until m is free, and takes it.
func (m *Mutex) Lock() {
	Wait(m.free)
	touch(m, writes)
	m.held = true
}

// TryLock takes m if it is free.
func (m *Mutex) TryLock() (taken bool) {
	Yield()
	touch(m, writes)
	taken, m.held = !m.held, true
	return taken
}

func (m *Mutex) free() bool { return !m.held }

// Unlock frees m.
func (m *Mutex) Unlock() {
	if !m.held {
		panic("unlock of an unlocked mutex")
	}
	m.held = false
}

// An RWMutex stands in for a sync.RWMutex that is used as a gate: it has no RUnlock.
type RWMutex struct{ Mutex }

// RLock waits until m is free.
func (m *RWMutex) RLock() {
	Wait(m.free)
	touch(&m.Mutex, writes)
}

// A Once stands in for sync.Once. It takes no step, since it may outlive the run.
type Once struct{ done bool }

// Do calls f the first time.
func (o *Once) Do(f func()) {
	if !o.done {
		defer Hush()()
		o.done = true
		f()
	}
}

// A Map stands in for sync.Map. It takes no step, since it may outlive the run.
type Map struct{ sync.Map }

// A Pool stands in for sync.Pool. It starts each run empty, and drops nothing during one.
type Pool struct {
	New func() any

	run  *run
	idle []pooled
}

type pooled struct {
	item   any
	thread uint64 // that put it
}

// Get returns the item that the calling thread put last, or else another's, or a new one.
func (p *Pool) Get() any {
	if len(p.idle) == 0 || p.run != current {
		if p.New == nil {
			return nil
		}
		return p.New()
	}
	at := len(p.idle) - 1
	for i := range p.idle {
		if p.idle[i].thread == ID() {
			at = i
		}
	}
	x := p.idle[at].item
	p.idle = slices.Delete(p.idle, at, at+1)
	return x
}

// Put adds x to the pool.
func (p *Pool) Put(x any) {
	if p.run != current {
		p.run, p.idle = current, nil
	}
	p.idle = append(p.idle, pooled{x, ID()})
}

// Drain empties the pool, and returns what it held.
func (p *Pool) Drain() (items []any) {
	for len(p.idle) != 0 && p.run == current {
		items = append(items, p.Get())
	}
	return items
}

// Close closes ch, as a step.
func Close[T any](ch chan<- T) {
	Yield()
	close(ch)
}

// AddCleanup stands in for runtime.AddCleanup, and does nothing: the runtime would call
// cleanup on a goroutine that is no thread, in the middle of some later run.
func AddCleanup[T, S any](*T, func(S), S) runtime.Cleanup { return runtime.Cleanup{} }

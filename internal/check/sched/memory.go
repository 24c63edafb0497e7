package sched

import "unsafe"

// A Word stands in for a type of package sync/atomic. Each operation is a step.
type Word[T comparable] struct{ value T }

// Unseen is Load without a step, for a word that no other thread writes.
func (w *Word[T]) Unseen() T { return w.value }

// Load returns the value.
func (w *Word[T]) Load() T {
	Yield()
	return w.value
}

// Store sets the value.
func (w *Word[T]) Store(x T) { w.Swap(x) }

// Swap sets the value and returns the old one.
func (w *Word[T]) Swap(x T) (old T) {
	old, w.value = w.Load(), x
	return old
}

// CompareAndSwap sets the value if it is old.
func (w *Word[T]) CompareAndSwap(old, x T) bool {
	swapped := w.Load() == old
	if swapped {
		w.value = x
	}
	return swapped
}

// An Integer is a Word with arithmetic.
type Integer[T int32 | int64 | uint32 | uint64] struct{ Word[T] }

// Add adds delta and returns the sum.
func (w *Integer[T]) Add(delta T) T {
	w.value = w.Load() + delta
	return w.value
}

// And clears the bits that are not in mask, and returns the old value.
func (w *Integer[T]) And(mask T) T {
	old := w.Load()
	w.value = old & mask
	return old
}

// The types of package sync/atomic, by their own names.
//
//nolint:revive // one comment serves them all
type (
	Bool           = Word[bool]
	Int32          = Integer[int32]
	Int64          = Integer[int64]
	Uint32         = Integer[uint32]
	Uint64         = Integer[uint64]
	Pointer[T any] struct{ Word[*T] }
)

// Peek copies *p, as a step. A value of several words takes two, so that a writer in
// between tears it.
func Peek[T any](p *T) T {
	const wordSize = unsafe.Sizeof(uintptr(0))
	Yield()
	early := *p
	if n := unsafe.Sizeof(early) / wordSize; n > 1 && unsafe.Alignof(early) >= wordSize {
		Yield()
		late := *p
		// Both copies are on the stack, where moving a pointer needs no write barrier.
		words := func(x *T) []uintptr { return unsafe.Slice((*uintptr)(unsafe.Pointer(x)), n) }
		copy(words(&early)[n/2:], words(&late)[n/2:])
	}
	return early
}

// Address stands in for the address of an object. It numbers objects in the order in
// which a run first asks, so that what is hashed or sorted by address repeats.
func Address[T any](object *T) uintptr {
	known, p := current.addresses, unsafe.Pointer(object)
	address, ok := known[p]
	if !ok {
		address = uintptr(len(known) + 1)
		known[p] = address
	}
	return address
}

// A Mutex stands in for sync.Mutex.
type Mutex struct{ held bool }

// Lock waits until m is free, and takes it.
func (m *Mutex) Lock() {
	Wait(m.free)
	m.held = true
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
func (m *RWMutex) RLock() { Wait(m.free) }

// A Pool stands in for sync.Pool. It starts each run empty, and drops nothing during one.
type Pool struct {
	New func() any

	run  *run
	idle []any
}

// Get returns the item that was put last, or a new one.
func (p *Pool) Get() (x any) {
	if n := len(p.idle); n != 0 && p.run == current {
		x, p.idle = p.idle[n-1], p.idle[:n-1]
	} else if p.New != nil {
		x = p.New()
	}
	return x
}

// Put adds x to the pool.
func (p *Pool) Put(x any) {
	if p.run != current {
		p.run, p.idle = current, nil
	}
	p.idle = append(p.idle, x)
}

// RandUint64 stands in for rand.Uint64. Every run draws the same sequence.
func RandUint64() uint64 { return current.random.Uint64() }

// RandUint32 stands in for rand.Uint32.
func RandUint32() uint32 { return uint32(RandUint64()) }

// RandIntN stands in for rand.IntN.
func RandIntN(n int) int { return int(RandUint64() % uint64(n)) }

package sched

import (
	"cmp"
	"maps"
	"slices"
	"unsafe"
)

// A Word stands in for a type of package sync/atomic. Each operation is a step.
type Word[T comparable] struct{ value T }

// Unseen is Load without a step, for a word that no other thread writes.
func (w *Word[T]) Unseen() T {
	touch(w, reads)
	return w.value
}

// Load returns the value.
func (w *Word[T]) Load() T {
	Yield()
	return w.Unseen()
}

// update is the step of an operation that may write.
func (w *Word[T]) update() (old T) {
	Yield()
	touch(w, writes)
	return w.value
}

// Store sets the value.
func (w *Word[T]) Store(x T) { w.Swap(x) }

// Swap sets the value and returns the old one.
func (w *Word[T]) Swap(x T) (old T) {
	old, w.value = w.update(), x
	return old
}

// CompareAndSwap sets the value if it is old.
func (w *Word[T]) CompareAndSwap(old, x T) bool {
	swapped := w.update() == old
	if swapped {
		w.value = x
	}
	return swapped
}

// An Integer is a Word with arithmetic.
type Integer[T int32 | int64 | uint32 | uint64 | uintptr] struct{ Word[T] }

// Add adds delta and returns the sum.
func (w *Integer[T]) Add(delta T) T {
	w.value = w.update() + delta
	return w.value
}

// And clears the bits that are not in mask, and returns the old value.
func (w *Integer[T]) And(mask T) T {
	old := w.update()
	w.value = old & mask
	return old
}

// Or sets the bits of mask, and returns the old value.
func (w *Integer[T]) Or(mask T) T {
	old := w.update()
	w.value = old | mask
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
	Uintptr        = Integer[uintptr]
	Pointer[T any] struct{ Word[*T] }
)

// LoadPointer stands in for atomic.LoadPointer.
func LoadPointer(p *unsafe.Pointer) unsafe.Pointer { return wordAt(p).Load() }

// StorePointer stands in for atomic.StorePointer.
func StorePointer(p *unsafe.Pointer, x unsafe.Pointer) { wordAt(p).Store(x) }

// CompareAndSwapPointer stands in for atomic.CompareAndSwapPointer.
func CompareAndSwapPointer(p *unsafe.Pointer, old, x unsafe.Pointer) bool {
	return wordAt(p).CompareAndSwap(old, x)
}

func wordAt[T comparable](p *T) *Word[T] { return (*Word[T])(unsafe.Pointer(p)) }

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
		known[p], current.addressed = address, append(current.addressed, object)
	}
	return address
}

// Addressed returns the objects of type T that the run has given to [Address].
func Addressed[T any]() (objects []*T) {
	for _, object := range current.addressed {
		if p, ok := object.(*T); ok {
			objects = append(objects, p)
		}
	}
	return objects
}

// Keys returns the keys of m in an order that repeats.
func Keys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

// RandUint64 stands in for rand.Uint64. Every run draws the same sequence.
func RandUint64() uint64 { return current.random.Uint64() }

// RandUint32 stands in for rand.Uint32.
func RandUint32() uint32 { return uint32(RandUint64()) }

// RandIntN stands in for rand.IntN.
func RandIntN(n int) int { return int(RandUint64() % uint64(n)) }

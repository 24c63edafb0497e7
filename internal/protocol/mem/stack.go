package mem

import "unsafe"

// Hide returns p, out of sight of escape analysis. It is for passing the address of a local
// variable to an indirect call that keeps neither the address nor any pointer stored there.
//
// When a stack moves, the runtime updates only the pointers that are on that stack. So a
// variable that holds the result must not escape to the heap under any compiler flags. Nor may
// it hold a user's key or value: Go moves a large variable to the heap, escaping or not.
// Package internal/check/stack tests both.
//
//go:nosplit
//go:nocheckptr
func Hide(p Ptr) Ptr { return pointerAt(uintptr(p)) }

// pointerAt is generic so that go vet accepts the conversion. It has to be a conversion: if the bits were only
// read back as a pointer, the compiler could keep them as an integer across a call that moves the stack.
//
//go:nosplit
//go:nocheckptr
func pointerAt[A uintptr](address A) Ptr { return Ptr(address) }

// Lend is Hide for a callee that may keep the pointers stored at p, as a container does with
// a value and a user's comparator may do with a key.
func Lend(p Ptr) Ptr {
	if sink.open {
		sink.pointer = *(*unsafe.Pointer)(p)
	}
	return pointerAt(uintptr(p)) // Hide, written out so that callers stay small enough to be inlined
}

// sink is never open, but the compiler does not know that.
var sink struct {
	open    bool
	pointer Ptr
}

// StackHint returns a number that tends to differ between goroutines and to stay the same
// within one: the address of its stack, in units of the smallest stack. It is never turned
// back into a pointer.
func StackHint() uint64 {
	var local byte
	return uint64(uintptr(unsafe.Pointer(&local)) >> 11)
}

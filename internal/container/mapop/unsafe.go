package mapop

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// hidden returns p for an indirect call, which would otherwise move *p to the heap. The cast only
// restores p's type. No structure keeps such a pointer beyond the call.
func hidden[T any](p *T) *T { return (*T)(mem.Hide(mem.Ptr(p))) }

// peekBox reads a slot that holds a box, and so is a pointer.
func peekBox(slot mem.Ptr) mem.Ptr { return mem.Peek((*mem.Ptr)(slot)) }

// Identical reports whether a and b are copies of one value, as mem.Type.Same has it.
func Identical[V any](a, b V) bool {
	return node.LayoutOf(reflect.TypeFor[V]()).Same(mem.Ptr(&a), mem.Ptr(&b))
}

// sameContainer reports, without a call, whether two locators are one pointer that is not nil. It compares
// the second words of the interfaces, which are those pointers.
func sameContainer(a, b *Locator) bool {
	p, q := (*[2]mem.Ptr)(mem.Ptr(a))[1], (*[2]mem.Ptr)(mem.Ptr(b))[1]
	return p == q && p != nil
}

// Bind makes a, which is zero, the part for e with the values v, and puts it before next, which may be nil.
// Those three must outlive it.
func Bind[K, V any](a *Part, v *Values[V], e *Entry[K, V], next *Part) {
	a.in, a.X, a.next = e.in, mem.Lend(mem.Ptr(&e.key)), (*Part)(mem.Hide(mem.Ptr(next)))
	a.old = mem.Lend(mem.Ptr(v)) // which lends New too
	a.Y = unsafe.Add(a.old, unsafe.Offsetof(v.New))
}

// spare returns the address of the value after New, given their layout. It is room for a second look at the entry.
func (a *Part) spare(l *node.Layout) mem.Ptr { return unsafe.Add(a.Y, l.Size) }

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

// sameContainer is a == b for locators, which are pointers, without a call. It compares the second words
// of the interfaces, which are those pointers.
func sameContainer(a, b *Locator) bool {
	return (*[2]mem.Ptr)(mem.Ptr(a))[1] == (*[2]mem.Ptr)(mem.Ptr(b))[1]
}

// Bind makes a, which is zero, the access to e, and puts it before next, which may be nil. Those two must
// outlive it.
func Bind[K, V any](a *Access[V], e *Entry[K, V], next *Part) {
	a.in, a.X, a.next = e.in, mem.Lend(mem.Ptr(&e.key)), (*Part)(mem.Hide(mem.Ptr(next)))
	a.Y = mem.Hide(mem.Ptr(&a.New))
}

// old returns the address of Old in a's Access.
func (a *Part) old() mem.Ptr { return unsafe.Add(mem.Hide(mem.Ptr(a)), unsafe.Sizeof(*a)) }

// spare returns the address of the value after New, given their layout. It is room for a second look at the entry.
func (a *Part) spare(l *node.Layout) mem.Ptr { return unsafe.Add(a.Y, l.Size) }

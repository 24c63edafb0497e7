package mapop

import (
	"reflect"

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

// sameSource is a == b for sources, which are pointers, without a call. It compares the second words
// of the interfaces, which are those pointers.
func sameSource(a, b Source) bool {
	return (*[2]mem.Ptr)(mem.Ptr(&a))[1] == (*[2]mem.Ptr)(mem.Ptr(&b))[1]
}

// Bind makes a, which is zero, the access to e, and searches for that. The variables must outlive it.
func Bind[K, V any](a *Access, e *Entry[K, V], vars *Variables[V]) {
	if e.source == nil {
		panic("tmds: a zero Entry names nothing; get one from the Entry method of a map or a Var")
	}
	a.source, a.write.Types = e.source, e.types
	a.write.Key, a.write.Value = mem.Lend(mem.Ptr(&e.key)), mem.Lend(mem.Ptr(&vars.New))
	a.old, a.spare = mem.Hide(mem.Ptr(&vars.Old)), mem.Hide(mem.Ptr(&vars.spare))
	a.presence = (*Presence)(mem.Hide(mem.Ptr(&vars.Presence)))
	a.located = e.source.Locate(e.types, a.write.Key, a.old, hidden(&a.place))
	vars.Found = a.place.Found
}

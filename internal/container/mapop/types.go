package mapop

import (
	"reflect"
	"sync"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// Types stands for a map's key and value types. It holds a nil pointer, so it costs
// nothing to make, and is equal for equal types.
type Types interface {
	Reflect() (key, value reflect.Type)
	// Equal is == on two values, and panics where that does.
	Equal(a, b mem.Ptr) bool
}

// Pair is for a field of no size in a Map, which would otherwise convert to a Map of
// any other types.
type Pair[K, V any] struct{}

// Kinds remembers, for each Types, a structure's description of its nodes.
type Kinds[D any] struct{ known sync.Map }

// Of returns the description for t, which describe makes if there is none.
func (k *Kinds[D]) Of(t Types, describe func(Types) *D) *D {
	d, ok := k.known.Load(t)
	if !ok {
		d, _ = k.known.LoadOrStore(t, describe(t))
	}
	return d.(*D)
}

// A Slot is how a node holds a value: as it is or, if it is large, as a pointer to a copy
// that is never changed, its box.
type Slot struct {
	mem.Type              // of what the node holds
	Stored   reflect.Type // the same
	Boxed    bool

	value mem.Type
	typ   reflect.Type
}

// SlotOf returns the Slot for values of type t, which boxes them above maxInline bytes.
func SlotOf(t reflect.Type, maxInline uintptr) Slot {
	s := Slot{Stored: t, Boxed: t.Size() > maxInline, value: mem.Of(t), typ: t}
	if s.Boxed {
		s.Stored = reflect.TypeFor[mem.Ptr]()
	}
	s.Type = mem.Of(s.Stored)
	return s
}

// Fetch begins to read a slot, which a writer may be changing, into *dst. Once a witness
// shows that it was not, Unbox finishes. dst may be nil.
func (s *Slot) Fetch(dst, slot mem.Ptr) (box mem.Ptr) {
	if s.Boxed {
		return peekBox(slot)
	}
	if dst != nil {
		s.Peek(dst, slot)
	}
	return nil
}

// Unbox finishes the Fetch that returned box.
func (s *Slot) Unbox(dst, box mem.Ptr) {
	if box != nil && dst != nil {
		s.value.Copy(dst, box)
	}
}

// Zero clears the value at dst, which may be nil.
func (s *Slot) Zero(dst mem.Ptr) {
	if dst != nil {
		s.value.Clear(dst)
	}
}

// Hold returns the address of what a node holds for the value at p: p itself, or else room, once
// that points to a new box. It may allocate, so it is called with no lock held.
func (s *Slot) Hold(p mem.Ptr, room *mem.Ptr) mem.Ptr {
	if !s.Boxed {
		return p
	}
	return s.box(p, room)
}

func (s *Slot) box(p mem.Ptr, room *mem.Ptr) mem.Ptr {
	*room = mem.New(s.typ)
	s.value.Copy(*room, p)
	return mem.Hide(mem.Ptr(room))
}

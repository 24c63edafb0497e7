package mapop

import (
	"reflect"
	"sync"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// Types stands for a map's key and value types. It holds a nil pointer, so it costs
// nothing to make, and is equal for equal types.
type Types interface {
	Reflect() (key, value reflect.Type)
	// Equal is == on two values, and panics where that does.
	Equal(a, b unsafe.Pointer) bool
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
	raw.Type              // of what the node holds
	Stored   reflect.Type // the same
	Boxed    bool

	value raw.Type
	typ   reflect.Type
}

// SlotOf returns the Slot for values of type t, which boxes them above maxInline bytes.
func SlotOf(t reflect.Type, maxInline uintptr) Slot {
	s := Slot{Stored: t, Boxed: t.Size() > maxInline, value: raw.Of(t), typ: t}
	if s.Boxed {
		s.Stored = reflect.TypeFor[unsafe.Pointer]()
	}
	s.Type = raw.Of(s.Stored)
	return s
}

// Fetch begins to read a slot, which a writer may be changing, into *dst. Once a witness
// shows that it was not, Unbox finishes. dst may be nil.
func (s *Slot) Fetch(dst, slot unsafe.Pointer) (box unsafe.Pointer) {
	if s.Boxed {
		return core.Peek((*unsafe.Pointer)(slot))
	}
	if dst != nil {
		s.Peek(dst, slot)
	}
	return nil
}

// Unbox finishes the Fetch that returned box.
func (s *Slot) Unbox(dst, box unsafe.Pointer) {
	if box != nil && dst != nil {
		s.value.Copy(dst, box)
	}
}

// Zero clears the value at dst, which may be nil.
func (s *Slot) Zero(dst unsafe.Pointer) {
	if dst != nil {
		s.value.Clear(dst)
	}
}

// Box returns what Put needs besides the value. It may allocate: call it with no lock held.
func (s *Slot) Box(value unsafe.Pointer) unsafe.Pointer {
	if !s.Boxed {
		return nil
	}
	return s.newBox(value)
}

func (s *Slot) newBox(value unsafe.Pointer) unsafe.Pointer {
	box := reflect.New(s.typ).UnsafePointer()
	s.value.Copy(box, value)
	return box
}

// Put fills a slot.
//
//go:norace
func (s *Slot) Put(slot, value, box unsafe.Pointer) {
	if box != nil {
		*(*unsafe.Pointer)(slot) = box
	} else {
		s.Copy(slot, value)
	}
}

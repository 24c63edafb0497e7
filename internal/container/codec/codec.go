// Package codec gives the containers and their views the JSON, YAML and fmt forms of the
// built-in types that they stand in for.
//
// It copies a container's contents into a built-in map, slice or value, or out of one, and
// leaves every rule to the encoder. So marshalers and String methods run after the read
// has ended, and nothing is written until all of the input has been decoded.
//
// Nothing here is generic, because the compiler builds each method of a generic type, with
// all the generic code that it calls, in every package that uses the type. A container
// supplies a [Container], and each of its encoding methods is one call of this package.
// Those functions take the transaction of a view, or nil for the container itself. They
// are not inlined, for the same reason.
package codec

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
)

// A Kind says which built-in type a container stands in for.
type Kind uint8

// The kinds, and what each passes as keys and values.
const (
	Value      Kind = iota // nil and *T
	Sequence               // nil and []T
	Map                    // []K and []V, of one length
	OrderedMap             // the same, in an order that matters
)

// A Container is a pointer to a container, converted to a type that has these methods.
type Container interface {
	// Shape returns the kind, and keys and values that serve only to show their types.
	Shape() (kind Kind, keys, values any)

	// Read returns a copy of the contents. For a Value or a Sequence tx may be zero, which
	// asks for one consistent state, read directly.
	Read(tx engine.Tx) (keys, values any)

	// Write adds entries to a map, in the order given, or clears it if keys is nil. It
	// replaces the contents of any other kind. If it fails or panics, it has written nothing.
	Write(tx engine.Tx, keys, values any) error
}

// A subject is a container, or a view of one, with its shape.
type subject struct {
	Container
	tx        engine.Tx // zero unless it is a view
	kind      Kind
	key, elem reflect.Type // key is nil unless it is a map
}

// reading returns the subject for c as seen in view. It panics if view has ended.
func reading(c Container, view *engine.Tx) *subject {
	kind, keys, values := c.Shape()
	s := &subject{Container: c, kind: kind, elem: reflect.TypeOf(values).Elem()}
	if keys != nil {
		s.key = reflect.TypeOf(keys).Elem()
	}
	if view != nil {
		view.Check()
		s.tx = *view
	}
	return s
}

// writing is reading that also panics if view is of a Snapshot, whatever the input.
func writing(c Container, view *engine.Tx) *subject {
	if view != nil {
		view.CheckWrite()
	}
	return reading(c, view)
}

func (s *subject) direct() bool { return s.tx == engine.Tx{} }

// contents are the keys and values of a Container. keys is the zero Value if there are none.
type contents struct{ keys, values reflect.Value }

func (s *subject) read() contents {
	var keys, values any
	read := func(tx engine.Tx) { keys, values = s.Read(tx) }
	if s.key == nil {
		read(s.tx)
	} else if s.atomically(engine.Snapshot, read) != nil {
		return s.noEntries() // nothing can have been stored
	}
	if s.kind == Sequence && reflect.ValueOf(values).IsNil() { // empty, but not null
		return contents{values: reflect.MakeSlice(reflect.TypeOf(values), 0, 0)}
	}
	return contents{reflect.ValueOf(keys), reflect.ValueOf(values)}
}

func (s *subject) write(c contents) error {
	var keys, values any
	if c.keys.IsValid() {
		keys = c.keys.Interface()
	}
	if c.values.IsValid() {
		values = c.values.Interface()
	}
	var err error
	if noOrder := s.atomically(engine.Run, func(tx engine.Tx) { err = s.Write(tx, keys, values) }); noOrder != nil {
		return noOrder
	}
	return err
}

// atomically runs body in the view's transaction, or else by run. It fails only as [ordered] does.
func (s *subject) atomically(run func(func(engine.Tx)), body func(engine.Tx)) error {
	if !s.direct() {
		run = func(body func(engine.Tx)) { body(s.tx) }
	}
	if s.kind == OrderedMap {
		return ordered(func() { run(body) })
	}
	run(body)
	return nil
}

// ordered calls use, and fails if that uses a zero ordered map whose keys have no order. Such a
// map panics, but here it may be no fault of the program's: a decoder makes one for a nil pointer.
func ordered(use func()) (err error) {
	defer func() {
		if r := recover(); order.IsMissing(r) {
			err = errors.New(fmt.Sprint(r))
		} else if r != nil {
			panic(r)
		}
	}()
	use()
	return nil
}

// IsEmpty reports whether an ordered map, or a view of one, is empty.
//
//go:noinline
func IsEmpty(m interface{ Len() int }) bool {
	var n int
	_ = ordered(func() { n = m.Len() }) // without an order, nothing can have been stored
	return n == 0
}

// IsZero reports whether a container of kind Value holds a zero value, as the omitzero
// option of encoding/json decides that: by the type's own IsZero, if it has one.
//
//go:noinline
func IsZero(c Container, view *engine.Tx) (zero bool) {
	type zeroer interface{ IsZero() bool }
	s := reading(c, view)
	p := s.read().values
	z, ok := p.Interface().(zeroer)
	if !ok && s.elem.Implements(reflect.TypeFor[zeroer]()) { // a pointer or an interface
		if v := reflect.ValueOf(p.Elem().Interface()); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
			return true
		}
		z, ok = p.Elem().Interface().(zeroer)
	}
	if !ok {
		return p.Elem().IsZero()
	}
	_ = s.descend(func() error { // a Var that holds itself is not zero
		zero = z.IsZero()
		return nil
	})
	return zero
}

package codec

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Kind says which built-in type a container stands in for.
type Kind uint8

// The kinds. Beside each are the types of the keys and values that its Container passes.
const (
	Value      Kind = iota // nil and *T
	Sequence               // nil and []T
	Map                    // []K and []V, of one length
	OrderedMap             // []K and []V, of one length and in order
)

// A Container is a pointer to a container, converted to a type that has these methods, and those of
// a writer or a mapper.
type Container interface {
	// Shape returns the kind, and nil keys and values of the types that Read returns.
	Shape() (kind Kind, keys, values any)

	// Read returns a copy of the contents. For a Value or a Sequence tx may be zero, which
	// asks for one consistent state, read directly.
	Read(tx engine.Tx) (keys, values any)
}

// A writer is the Container of a Value or a Sequence.
type writer interface {
	// Write replaces the contents. keys is nil. If it fails or panics, it has written nothing.
	Write(tx engine.Tx, keys, values any) error
}

// A builder is a writer that can do most of its work before the transaction.
type builder interface {
	// Build turns values into what Write takes in their place. It makes no commit.
	Build(values any) (any, error)
}

// A mapper is the Container of a Map or an OrderedMap.
type mapper interface {
	Structure() (mapop.Fillable, mapop.Types)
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

// writing is like reading, but also panics if view belongs to a Snapshot. It does so before
// the input is looked at, so that bad input does not hide the misuse.
func writing(c Container, view *engine.Tx) *subject {
	if view != nil {
		view.CheckWrite()
	}
	return reading(c, view)
}

func (s *subject) direct() bool { return s.tx == engine.Tx{} }

// contents are the keys and values of a Container. keys is the zero Value if there are none.
type contents struct{ keys, values reflect.Value }

// read returns a copy of one consistent state.
func (s *subject) read() contents {
	var keys, values any
	read := func(tx engine.Tx) { keys, values = s.Read(tx) }
	if s.key == nil {
		read(s.tx)
	} else {
		err := ordered(func() { s.within(engine.Snapshot, read) })
		if err != nil {
			return s.noEntries() // a map without an order is empty
		}
	}
	if s.kind == Sequence && reflect.ValueOf(values).IsNil() { // so that it encodes as [], not as null
		return contents{values: reflect.MakeSlice(reflect.TypeOf(values), 0, 0)}
	}
	return contents{reflect.ValueOf(keys), reflect.ValueOf(values)}
}

// write gives c to the container, in one transaction.
func (s *subject) write(c contents) (err error) {
	if s.key != nil {
		return ordered(func() { s.add(c) })
	}
	values := c.values.Interface()
	if b, ok := s.Container.(builder); ok {
		values, err = b.Build(values)
		if err != nil {
			return err
		}
	}
	s.within(engine.Run, func(tx engine.Tx) { err = s.Container.(writer).Write(tx, nil, values) })
	return err
}

// add adds c's entries to a map, in order, or clears it if c has no keys at all.
func (s *subject) add(c contents) {
	m, types := s.Container.(mapper).Structure()
	if !c.keys.IsValid() {
		mapop.Clear(m, types, node.Tx(s.tx))
		return
	}
	filling := mapop.NewFilling(m, types, node.Tx(s.tx), c.entries())
	s.within(engine.Run, func(tx engine.Tx) {
		filling.Finish(node.Tx(tx), func() mapop.Entries {
			keys, values := s.Read(tx)
			return mapop.Entries{Keys: reflect.ValueOf(keys), Values: reflect.ValueOf(values)}
		})
	})
}

func (c contents) entries() mapop.Entries { return mapop.Entries{Keys: c.keys, Values: c.values} }

// within runs body in the view's transaction. If s is not a view, it has run start one.
func (s *subject) within(run func(func(engine.Tx)), body func(engine.Tx)) {
	if s.direct() {
		run(body)
	} else {
		body(s.tx)
	}
}

// ordered calls use, which works on a map. A zero ordered map whose keys have no order panics
// when it is used, and ordered returns that as an error. The program may not be at fault,
// because a decoder makes a zero map for each nil pointer that it meets.
func ordered(use func()) (err error) {
	defer func() {
		r := recover()
		if order.IsMissing(r) {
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
	_ = ordered(func() { n = m.Len() }) // a map without an order is empty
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
		v := reflect.ValueOf(p.Elem().Interface())
		if !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
			return true
		}
		z, ok = p.Elem().Interface().(zeroer)
	}
	if !ok {
		return p.Elem().IsZero()
	}
	// The method may lead back to this Var. Then descend stops it, and the value counts as not zero.
	_ = s.descend(func() error {
		zero = z.IsZero()
		return nil
	})
	return zero
}

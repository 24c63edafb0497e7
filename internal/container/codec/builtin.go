package codec

import (
	"encoding/json"
	"fmt"
	"reflect"
)

// builtinType returns map[K]V, []T or T. It fails for an ordered map whose K is not comparable.
func (s *subject) builtinType() (reflect.Type, error) {
	switch {
	case s.kind == Value:
		return s.elem, nil
	case s.kind == Sequence:
		return reflect.SliceOf(s.elem), nil
	case !s.key.Comparable():
		return nil, fmt.Errorf("tmds: a map's keys must be comparable to be encoded or decoded; use a slice of its entries: %w",
			&json.UnsupportedTypeError{Type: s.key})
	}
	return reflect.MapOf(s.key, s.elem), nil
}

// builtin returns c as a map[K]V, a []T or a *T.
func (s *subject) builtin(c contents) (reflect.Value, error) {
	if s.key == nil {
		return c.values, nil
	}
	t, err := s.builtinType()
	if err != nil {
		return reflect.Value{}, err
	}
	m := reflect.MakeMapWithSize(t, c.keys.Len())
	for i := range c.keys.Len() {
		if err := s.put(m, c, i); err != nil {
			return m, err
		}
	}
	return m, nil
}

// put adds entry i of c to the built-in map m. It can fail only for an ordered map, whose
// comparator may accept a key on which == panics, or tell apart two keys that == finds equal.
func (s *subject) put(m reflect.Value, c contents, i int) error {
	key, before := c.keys.Index(i), m.Len()
	if s.kind == Map || hashable(key) {
		m.SetMapIndex(key, c.values.Index(i))
	}
	if m.Len() == before {
		return fmt.Errorf("tmds: cannot encode the key %v, which == does not tell from the others; use a slice of the entries", key)
	}
	return nil
}

// hashable reports whether a built-in map can take v, of a comparable type, as a key.
// It stands in for Value.Comparable, which panics on a nil interface inside an array.
func hashable(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array:
		for i := range v.Len() {
			if !hashable(v.Index(i)) {
				return false
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if !hashable(v.Field(i)) {
				return false
			}
		}
	case reflect.Interface:
		return v.IsNil() || v.Elem().Type().Comparable() && hashable(v.Elem())
	}
	return true
}

// decode has unmarshal fill a new built-in map, slice or value, and returns its contents.
func (s *subject) decode(unmarshal func(any) error) (contents, error) {
	t, err := s.builtinType()
	if err != nil {
		return contents{}, err
	}
	p := reflect.New(t)
	if err := unmarshal(p.Interface()); err != nil {
		return contents{}, err
	}
	switch {
	case s.kind == Value:
		return contents{values: p}, nil
	case s.kind == Sequence:
		return contents{values: p.Elem()}, nil
	case p.Elem().IsNil():
		return contents{}, nil
	}
	c := s.noEntries()
	c.addAll(p.Elem())
	return c, nil
}

// replace has unmarshal fill a new built-in value, and writes that to the container.
func (s *subject) replace(unmarshal func(any) error) error {
	c, err := s.decode(unmarshal)
	if err != nil {
		return err
	}
	return s.write(c)
}

// noEntries returns the contents of an empty map, ready for add.
func (s *subject) noEntries() contents {
	return contents{reflect.New(reflect.SliceOf(s.key)).Elem(), reflect.New(reflect.SliceOf(s.elem)).Elem()}
}

// add appends a zero entry, and returns it to be set.
func (c contents) add() (key, value reflect.Value) {
	n := c.keys.Len()
	c.keys.Grow(1)
	c.keys.SetLen(n + 1)
	c.values.Grow(1)
	c.values.SetLen(n + 1)
	return c.keys.Index(n), c.values.Index(n)
}

// addAll appends the entries of the built-in map m.
func (c contents) addAll(m reflect.Value) {
	c.keys.Grow(m.Len())
	c.values.Grow(m.Len())
	for entry := m.MapRange(); entry.Next(); {
		key, value := c.add()
		key.SetIterKey(entry)
		value.SetIterValue(entry)
	}
}

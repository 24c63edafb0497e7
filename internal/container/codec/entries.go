package codec

import (
	"encoding/json"
	"fmt"
	"reflect"
)

// An Entry is a key and its value.
type Entry[K, V any] struct {
	Key   K
	Value V
}

// Builtin returns a built-in map of entries.
func Builtin[K comparable, V any](entries []Entry[K, V]) map[K]V {
	m := make(map[K]V, len(entries))
	for _, e := range entries {
		m[e.Key] = e.Value
	}
	return m
}

// mapType returns map[K]V, which the type checker cannot when K is any type.
func mapType[K, V any]() (reflect.Type, error) {
	key := reflect.TypeFor[K]()
	if !key.Comparable() {
		return nil, &json.UnsupportedTypeError{Type: key}
	}
	return reflect.MapOf(key, reflect.TypeFor[V]()), nil
}

// MarshalInOrder encodes entries as a map[K]V, but in the order given. It encodes
// each as a map of its own, so that keys follow the rules of encoding/json.
func MarshalInOrder[K, V any](entries []Entry[K, V]) ([]byte, error) {
	t, err := mapType[K, V]()
	if err != nil {
		return nil, err
	}
	one := reflect.MakeMap(t)
	out, err := Marshal(one.Interface()) // "{}", if the key type is supported
	if err != nil {
		return nil, err
	}
	out = out[:1]
	for i := range entries {
		one.Clear()
		one.SetMapIndex(reflect.ValueOf(&entries[i].Key).Elem(), reflect.ValueOf(&entries[i].Value).Elem())
		object, err := Marshal(one.Interface())
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = append(out, object[1:len(object)-1]...)
	}
	return append(out, '}'), nil
}

// UnmarshalEntries decodes data as a map[K]V, and reports whether it was null.
func UnmarshalEntries[K, V any](data []byte) (entries []Entry[K, V], null bool, err error) {
	t, err := mapType[K, V]()
	if err != nil {
		return nil, false, err
	}
	p := reflect.New(t)
	if err := json.Unmarshal(data, p.Interface()); err != nil {
		return nil, false, err
	}
	m := p.Elem()
	entries = make([]Entry[K, V], m.Len())
	for i, it := 0, m.MapRange(); it.Next(); i++ {
		reflect.ValueOf(&entries[i].Key).Elem().SetIterKey(it)
		reflect.ValueOf(&entries[i].Value).Elem().SetIterValue(it)
	}
	return entries, m.IsNil(), nil
}

// FormatInOrder prints entries as fmt does a map[K]V, but in the order given.
func FormatInOrder[K, V any](f fmt.State, verb rune, entries []Entry[K, V]) {
	open, between, end := "map[", " ", "]"
	if verb == 'v' && f.Flag('#') {
		open, between, end = fmt.Sprintf("map[%v]%v{", reflect.TypeFor[K](), reflect.TypeFor[V]()), ", ", "}"
	}
	fmt.Fprint(f, open)
	for i, e := range entries {
		if i > 0 {
			fmt.Fprint(f, between)
		}
		Format(f, verb, e.Key)
		fmt.Fprint(f, ":")
		Format(f, verb, e.Value)
	}
	fmt.Fprint(f, end)
}

package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"reflect"
	"slices"

	"github.com/go-tmds/stm/engine"
)

// MarshalJSON encodes the contents of c.
//
//go:noinline
func MarshalJSON(c Container, view *engine.Tx) ([]byte, error) {
	s := reading(c, view)
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false) // the calling encoder escapes it, if it is set to
	err := s.descend(func() error {
		if s.kind == OrderedMap {
			return s.marshalInOrder(enc, &out)
		}
		v, err := s.builtin(s.read())
		if err != nil {
			return err
		}
		return enc.Encode(v.Interface())
	})
	if err != nil {
		return nil, err
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), nil
}

// marshalInOrder encodes each entry as a map of its own, so that keys follow the rules of
// encoding/json, and joins the objects. enc writes to out.
func (s *subject) marshalInOrder(enc *json.Encoder, out *bytes.Buffer) error {
	t, err := s.builtinType()
	if err != nil {
		return err
	}
	c, one := s.read(), reflect.MakeMap(t)
	if c.keys.Len() == 0 {
		return enc.Encode(one.Interface()) // an error if JSON has no such keys
	}
	for i := range c.keys.Len() {
		one.Clear()
		if err := s.put(one, c, i); err != nil {
			return err
		}
		// Replace the end of the last object, and the start of this one, with a comma.
		start := max(0, out.Len()-len("}\n"))
		out.Truncate(start)
		if err := enc.Encode(one.Interface()); err != nil {
			return err
		}
		if i > 0 {
			out.Bytes()[start] = ','
		}
	}
	return nil
}

// UnmarshalJSON decodes data into c.
//
//go:noinline
func UnmarshalJSON(c Container, view *engine.Tx, data []byte) error {
	s := writing(c, view)
	unmarshal := func(p any) error { return json.Unmarshal(data, p) }
	switch text := bytes.TrimSpace(data); {
	case s.kind == Value && string(text) == "null":
		return s.storeNull(unmarshal)
	case s.kind == OrderedMap && bytes.HasPrefix(text, []byte("{")) && json.Valid(data):
		return s.unmarshalInOrder(data)
	}
	return s.replace(unmarshal)
}

// unmarshalInOrder decodes the members of a valid object one by one. That keeps their order,
// so that of two keys which a comparator finds equal, the later one wins.
//
// Each value is decoded where it lies in the input. A copy would stay alive while the maps
// within it were decoded, and deep input would be held once for each level.
func (s *subject) unmarshalInOrder(object []byte) error {
	_, err := s.decode(func(p any) error { return json.Unmarshal([]byte("{}"), p) })
	if err != nil {
		return err // JSON has no such keys
	}
	c, keys := s.noEntries(), newKeyDecoder(s.key)
	for m := range members(object) {
		key, value := c.add()
		if err := keys.decode(object[m.start:m.colon], key); err != nil {
			return shift(err, m.start)
		}
		if err := unmarshalElement(object[m.colon+1:m.end], value); err != nil {
			return shift(err, m.colon+1)
		}
	}
	return s.write(c)
}

// A keyDecoder turns the names of members into keys. encoding/json does that only for
// a built-in map, so it decodes each name as a set of one key.
type keyDecoder struct {
	set  reflect.Value // a map[K]struct{}
	text []byte
}

func newKeyDecoder(key reflect.Type) *keyDecoder {
	return &keyDecoder{set: reflect.New(reflect.MapOf(key, reflect.TypeFor[struct{}]())).Elem()}
}

func (d *keyDecoder) decode(name []byte, key reflect.Value) error {
	d.text = append(d.text[:0], '{')
	d.text = append(d.text, name...)
	d.text = append(d.text, ":null}"...)
	if err := json.Unmarshal(d.text, d.set.Addr().Interface()); err != nil {
		return shift(err, -len("{"))
	}
	entry := d.set.MapRange()
	entry.Next()
	key.SetIterKey(entry)
	d.set.Clear()
	return nil
}

// unmarshalElement decodes text into the addressable v, as encoding/json would inside a map.
func unmarshalElement(text []byte, v reflect.Value) error {
	if v.Kind() != reflect.Struct || v.Type().Name() != "" || v.Addr().NumMethod() == 0 {
		return json.Unmarshal(text, v.Addr().Interface())
	}
	// An unnamed struct may get UnmarshalJSON from an embedded field. encoding/json would
	// call that through a pointer, but ignores it in an element of a map or an array.
	array := reflect.New(reflect.ArrayOf(1, v.Type()))
	err := json.Unmarshal(slices.Concat([]byte("["), text, []byte("]")), array.Interface())
	v.Set(array.Elem().Index(0))
	return shift(err, -len("["))
}

// shift adds n to the offset in the input that err names, if it names one.
func shift(err error, n int) error {
	var mismatch *json.UnmarshalTypeError
	if errors.As(err, &mismatch) {
		mismatch.Offset += int64(n)
	}
	return err
}

// A member is the place of a name, a colon and a value in the text of an object.
type member struct{ start, colon, end int }

// members yields the members of a valid object.
func members(object []byte) iter.Seq[member] {
	return func(yield func(member) bool) {
		m := member{start: bytes.IndexByte(object, '{') + 1}
		for i, depth := m.start, 0; depth >= 0; i++ {
			switch object[i] {
			case '"':
				i = closingQuote(object, i)
			case '{', '[':
				depth++
			case '}', ']':
				depth--
			case ':':
				if depth == 0 {
					m.colon = i
				}
			}
			ended := depth < 0 || depth == 0 && object[i] == ','
			if ended && m.colon != 0 { // an empty object has no colon
				m.end = i
				if !yield(m) {
					return
				}
				m = member{start: i + 1}
			}
		}
	}
}

// closingQuote returns the index of the quote that ends the valid string that opens at text[open].
func closingQuote(text []byte, open int) int {
	i := open + 1
	for text[i] != '"' {
		if text[i] == '\\' {
			i++
		}
		i++
	}
	return i
}

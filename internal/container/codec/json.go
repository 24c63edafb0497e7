package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"reflect"

	"github.com/go-tmds/stm/engine"
)

// MarshalJSON encodes the contents of c.
//
//go:noinline
func MarshalJSON(c Container, view *engine.Tx) ([]byte, error) {
	s := reading(c, view)
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false) // left to the encoder that called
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
		start := max(0, out.Len()-len("}\n"))
		out.Truncate(start)
		if err := enc.Encode(one.Interface()); err != nil {
			return err
		}
		if i > 0 {
			out.Bytes()[start] = ',' // was {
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

// unmarshalInOrder decodes each member of a valid object as a map of its own. That keeps
// their order, so that of two keys which a comparator finds equal, the later one wins.
func (s *subject) unmarshalInOrder(object []byte) error {
	t, err := s.builtinType()
	if err != nil {
		return err
	}
	c, one := s.noEntries(), reflect.New(t)
	var text []byte
	for start, end := range members(object) {
		text = append(append(append(text[:0], '{'), object[start:end]...), '}')
		if err := json.Unmarshal(text, one.Interface()); err != nil {
			if mismatch := (*json.UnmarshalTypeError)(nil); errors.As(err, &mismatch) {
				mismatch.Offset += int64(start - len("{"))
			}
			return err
		}
		c.addAll(one.Elem())
		one.Elem().Clear()
	}
	return s.write(c)
}

// members yields the bounds of what lies between the braces and commas of a valid object.
func members(object []byte) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		start := bytes.IndexByte(object, '{') + 1
		for i, depth := start, 0; depth >= 0; i++ {
			switch object[i] {
			case '"':
				for i++; object[i] != '"'; i++ {
					if object[i] == '\\' {
						i++
					}
				}
			case '{', '[':
				depth++
			case '}', ']':
				depth--
			}
			if depth < 0 || depth == 0 && object[i] == ',' {
				if !yield(start, i) {
					return
				}
				start = i + 1
			}
		}
	}
}

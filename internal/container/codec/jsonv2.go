//go:build goexperiment.jsonv2

package codec

import (
	"encoding/json"
	"errors"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/codec/jsonv2"
)

// MarshalJSONTo encodes the contents of c, with the options of enc.
//
//go:noinline
func MarshalJSONTo(c Container, view *engine.Tx, enc *jsonv2.Encoder) error {
	s := reading(c, view)
	return s.descend(func() error {
		if s.kind == OrderedMap {
			return s.encodeInOrder(enc)
		}
		v, err := s.builtin(s.read())
		if err != nil {
			return err
		}
		return jsonv2.MarshalEncode(enc, v.Interface())
	})
}

// encodeInOrder writes an ordered map as an object, in the map's own order.
func (s *subject) encodeInOrder(enc *jsonv2.Encoder) error {
	if _, err := s.builtinType(); err != nil {
		return err
	}
	c := s.read()
	if err := enc.WriteToken(jsonv2.BeginObject); err != nil {
		return err
	}
	for i := range c.keys.Len() {
		if err := encodeKey(enc, c.keys.Index(i)); err != nil {
			return err
		}
		if err := jsonv2.MarshalEncode(enc, operand(c.values.Index(i))); err != nil {
			return err
		}
	}
	return enc.WriteToken(jsonv2.EndObject)
}

// encodeKey writes key as a member's name. Under the rules of v1, a nil pointer that has a
// MarshalText method gives an empty name.
func encodeKey(enc *jsonv2.Encoder, key reflect.Value) error {
	type texter interface{ MarshalText() ([]byte, error) }
	if key.Kind() == reflect.Pointer && key.IsNil() && key.Type().Implements(reflect.TypeFor[texter]()) {
		legacy, _ := jsonv2.GetOption(enc.Options(), jsonv2.CallMethodsWithLegacySemantics)
		if legacy {
			return enc.WriteToken(jsonv2.String(""))
		}
	}
	err := jsonv2.MarshalEncode(enc, operand(key))
	var notAName *json.SyntaxError
	if errors.As(err, &notAName) {
		return &json.UnsupportedValueError{Value: key, Str: err.Error()} // as v1 reports it for a map
	}
	return err
}

// operand returns the argument that makes MarshalEncode encode v as it would inside a map.
// MarshalEncode follows one pointer, and cannot tell that its argument came out of an interface,
// so pointers and interfaces are passed by address.
func operand(v reflect.Value) any {
	if v.Kind() == reflect.Interface || v.Kind() == reflect.Pointer {
		v = v.Addr()
	}
	return v.Interface()
}

// UnmarshalJSONFrom decodes the next value of dec into c, with the options of dec.
//
//go:noinline
func UnmarshalJSONFrom(c Container, view *engine.Tx, dec *jsonv2.Decoder) error {
	s := writing(c, view)
	switch next := dec.PeekKind(); {
	case s.kind == Value && next == 'n':
		null, err := dec.ReadValue()
		if err != nil {
			return err
		}
		return s.storeNull(func(p any) error { return jsonv2.Unmarshal(null, p, dec.Options()) })
	case s.kind == OrderedMap && next == '{':
		return s.decodeInOrder(dec)
	default:
		return s.replace(func(p any) error { return jsonv2.UnmarshalDecode(dec, p) })
	}
}

// decodeInOrder stores the members of an object in the order of the input.
func (s *subject) decodeInOrder(dec *jsonv2.Decoder) error {
	if _, err := s.builtinType(); err != nil {
		return err
	}
	if _, err := dec.ReadToken(); err != nil {
		return err
	}
	c := s.noEntries()
	for dec.PeekKind() != '}' {
		key, value := c.add()
		if err := jsonv2.UnmarshalDecode(dec, key.Addr().Interface()); err != nil {
			return err
		}
		if err := jsonv2.UnmarshalDecode(dec, value.Addr().Interface()); err != nil {
			return err
		}
	}
	if _, err := dec.ReadToken(); err != nil {
		return err
	}
	return s.write(c)
}

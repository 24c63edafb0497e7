//go:build goexperiment.jsonv2

package codec

import (
	jsonv1 "encoding/json"
	"encoding/json/jsontext"
	"encoding/json/v2"
	"errors"
	"reflect"

	"github.com/go-tmds/stm/engine"
)

// MarshalJSONTo encodes the contents of c, with the options of enc.
//
//go:noinline
func MarshalJSONTo(c Container, view *engine.Tx, enc *jsontext.Encoder) error {
	s := reading(c, view)
	return s.descend(func() error {
		if s.kind == OrderedMap {
			return s.encodeInOrder(enc)
		}
		v, err := s.builtin(s.read())
		if err != nil {
			return err
		}
		return json.MarshalEncode(enc, v.Interface())
	})
}

func (s *subject) encodeInOrder(enc *jsontext.Encoder) error {
	if _, err := s.builtinType(); err != nil {
		return err
	}
	c := s.read()
	if err := enc.WriteToken(jsontext.BeginObject); err != nil {
		return err
	}
	for i := range c.keys.Len() {
		if err := encodeKey(enc, c.keys.Index(i)); err != nil {
			return err
		}
		if err := json.MarshalEncode(enc, operand(c.values.Index(i))); err != nil {
			return err
		}
	}
	return enc.WriteToken(jsontext.EndObject)
}

// encodeKey writes a member's name. Under the rules of v1, that of a nil pointer with a text form is empty.
func encodeKey(enc *jsontext.Encoder, key reflect.Value) error {
	type texter interface{ MarshalText() ([]byte, error) }
	if key.Kind() == reflect.Pointer && key.IsNil() && key.Type().Implements(reflect.TypeFor[texter]()) {
		if legacy, _ := json.GetOption(enc.Options(), jsonv1.CallMethodsWithLegacySemantics); legacy {
			return enc.WriteToken(jsontext.String(""))
		}
	}
	err := json.MarshalEncode(enc, operand(key))
	if notAName := (*jsonv1.SyntaxError)(nil); errors.As(err, &notAName) {
		return &jsonv1.UnsupportedValueError{Value: key, Str: err.Error()} // as v1 reports it for a map
	}
	return err
}

// operand returns what MarshalEncode encodes as it would v in a map. MarshalEncode follows
// one pointer, and cannot tell that its argument came out of an interface.
func operand(v reflect.Value) any {
	if v.Kind() == reflect.Interface || v.Kind() == reflect.Pointer {
		v = v.Addr()
	}
	return v.Interface()
}

// UnmarshalJSONFrom decodes the next value of dec into c, with the options of dec.
//
//go:noinline
func UnmarshalJSONFrom(c Container, view *engine.Tx, dec *jsontext.Decoder) error {
	switch s, next := writing(c, view), dec.PeekKind(); {
	case s.kind == Value && next == 'n':
		null, err := dec.ReadValue()
		if err != nil {
			return err
		}
		return s.storeNull(func(p any) error { return json.Unmarshal(null, p, dec.Options()) })
	case s.kind == OrderedMap && next == '{':
		return s.decodeInOrder(dec)
	default:
		return s.replace(func(p any) error { return json.UnmarshalDecode(dec, p) })
	}
}

func (s *subject) decodeInOrder(dec *jsontext.Decoder) error {
	if _, err := s.builtinType(); err != nil {
		return err
	}
	if _, err := dec.ReadToken(); err != nil {
		return err
	}
	c := s.noEntries()
	for dec.PeekKind() != '}' {
		key, value := c.add()
		if err := json.UnmarshalDecode(dec, key.Addr().Interface()); err != nil {
			return err
		}
		if err := json.UnmarshalDecode(dec, value.Addr().Interface()); err != nil {
			return err
		}
	}
	if _, err := dec.ReadToken(); err != nil {
		return err
	}
	return s.write(c)
}

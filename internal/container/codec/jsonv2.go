//go:build goexperiment.jsonv2

package codec

import (
	"encoding/json/jsontext"
	"encoding/json/v2"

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
		if err := json.MarshalEncode(enc, c.keys.Index(i).Interface()); err != nil {
			return err
		}
		if err := json.MarshalEncode(enc, c.values.Index(i).Interface()); err != nil {
			return err
		}
	}
	return enc.WriteToken(jsontext.EndObject)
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

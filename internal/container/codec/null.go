package codec

import (
	"reflect"

	"github.com/go-tmds/stm/engine"
)

// storeNull has unmarshal decode null into a container of kind Value. The value's type decides
// whether null resets it or leaves it alone, and a new zero value would not show which. So null,
// unlike any other input, is decoded into a copy of the old value.
func (s *subject) storeNull(unmarshal func(any) error) (err error) {
	if s.elem.Kind() == reflect.Pointer || s.elem.Kind() == reflect.Interface { // null makes these nil
		return s.replace(unmarshal)
	}
	s.within(engine.Run, func(tx engine.Tx) {
		_, old := s.Read(tx)
		p := reflect.New(s.elem)
		p.Elem().Set(reflect.ValueOf(old).Elem())
		unshare(p.Elem())
		err = unmarshal(p.Interface())
		if err == nil && !reflect.DeepEqual(p.Interface(), old) {
			err = s.Container.(writer).Write(tx, nil, p.Interface())
		}
	})
	return err
}

// unshare gives the addressable v its own copy of each slice and map that is a part of it.
// An unmarshaler may write over those, as json.RawMessage does, while other goroutines read the originals.
func unshare(v reflect.Value) {
	v = settable(v)
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			unshare(v.Field(i))
		}
	case reflect.Array:
		for i := range v.Len() {
			unshare(v.Index(i))
		}
	case reflect.Slice:
		if !v.IsNil() {
			v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		}
	case reflect.Map:
		if !v.IsNil() {
			own := reflect.MakeMapWithSize(v.Type(), v.Len())
			for entry := v.MapRange(); entry.Next(); {
				own.SetMapIndex(entry.Key(), entry.Value())
			}
			v.Set(own)
		}
	}
}

package codec

import (
	"reflect"

	"github.com/go-tmds/stm/engine"
)

// storeNull has unmarshal decode null into a container of kind Value. Whether null resets a
// value or leaves it alone is up to its type, and shows only on a value that is not zero. So
// this is the one input that is decoded into a copy of the old value, and not into a new one.
func (s *subject) storeNull(unmarshal func(any) error) (err error) {
	if k := s.elem.Kind(); k == reflect.Pointer || k == reflect.Interface {
		return s.replace(unmarshal)
	}
	_ = s.atomically(engine.Run, func(tx engine.Tx) { // only an ordered map can fail
		_, old := s.Read(tx)
		p := reflect.New(s.elem)
		p.Elem().Set(reflect.ValueOf(old).Elem())
		unshare(p.Elem())
		if err = unmarshal(p.Interface()); err == nil && !reflect.DeepEqual(p.Interface(), old) {
			err = s.Write(tx, nil, p.Interface())
		}
	})
	return err
}

// unshare gives the addressable v its own copy of each slice and map that is a part of it.
// Unmarshalers reuse those, as json.RawMessage does, and others may be reading the originals.
func unshare(v reflect.Value) {
	v = reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem() // settable, even if unexported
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

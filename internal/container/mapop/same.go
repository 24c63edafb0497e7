package mapop

import (
	"reflect"
	"unsafe"
)

// Identical reports whether a and b are copies of one value: bit for bit the same,
// padding aside. Unlike ==, it works for every type, never panics, and holds for NaN.
func Identical[V any](a, b V) bool {
	// Values on the stack may move, so the addresses stay unsafe.Pointers throughout.
	pa, pb := unsafe.Pointer(&a), unsafe.Pointer(&b)
	return sameBytes(pa, pb, unsafe.Sizeof(a)) || sameFields(reflect.TypeFor[V](), pa, pb)
}

// sameFields compares the values of type t at a and b, skipping padding.
func sameFields(t reflect.Type, a, b unsafe.Pointer) bool {
	part := func(t reflect.Type, offset uintptr) bool {
		// An offset with something at it lies within the value.
		return t.Size() == 0 || sameFields(t, unsafe.Add(a, offset), unsafe.Add(b, offset))
	}
	switch t.Kind() {
	case reflect.Struct:
		for i := range t.NumField() {
			if f := t.Field(i); f.Name != "_" && !part(f.Type, f.Offset) {
				return false
			}
		}
		return true
	case reflect.Array:
		for i := range uintptr(t.Len()) {
			if !part(t.Elem(), i*t.Elem().Size()) {
				return false
			}
		}
		return true
	default:
		return sameBytes(a, b, t.Size())
	}
}

// sameBytes compares the n bytes at a and b, through strings that do not outlive the call.
func sameBytes(a, b unsafe.Pointer, n uintptr) bool {
	return unsafe.String((*byte)(a), n) == unsafe.String((*byte)(b), n)
}

package codec

import "reflect"

// settable returns the addressable v as a Value that can be set, even if v is an unexported field.
//
// It is valid because the new Value has v's own type and address, so only reflect's check on
// exported names is skipped. The caller must own the memory: unshare passes parts of a private copy.
func settable(v reflect.Value) reflect.Value {
	return reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem()
}

package order

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/raw"
)

// An Order compares keys of type K.
type Order[K any] struct{ Compare func(a, b K) int }

// Of returns the order of compare or, if that is nil, the natural order of K. It panics if there is none.
func Of[K any](compare func(a, b K) int) Order[K] {
	if compare != nil {
		return Order[K]{compare}
	}
	parts := MustPartsOf(reflect.TypeFor[K]())
	if parts.IsMethod() {
		return Order[K]{Method[K]()}
	}
	return Order[K]{func(a, b K) int { return parts.Compare(raw.Lend(unsafe.Pointer(&a)), raw.Lend(unsafe.Pointer(&b))) }}
}

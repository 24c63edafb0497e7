// Package order compares the keys of the ordered maps.
//
// A map's key type is not constrained to cmp.Ordered, since NewFunc takes any. To
// compare without an indirect call all the same, an Order finds out once what K's
// underlying type is, and then reads keys as that type.
package order

import (
	"cmp"
	"reflect"
	"strings"
	"unsafe"
)

// A Kind is a way of comparing.
type Kind uint8

// The kinds.
const (
	Custom  Kind = iota // by a function, which is user code
	Integer             // by Rank
	Float
	String
)

// An Order compares keys of type K.
type Order[K any] struct {
	Kind    Kind
	signBit uint64 // of a signed Integer
	compare func(a, b K) int
}

// Of returns the order of compare or, if that is nil, the natural order of K: that of its
// underlying type, or else that of its method Compare(K) int. It panics if there is none.
func Of[K any](compare func(a, b K) int) Order[K] {
	if compare != nil {
		return Order[K]{compare: compare}
	}
	switch t := reflect.TypeFor[K](); t.Kind() {
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return Order[K]{Kind: Integer, signBit: 1 << (t.Bits() - 1)}
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		return Order[K]{Kind: Integer}
	case reflect.Float32, reflect.Float64:
		return Order[K]{Kind: Float}
	case reflect.String:
		return Order[K]{Kind: String}
	default:
		return Order[K]{compare: Method[K]()}
	}
}

// Compare returns a negative number, zero or a positive one as a is less than,
// equal to or greater than b. Neither may be torn.
func (o *Order[K]) Compare(a, b K) int {
	switch o.Kind {
	case Integer:
		return cmp.Compare(o.Rank(a), o.Rank(b))
	case String:
		return strings.Compare(As[string](&a), As[string](&b))
	case Float:
		if unsafe.Sizeof(a) == 4 {
			return cmp.Compare(As[float32](&a), As[float32](&b))
		}
		return cmp.Compare(As[float64](&a), As[float64](&b))
	default:
		return o.compare(a, b)
	}
}

// IsInteger reports whether o's kind is Integer. For a K of another size than integers
// have, it is a constant to the compiler.
func (o *Order[K]) IsInteger() bool {
	var p *K
	return unsafe.Sizeof(*p) <= 8 && o.Kind == Integer
}

// Greatest returns the key of the highest Rank, or the zero K if o's kind is not Integer.
func (o *Order[K]) Greatest() (key K) {
	if !o.IsInteger() {
		return key
	}
	p := unsafe.Pointer(&key) // written as the unsigned integer of its own size
	switch bits := ^o.signBit; unsafe.Sizeof(key) {
	case 8:
		*(*uint64)(p) = bits
	case 4:
		*(*uint32)(p) = uint32(bits)
	case 2:
		*(*uint16)(p) = uint16(bits)
	case 1:
		*(*uint8)(p) = uint8(bits)
	}
	return key
}

// Rank maps a key of kind Integer to a number that sorts as it does. The key may be torn.
func (o *Order[K]) Rank(key K) uint64 { return Bits(key) ^ o.signBit }

// Bits returns key, whose underlying type is an integer, zero-extended.
func Bits[K any](key K) uint64 {
	p := unsafe.Pointer(&key) // read as the unsigned integer of its own size
	switch unsafe.Sizeof(key) {
	case 8:
		return *(*uint64)(p)
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	case 1:
		return uint64(*(*uint8)(p))
	}
	return 0
}

// As reads *key as a T, which must be K's underlying type.
func As[T, K any](key *K) T { return *(*T)(unsafe.Pointer(key)) }

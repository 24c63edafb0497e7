package table

import (
	"cmp"
	"encoding/binary"
	"reflect"
	"strings"
	"unsafe"
)

// A record is a row without its types. Every *record is the start of a keyed[K, R], with
// the K and R of the one table that it belongs to, which makes the casts below valid.
type record struct {
	next *record // in its chain

	// Its keys, one for each index, in the order of contents.indexes. The first two cost no
	// allocation and no cache miss of their own.
	near [2]key
	far  key // a list of the rest
}

// grow makes room in r for n keys, which it shares with no other record.
func (r *record) grow(n int) {
	if n > len(r.near) {
		far := make([]key, n-len(r.near))
		copy(far, r.far.list())
		r.far = packList(far)
	}
}

// slot returns the place of r's key for the index at position.
func (r *record) slot(position int) *key {
	if position < len(r.near) {
		return &r.near[position]
	}
	return &r.far.list()[position-len(r.near)]
}

// typed is as much of a record as an Index, which does not know K, can see.
type typed[R any] struct {
	record
	row R
}

type keyed[K, R any] struct {
	typed[R]
	primary K
}

func rowOf[R any](r *record) R { return (*typed[R])(unsafe.Pointer(r)).row }

func whole[K, R any](r *record) *keyed[K, R] { return (*keyed[K, R])(unsafe.Pointer(r)) }

// A key is an index key without its type. Each index has one type and one form, and unpacks
// only what it has packed.
type key struct {
	n uint64
	p unsafe.Pointer
}

// A form is a way for a key to hold a value.
type form uint8

const (
	number form = iota // in the first bytes of n, which is as large and as aligned as any number
	text               // as packText says
	boxed              // at p
)

func pack[I any](f form, v I) (k key) {
	switch f {
	case number:
		*(*I)(unsafe.Pointer(&k.n)) = v
	case text:
		k = packText(*(*string)(unsafe.Pointer(&v)))
	default:
		box := v
		k.p = unsafe.Pointer(&box)
	}
	return k
}

func unpack[I any](f form, k key) I {
	switch f {
	case number:
		return *(*I)(unsafe.Pointer(&k.n))
	case text:
		s := k.text()
		return *(*I)(unsafe.Pointer(&s))
	default:
		return unbox[I](k)
	}
}

func unbox[I any](k key) I { return *(*I)(k.p) }

const (
	lengthBits = 16
	longText   = 1<<lengthBits - 1
)

// packText puts the first six bytes of s in the high bits of n, where they settle most
// comparisons with no cache miss. The low bits are the length of the bytes at p, or else
// longText, and then p points to a string.
//
//go:noinline
func packText(s string) key {
	var head [8]byte
	copy(head[:6], s)
	n := binary.BigEndian.Uint64(head[:])
	if len(s) >= longText {
		box := s
		return key{n | longText, unsafe.Pointer(&box)}
	}
	return key{n | uint64(len(s)), unsafe.Pointer(unsafe.StringData(s))}
}

func (k key) text() string {
	if length := k.n & longText; length != longText {
		return unsafe.String((*byte)(k.p), length)
	}
	return *(*string)(k.p)
}

// packList returns one key that stands for all of keys, for an index with many to a row.
func packList(keys []key) key { return key{uint64(len(keys)), unsafe.Pointer(unsafe.SliceData(keys))} }

// alone returns a list of *k, in place.
func alone(k *key) []key { return unsafe.Slice(k, 1) }

func (k key) list() []key { return unsafe.Slice((*key)(k.p), k.n) }

// naturalOrder returns the form and the order of keys of a kind that is ordered, or else boxed and nil.
//
//go:noinline
func naturalOrder(kind reflect.Kind) (form, func(a, b entry) int) {
	if kind == reflect.String {
		return text, compareTexts
	}
	if compare, ok := numberOrders[kind]; ok {
		return number, compare
	}
	return boxed, nil
}

var numberOrders = map[reflect.Kind]func(a, b entry) int{
	reflect.Int: compareNumbers[int], reflect.Uint: compareNumbers[uint], reflect.Uintptr: compareNumbers[uintptr],
	reflect.Int8: compareNumbers[int8], reflect.Uint8: compareNumbers[uint8],
	reflect.Int16: compareNumbers[int16], reflect.Uint16: compareNumbers[uint16],
	reflect.Int32: compareNumbers[int32], reflect.Uint32: compareNumbers[uint32],
	reflect.Int64: compareNumbers[int64], reflect.Uint64: compareNumbers[uint64],
	reflect.Float32: compareNumbers[float32], reflect.Float64: compareNumbers[float64],
}

func compareNumbers[T cmp.Ordered](a, b entry) int {
	return thenByHash(cmp.Compare(*(*T)(unsafe.Pointer(&a.n)), *(*T)(unsafe.Pointer(&b.n))), a, b)
}

func compareTexts(a, b entry) int {
	if a.n>>lengthBits != b.n>>lengthBits {
		return cmp.Compare(a.n, b.n)
	}
	return thenByHash(strings.Compare(a.text(), b.text()), a, b)
}

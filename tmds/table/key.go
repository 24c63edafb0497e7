package table

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"strings"
	"unsafe"
)

// A key is an index key or a primary key without its type. A keyType unpacks only what it has
// packed, from a value of its one Go type, which makes the casts in this file valid.
type key struct {
	n uint64
	p unsafe.Pointer
}

// A form is a way for a key to hold a value.
type form uint8

const (
	boxed  form = iota // at p, with its rank in n if it has one
	number             // in n, zero-extended and with its sign bit flipped
	text               // as packText says
)

func pack[I any](t *keyType, v I) key {
	if t.form == boxed {
		box := v
		return t.packBox(unsafe.Pointer(&box))
	}
	return t.packValue(unsafe.Pointer(&v))
}

func unpack[I any](t *keyType, k key) (v I) {
	if t.form == boxed {
		return *(*I)(k.p)
	}
	t.unpackValue(k, unsafe.Pointer(&v))
	return v
}

// packBox returns the key that keeps the value at p.
//
//go:noinline
func (t *keyType) packBox(p unsafe.Pointer) key {
	if t.ranker == nil {
		return key{p: p}
	}
	return key{t.ranker.Rank(p, 0), p}
}

// packValue returns the key for the number or string at p.
//
//go:noinline
func (t *keyType) packValue(p unsafe.Pointer) key {
	switch {
	case t.form == text:
		return packText(*(*string)(p))
	case t.size == 8:
		return key{n: *(*uint64)(p) ^ t.sign}
	case t.size == 4:
		return key{n: uint64(*(*uint32)(p)) ^ t.sign}
	case t.size == 2:
		return key{n: uint64(*(*uint16)(p)) ^ t.sign}
	default:
		return key{n: uint64(*(*uint8)(p)) ^ t.sign}
	}
}

// unpackValue undoes packValue.
//
//go:noinline
func (t *keyType) unpackValue(k key, p unsafe.Pointer) {
	switch bits := k.n ^ t.sign; {
	case t.form == text:
		*(*string)(p) = k.text()
	case t.size == 8:
		*(*uint64)(p) = bits
	case t.size == 4:
		*(*uint32)(p) = uint32(bits)
	case t.size == 2:
		*(*uint16)(p) = uint16(bits)
	default:
		*(*uint8)(p) = uint8(bits)
	}
}

// valueOf returns what k holds.
func valueOf(t *keyType, k key) reflect.Value {
	if t.form == boxed {
		return reflect.NewAt(pointee(t.nilPtr), k.p).Elem()
	}
	v := reflect.New(pointee(t.nilPtr))
	t.unpackValue(k, v.UnsafePointer())
	return v.Elem()
}

// detach returns k with a copy of its bytes, if it is a string or a slice of them. Those may
// be a small part of a large row, which an index must not keep alive once it is replaced.
func (t *keyType) detach(k key) key {
	switch {
	case t.form == text:
		return packText(strings.Clone(k.text()))
	case t.bytes:
		box := bytes.Clone(*(*[]byte)(k.p))
		return key{k.n, unsafe.Pointer(&box)}
	default:
		return k
	}
}

// sameBytes reports whether a and b are strings or slices of bytes that nobody could tell apart.
func (t *keyType) sameBytes(a, b key) bool {
	if t.bytes {
		x, y := *(*[]byte)(a.p), *(*[]byte)(b.p)
		return bytes.Equal(x, y) && (x == nil) == (y == nil)
	}
	return t.form == text && a.text() == b.text()
}

const (
	lengthBits = 16
	longText   = 1<<lengthBits - 1
)

// packText puts the first six bytes of s in the high bits of n, where they settle most
// comparisons with no cache miss. The low bits are the length of the bytes at p, or else
// longText, and then p points to a string.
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
	length := k.n & longText
	if length == longText {
		return *(*string)(k.p)
	}
	return unsafe.String((*byte)(k.p), length)
}

// noKey stands for the key of a row that an index leaves out. No packed value has its address.
var noKey = key{p: unsafe.Pointer(new(key))}

// packList returns one key that stands for all of keys, for an index with many to a row.
func packList(keys []key) key { return key{uint64(len(keys)), unsafe.Pointer(unsafe.SliceData(keys))} }

// alone returns a list of *k, in place.
func alone(k *key) []key { return unsafe.Slice(k, 1) }

func (k key) list() []key { return unsafe.Slice((*key)(k.p), k.n) }

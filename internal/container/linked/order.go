package linked

import (
	"cmp"
	"reflect"
	"strings"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// The casts in this file are valid because an Order is made for one key type, and is given only keys of it.

// A Comparator compares the key stored in the node that w shows to another. It reports
// false, without running user code, if the stored key may be torn.
type Comparator func(w node.Witness, stored, key mem.Ptr) (sign int, ok bool)

// Comparing returns compare as a Comparator.
func Comparing[K any](compare func(a, b K) int) Comparator {
	return func(w node.Witness, stored, key mem.Ptr) (int, bool) {
		if k := mem.Peek((*K)(stored)); w.Valid() {
			return compare(k, *(*K)(key)), true
		}
		return 0, false
	}
}

// An Order compares keys. Mostly it does so by their ranks: numbers that are equal for
// equal keys, and of which the lower belongs to the lower key.
//
// In a natural order a node's key can be read without a witness. Equal keys have one rank,
// and equal strings one length, so a key that is being replaced by an equal one is not torn.
// The exceptions are times, and NaNs on a 32-bit machine. They give a wrong number to a search
// that will fail. Only a Compare method needs a copy that is known to be whole.
type Order struct {
	kind    kind
	signBit uint64       // that Rank flips, in a signed integer
	parts   *order.Parts // nil if users give the order
	compare Comparator
}

// A kind is the underlying type of the keys, but for its sign, and so what they may be read as.
type kind uint8

const (
	opaque   kind = iota // ordered by user code, and all of rank 0
	compound             // ranked by order.Parts, as text and floats are too
	text
	float32s
	float64s
	integer8
	integer16
	integer32
	integer64
)

func (k kind) isInteger() bool { return k >= integer8 }

var naturalOrders mapop.Kinds[Order]

// Types is what a map's mapop.Types must offer besides.
type Types interface {
	// CompareCopies returns Comparing of the key's natural order.
	CompareCopies() Comparator
}

// naturalOrder panics if the key type has none.
func naturalOrder(t mapop.Types) *Order {
	key, _ := t.Reflect()
	o := &Order{parts: order.MustPartsOf(key)}
	o.compare = o.compareRanks
	integers := [...]kind{1: integer8, 2: integer16, 4: integer32, 8: integer64}
	switch key.Kind() {
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		o.kind, o.signBit = integers[key.Size()], 1<<63
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		o.kind = integers[key.Size()]
	case reflect.Float32:
		o.kind = float32s
	case reflect.Float64:
		o.kind = float64s
	case reflect.String:
		o.kind, o.compare = text, compareStrings
	default:
		o.compare = comparingInPlace(o.parts)
		if o.parts.CallsMethods() {
			o.compare = t.(Types).CompareCopies()
		}
		if o.parts.Ranked() {
			o.kind = compound
		}
	}
	return o
}

func (o *Order) compareRanks(_ node.Witness, stored, key mem.Ptr) (int, bool) {
	return cmp.Compare(o.Rank(stored), o.Rank(key)), true
}

// comparingInPlace must not be inlined: the copy of its closure would have no calls inlined.
//
//go:noinline
func comparingInPlace(parts *order.Parts) Comparator {
	return func(w node.Witness, stored, key mem.Ptr) (int, bool) {
		sign := parts.Compare(stored, key)
		return sign, w.Valid()
	}
}

func compareStrings(_ node.Witness, stored, key mem.Ptr) (int, bool) {
	return strings.Compare(*(*string)(stored), *(*string)(key)), true
}

// Exact reports whether equal ranks mean equal keys.
func (o *Order) Exact() bool { return o.kind >= float32s }

// Verbatim reports whether a key is a 64-bit word that differs from its rank only in signBit.
func (o *Order) Verbatim() (signBit uint64, ok bool) { return o.signBit, o.kind == integer64 }

// Rank returns that of a key.
func (o *Order) Rank(key mem.Ptr) uint64 {
	if o.kind == integer64 {
		return *(*uint64)(key) ^ o.signBit
	}
	return o.rank(key)
}

func (o *Order) rank(key mem.Ptr) uint64 {
	switch o.kind {
	case integer8:
		return uint64(*(*uint8)(key))<<56 ^ o.signBit
	case integer16:
		return uint64(*(*uint16)(key))<<48 ^ o.signBit
	case integer32:
		return uint64(*(*uint32)(key))<<32 ^ o.signBit
	case opaque:
		return 0
	default:
		return o.parts.Rank(key, 0)
	}
}

// Comparator returns the function that compares keys. Even if that reports true, its caller
// has still to validate the witness.
func (o *Order) Comparator() Comparator { return o.compare }

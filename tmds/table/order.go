package table

import (
	"cmp"
	"math"
	"reflect"
	"strings"

	"github.com/go-tmds/stm/internal/container/order"
)

// A keyType says how the keys of one Go type are packed and ordered.
type keyType struct {
	nilPtr any // a nil pointer to the Go type: a reflect.Type would lead to generic ones, as store explains
	form   form
	size   uintptr // of a number
	sign   uint64  // its sign bit, if it is a signed integer
	bytes  bool    // it is a slice of bytes

	// Keys that differ in the bits of n that rankBits selects are in the order of n.
	// Others are left to rest, which is nil if the type has no order.
	rankBits uint64
	rest     func(a, b key) int
	ranker   *order.Parts // gives a boxed key its n, unless it is nil
	mayPanic bool         // rest may run code of the user's
}

func pointee(nilPtr any) reflect.Type { return reflect.TypeOf(nilPtr).Elem() }

// newKeyType returns the keyType for the natural order of what nilPtr would point to. If there
// is none, it returns one that can only pack, and the reason.
func newKeyType(nilPtr any) (keyType, error) {
	goType := pointee(nilPtr)
	t := keyType{nilPtr: nilPtr, size: goType.Size()}
	natural, err := order.PartsOf(goType)
	switch zero := reflect.Zero(goType); {
	case zero.CanInt():
		t.form, t.rankBits, t.rest, t.sign = number, math.MaxUint64, compareIntegers, 1<<(goType.Bits()-1)
	case zero.CanUint():
		t.form, t.rankBits, t.rest = number, math.MaxUint64, compareIntegers
	case goType.Kind() == reflect.Float32:
		t.form, t.rest = number, compareFloat32s
	case goType.Kind() == reflect.Float64:
		t.form, t.rest = number, compareFloat64s
	case goType.Kind() == reflect.String:
		t.form, t.rankBits, t.rest = text, math.MaxUint64&^longText, compareTexts
	case err != nil:
	case goType.Kind() == reflect.Bool && !natural.IsMethod():
		t.form, t.rankBits, t.rest = number, math.MaxUint64, compareIntegers
	default:
		t.bytes = goType.Kind() == reflect.Slice && goType.Elem().Kind() == reflect.Uint8
		t.rest = func(a, b key) int { return natural.Compare(a.p, b.p) }
		t.mayPanic = natural.CallsMethods()
		if natural.Ranked() {
			t.ranker, t.rankBits = natural, math.MaxUint64
		}
	}
	return t, err
}

// orderBy replaces the natural order with the user's.
func (t *keyType) orderBy(compare func(a, b key) int) {
	t.rankBits, t.ranker, t.rest, t.mayPanic = 0, nil, compare, true
}

func (t *keyType) compare(a, b key) int {
	switch {
	case (a.n^b.n)&t.rankBits != 0:
		return cmp.Compare(a.n, b.n)
	case a == b:
		return 0
	default:
		return t.rest(a, b)
	}
}

// try panics if the order does on k. An empty B-tree would take such a key, and never give it up.
func (t *keyType) try(k key) {
	if t.mayPanic {
		t.rest(k, k)
	}
}

func compareIntegers(a, b key) int { return cmp.Compare(a.n, b.n) }

func compareTexts(a, b key) int { return strings.Compare(a.text(), b.text()) }

func compareFloat32s(a, b key) int {
	return cmp.Compare(math.Float32frombits(uint32(a.n)), math.Float32frombits(uint32(b.n)))
}

func compareFloat64s(a, b key) int {
	return cmp.Compare(math.Float64frombits(a.n), math.Float64frombits(b.n))
}

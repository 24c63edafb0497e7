package order

import (
	"cmp"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// requireNatural compares each pair of keys as cmp.Compare does.
func requireNatural[K cmp.Ordered](t *testing.T, kind Kind, keys ...K) Order[K] {
	t.Helper()
	o := Of[K](nil)
	require.Equal(t, kind, o.Kind, "%T", keys)
	require.Equal(t, kind == Integer, o.IsInteger(), "%T", keys)
	for _, a := range keys {
		for _, b := range keys {
			require.Equal(t, cmp.Compare(a, b), o.Compare(a, b), "%T: %v and %v", a, a, b)
		}
	}
	return o
}

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

func requireInteger[K integer](t *testing.T, greatest K) {
	t.Helper()
	least := greatest + 1 // wraps
	o := requireNatural(t, Integer, least, least+1, ^K(0), 0, 1, greatest/2, greatest/2+1, greatest-1, greatest)
	require.Equal(t, greatest, o.Greatest())
	require.Zero(t, o.Rank(least))
}

func TestIntegers(t *testing.T) {
	type named int16
	requireInteger[int](t, math.MaxInt)
	requireInteger[int8](t, math.MaxInt8)
	requireInteger[named](t, math.MaxInt16)
	requireInteger[int32](t, math.MaxInt32)
	requireInteger[int64](t, math.MaxInt64)
	requireInteger[uint](t, math.MaxUint)
	requireInteger[uint8](t, math.MaxUint8)
	requireInteger[uint16](t, math.MaxUint16)
	requireInteger[uint32](t, math.MaxUint32)
	requireInteger[uint64](t, math.MaxUint64)
	requireInteger(t, ^uintptr(0))
}

func TestFloats(t *testing.T) {
	type named float32
	wide := []float64{math.NaN(), math.Inf(-1), -1.5, math.Copysign(0, -1), 0, 1e-30, 2, math.Inf(1)}
	var narrow []named
	for _, x := range wide {
		narrow = append(narrow, named(x))
	}
	requireNatural(t, Float, narrow...)
	o := requireNatural(t, Float, wide...)
	assert.Zero(t, o.Greatest())
}

func TestStrings(t *testing.T) {
	type named string
	o := requireNatural[named](t, String, "", "\x00", "a", "ab", "b", "\xff")
	assert.Zero(t, o.Greatest())
}

func TestComparatorOverridesTheNaturalOrder(t *testing.T) {
	o := Of(func(a, b int) int { return b - a })
	assert.Equal(t, Custom, o.Kind)
	assert.False(t, o.IsInteger())
	assert.Equal(t, 5, o.Compare(2, 7))
	assert.Zero(t, o.Greatest())
}

func TestUnorderedKeysPanic(t *testing.T) {
	assert.PanicsWithValue(t,
		"tmds: the key type [2]int has no natural order; give it a method Compare([2]int) int, or make the map with NewFunc",
		func() { Of[[2]int](nil) })
	assert.Panics(t, func() { Of[any](nil) })
	assert.Panics(t, func() { Of[complex64](nil) })
}

func TestBitsZeroExtends(t *testing.T) {
	assert.EqualValues(t, 0xff, Bits(int8(-1)))
	assert.EqualValues(t, 0xffff, Bits(int16(-1)))
	assert.Equal(t, uint64(math.MaxUint32), Bits(int32(-1)))
	assert.Equal(t, uint64(math.MaxUint64), Bits(int64(-1)))
}

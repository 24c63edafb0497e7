package maptest

import (
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func (s *suite) testTypes(t *testing.T) {
	bothWays(t, "ZeroMap", s.testZeroMap)
	t.Run("VetFlagsACopy", s.testNoCopy)
	typedBothWays(t, "SignedZeros", s.Floats, nil, testSignedZeros)
	typedBothWays(t, "ExtremeKeys", s.Ints, nil, s.testExtremeKeys)
	typedBothWays(t, "IncomparableSlices", s.Slices, largeCodec.compare, testIncomparableSlices)
	typedBothWays(t, "IncomparableInterfaces", s.Anys, anyCodec.compare, testIncomparableInterfaces)
	t.Run("ComputeOnValuesUnequalToThemselves", s.testComputeOnNaN)
	if s.ordered {
		typedBothWays(t, "NaNIsTheLeastKey", s.Floats, nil, testOrderedNaN)
		bothWays(t, "ZeroMapAndCompareMethods", s.testZeroMapAndCompareMethods)
		bothWays(t, "ZeroMapNeedsAnOrder", s.testZeroMapWithoutOrder)
	} else {
		typedBothWays(t, "NaNEqualsNothing", s.Floats, nil, testHashedNaN)
		typedBothWays(t, "NaNAcrossResizes", s.Floats, nil, s.testNaNAcrossResizes)
		typedBothWays(t, "InterfaceKeys", s.Anys, nil, testInterfaceKeys)
		typedBothWays(t, "UnhashableKey", s.Anys, nil, testUnhashableKey)
	}
}

// typedBothWays is bothWays for a test that needs real keys or values.
func typedBothWays[K, V any](t *testing.T, name string, kind Kind[K, V], compare func(a, b K) int, test func(*testing.T, tmds.Map[K, V])) {
	bothWays(t, name, func(t *testing.T, way mode) {
		m := kind.make(compare)
		if way.name == directly.name {
			test(t, m.direct)
		} else {
			atomically(func(tx tmds.Tx) { test(t, m.in(tx)) })
		}
		require.NoError(t, m.check())
	})
}

// testZeroMap makes each method the first that a zero map meets.
func (s *suite) testZeroMap(t *testing.T, way mode) {
	for _, f := range s.flavors {
		if s.ordered && f.name == "Anys" {
			continue // its keys have no order of their own
		}
		for _, first := range slices.Concat(s.reads(), s.writes(f)) {
			var want *model
			m := f.zero()
			way.run(m, func(v view) {
				want = s.newModel(nil)
				for _, o := range []op{{method: first, key: 3, hi: 9, old: 1, value: f.stored(5)}, {method: opFill, key: 5, hi: 25}} {
					requireSame(t, want.apply(o), o.apply(v, s.ordered), "%s: %v", f.name, o)
				}
			})
			requireHolds(t, m, want.entries, "%s: %s", f.name, first)
		}
	}
}

// testZeroMapAndCompareMethods fills zero maps whose keys have a method Compare. That of
// Large counts, and that of ID gives way to its underlying type.
func (s *suite) testZeroMapAndCompareMethods(t *testing.T, way mode) {
	const n = 211 // a prime, so that a stride visits every key
	for _, f := range []flavor{newFlavor("Large", s.Slices, largeCodec, sliceCodec), newFlavor("ID", s.Sets, idCodec, unitCodec)} {
		m := f.zero()
		way.run(m, func(v view) {
			for i := range n {
				v.Store(i*37%n, 0)
			}
			require.Equal(t, n-20, v.DeleteBetween(10, n-10), f.name)
		})
		require.Equal(t, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 201, 202, 203, 204, 205, 206, 207, 208, 209, 210},
			slices.Collect(m.Keys()), f.name)
		require.NoError(t, m.check(), f.name)
	}
}

func (s *suite) testZeroMapWithoutOrder(t *testing.T, way mode) {
	m := newFlavor("", s.Anys, anyCodec, anyCodec).zero()
	for range 2 {
		requireMisuse(t, "NewFunc", func() { way.run(m, func(v view) { v.Store(1, 1) }) })
	}
}

func (s *suite) testNoCopy(t *testing.T) {
	require.True(t, holdsLock(reflect.TypeOf(s.Ints.make(nil).direct).Elem()))
}

// holdsLock applies the rule by which go vet forbids copying a type.
func holdsLock(t reflect.Type) bool {
	for t.Kind() == reflect.Array {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return false
	}
	for i := range t.NumField() {
		if holdsLock(t.Field(i).Type) {
			return true
		}
	}
	return reflect.PointerTo(t).Implements(reflect.TypeFor[sync.Locker]())
}

func (s *suite) testExtremeKeys(t *testing.T, m tmds.Map[int, int]) {
	keys := []int{math.MinInt, math.MinInt + 1, -1, 0, 1, math.MaxInt - 1, math.MaxInt}
	for _, k := range keys {
		require.False(t, m.Contains(k), k)
		m.Store(k, ^k)
	}
	got := slices.Collect(m.Keys())
	if !s.ordered {
		slices.Sort(got)
	}
	require.Equal(t, keys, got)
	for _, k := range keys {
		require.Equal(t, valueResult(^k, true), valueResult(m.LoadAndDelete(k)))
	}
	require.Zero(t, m.Len())
}

func testSignedZeros(t *testing.T, m tmds.Map[float64, int]) {
	negative := math.Copysign(0, -1)
	requireKey := func(want float64, value int) {
		t.Helper()
		keys := slices.Collect(m.Keys())
		require.Len(t, keys, 1)
		require.Equal(t, math.Signbit(want), math.Signbit(keys[0]), "the key's sign")
		require.Equal(t, valueResult(value, true), valueResult(m.Load(-want)))
	}
	m.Store(0, 1)
	requireKey(0, 1)
	m.Store(negative, 1)
	requireKey(negative, 1)
	m.LoadOrStore(0, 2)
	requireKey(negative, 1)
	m.Store(0, 3)
	requireKey(0, 3)
	m.Delete(negative)
	require.Zero(t, m.Len())
}

func testOrderedNaN(t *testing.T, m tmds.Map[float64, int]) {
	nan := math.NaN()
	for i := range 3 {
		m.Store(nan, i)
	}
	require.Equal(t, 1, m.Len())

	want := []float64{nan, math.Inf(-1), math.Inf(1)}
	for i := range 100 {
		want = append(want, float64(i-50))
	}
	for _, k := range want[1:] {
		m.Store(k, 0)
	}
	slices.Sort(want)
	require.Zero(t, slices.Compare(want, slices.Collect(m.Keys())))
	require.Equal(t, valueResult(2, true), valueResult(m.Load(-nan)))

	ordered := m.(tmds.OrderedMap[float64, int])
	k, _, ok := ordered.Lower(math.Inf(-1))
	require.True(t, ok && math.IsNaN(k), "the key below -Inf is %v, %t", k, ok)
	k, _, _ = ordered.Higher(nan)
	require.Equal(t, math.Inf(-1), k)
	require.Zero(t, ordered.DeleteBetween(0, nan))

	m.Delete(nan)
	require.Zero(t, slices.Compare(want[1:], slices.Collect(m.Keys())))
	m.Store(nan, 0)
	require.Equal(t, 2, ordered.DeleteBetween(nan, -50))
}

func testHashedNaN(t *testing.T, m tmds.Map[float64, int]) {
	nan := math.NaN()
	m.Store(nan, 1)
	m.Store(nan, 2)
	require.Equal(t, valueResult(0, false), valueResult(m.Swap(nan, 3)))
	require.Equal(t, valueResult(4, false), valueResult(m.LoadOrStore(nan, 4)))
	require.Equal(t, valueResult(5, false), valueResult(m.LoadOrCompute(nan, func() int { return 5 })))
	require.Equal(t, valueResult(6, true), valueResult(m.Compute(nan, func(old int, _ bool) (int, bool) { return old + 6, true })))

	require.False(t, m.Contains(nan))
	require.False(t, m.CompareAndSwap(nan, 1, 7))
	require.False(t, m.CompareAndDelete(nan, 1))
	m.Delete(nan)
	require.Equal(t, 6, m.Len())
	require.Equal(t, []int{1, 2, 3, 4, 5, 6}, slices.Sorted(m.Values()))

	m.Clear()
	require.Zero(t, m.Len())
	require.Empty(t, slices.Collect(m.Keys()))
}

// testNaNAcrossResizes grows and shrinks a table under an iteration. A NaN
// hashes differently each time, yet each must come exactly once.
func (s *suite) testNaNAcrossResizes(t *testing.T, m tmds.Map[float64, int]) {
	const nans = 40
	var want, got []int
	for i := range nans {
		m.Store(math.NaN(), i)
		want = append(want, i)
	}
	for k, v := range m.All() {
		if !math.IsNaN(k) {
			continue
		}
		got = append(got, v)
		if len(got)%5 != 1 {
			continue
		}
		for i := range s.size(2000) {
			if len(got)%10 == 1 {
				m.Store(float64(i), i)
			} else {
				m.Delete(float64(i))
			}
		}
	}
	require.ElementsMatch(t, want, got)
	require.Equal(t, want, slices.Sorted(m.Values()))
}

// testInterfaceKeys stores keys that differ only in type or in identity.
func testInterfaceKeys(t *testing.T, m tmds.Map[any, any]) {
	keys := []any{nil, 1, int8(1), 1.0, "1", ID(1), [1]int{1}, struct{}{}, new(int), new(int), (*int)(nil), make(chan int)}
	for i, k := range keys {
		m.Store(k, i)
	}
	require.Equal(t, len(keys), m.Len())
	for i, k := range keys {
		got, _ := m.Load(k)
		require.Equal(t, i, got, "%#v", k)
	}
}

func testUnhashableKey(t *testing.T, m tmds.Map[any, any]) {
	for size := range 2 {
		for _, key := range []any{[]int{1}, [1]any{func() {}}} {
			for name, call := range map[method]func(){
				opLoad:             func() { m.Load(key) },
				opContains:         func() { m.Contains(key) },
				opStore:            func() { m.Store(key, 1) },
				opDelete:           func() { m.Delete(key) },
				opSwap:             func() { m.Swap(key, 1) },
				opLoadOrStore:      func() { m.LoadOrStore(key, 1) },
				opLoadAndDelete:    func() { m.LoadAndDelete(key) },
				opCompareAndSwap:   func() { m.CompareAndSwap(key, 1, 2) },
				opCompareAndDelete: func() { m.CompareAndDelete(key, 1) },
				opLoadOrCompute:    func() { m.LoadOrCompute(key, func() any { return 1 }) },
				opCompute:          func() { m.Compute(key, func(any, bool) (any, bool) { return 1, true }) },
			} {
				require.Panics(t, call, "%s of a %T in a map of %d", name, key, size)
			}
		}
		require.Equal(t, size, m.Len())
		m.Store(size, size)
	}
}

func testIncomparableSlices(t *testing.T, m tmds.Map[Large, []int]) {
	requireCompareFails(t, m, Large{}, []int{1})
}

func testIncomparableInterfaces(t *testing.T, m tmds.Map[any, any]) {
	requireCompareFails[any, any](t, m, 3, []int{1})
	require.False(t, m.CompareAndSwap(3, "another type", 1), "== on different dynamic types is false")
}

// requireCompareFails stores value, on which == panics, and compares with it.
func requireCompareFails[K, V any](t *testing.T, m tmds.Map[K, V], key K, value V) {
	var zero V
	m.Store(key, value)
	require.Panics(t, func() { m.CompareAndSwap(key, value, zero) })
	require.Panics(t, func() { m.CompareAndDelete(key, value) })
	previous, _ := m.Swap(key, value)
	require.Equal(t, value, previous)
	require.Equal(t, 1, m.Len())
}

// testComputeOnNaN moves the slot of an entry that == cannot show unchanged.
func (s *suite) testComputeOnNaN(t *testing.T) {
	for _, value := range []any{math.NaN(), []int{1}} {
		m := s.Anys.make(anyCodec.compare)
		m.Store(nil, value)
		runs := 0
		m.Compute(nil, func(any, bool) (any, bool) {
			runs++
			for i := range 100 {
				m.Store(anyCodec.encode(i+1), i)
			}
			return "done", true
		})
		got, _ := m.Load(nil)
		require.Equal(t, "done", got)
		require.Equal(t, 1, runs)
		require.NoError(t, m.check())
	}
}

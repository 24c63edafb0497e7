package maptest

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

// A callback is Compute or LoadOrCompute with a function that stores.
type callback func(v view, key int, f func() int) (value int)

var callbacks = map[string]callback{
	"Compute": func(v view, key int, f func() int) int {
		value, _ := v.Compute(key, func(int, bool) (int, bool) { return f(), true })
		return value
	},
	"LoadOrCompute": func(v view, key int, f func() int) int {
		value, _ := v.LoadOrCompute(key, f)
		return value
	},
}

func (s *suite) testCallbacks(t *testing.T) {
	for _, f := range []flavor{s.ints, s.boxed} {
		t.Run(f.name, func(t *testing.T) {
			bothWays(t, "PanicOrExit", f.testCallbackEscapes)
			bothWays(t, "MovesItsOwnSlot", f.testCallbackMovesSlot)
			bothWays(t, "MemoizedRecursion", f.testMemoizedRecursion)
			bothWays(t, "WritesItsOwnKey", f.testCallbackWritesOwnKey)
			bothWays(t, "OvertakenByAnotherWriter", f.testCallbackOvertaken)
		})
	}
	bothWays(t, "OneRunPerFreshKey", s.testOneRunPerKey)
}

func (f flavor) testCallbackEscapes(t *testing.T, way mode) {
	entries := series(0, 2, 20)
	m := f.filled(entries)
	for _, c := range []struct {
		name string
		key  int
	}{{"Compute", 4}, {"Compute", 5}, {"LoadOrCompute", 5}} {
		call := func(f func() int) { way.run(m, func(v view) { callbacks[c.name](v, c.key, f) }) }
		require.PanicsWithValue(t, "callback", func() { call(func() int { panic("callback") }) })
		aside(func() { call(func() int { runtime.Goexit(); return 1 }) })
		requireHolds(t, m, entries, c)

		// The caller may also recover inside its transaction, and go on.
		way.run(m, func(v view) {
			require.PanicsWithValue(t, "callback", func() { callbacks[c.name](v, c.key, func() int { panic("callback") }) })
			require.Equal(t, 4, callbacks[c.name](v, c.key, func() int { return 4 }))
			v.Delete(5)
		})
		requireHolds(t, m, entries, c)
	}
}

// testCallbackMovesSlot has a callback reshape the map around its key. Its
// own entry stays as it was, so it has no reason to run again.
func (f flavor) testCallbackMovesSlot(t *testing.T, way mode) {
	const key = 101
	evens, odds := series(0, 2, 100), series(103, 2, 50)
	reshapes := map[string]func(view){
		"grow":                 func(v view) { store(v, odds); store(v, series(1, 2, 50)) },
		"shrink":               func(v view) { remove(v, evens) },
		"overwrite the rest":   func(v view) { store(v, evens) },
		"delete its neighbour": func(v view) { v.Delete(key - 1) },
		"read":                 func(v view) { collect(v.All()); v.Load(key); v.Len() },
	}
	for name, reshape := range reshapes {
		for _, c := range []struct {
			name    string
			present bool
		}{{"Compute", true}, {"Compute", false}, {"LoadOrCompute", false}} {
			m, twin := f.filled(evens), f.filled(evens)
			if c.present {
				m.Store(key, 1)
			}
			way.run(m, func(v view) {
				runs := 0
				got := callbacks[c.name](v, key, func() int {
					runs++
					reshape(v)
					return 2
				})
				require.Equal(t, 2, got, "%s: %+v", name, c)
				require.Equal(t, 1, runs, "%s: %+v", name, c)
			})
			reshape(twin)
			twin.Store(key, 2)
			requireHolds(t, m, op{method: opAll}.apply(twin, m.ordered).entries, "%s: %+v", name, c)
		}
	}
}

func (f flavor) testMemoizedRecursion(t *testing.T, way mode) {
	const depth, modulus = 150, 9973
	want := []entry{{0, 0}, {1, 1}}
	for n := 2; n <= depth; n++ {
		want = append(want, entry{n, (want[n-1].value + want[n-2].value) % modulus})
	}
	m := f.zero()
	way.run(m, func(v view) {
		runs := 0
		var fibonacci func(int) int
		fibonacci = func(n int) int {
			value, _ := v.LoadOrCompute(n, func() int {
				runs++
				if n < 2 {
					return n
				}
				return (fibonacci(n-1) + fibonacci(n-2)) % modulus
			})
			return value
		}
		require.Equal(t, want[depth].value, fibonacci(depth))
		require.Equal(t, len(want), runs)
	})
	requireHolds(t, m, want)
}

func (f flavor) testCallbackWritesOwnKey(t *testing.T, way mode) {
	m := f.make()
	way.run(m, func(v view) {
		got := valueResult(v.LoadOrCompute(1, func() int {
			v.Store(1, 10)
			return 20
		}))
		require.Equal(t, valueResult(10, true), got, "the value stored first wins")

		got = valueResult(v.Compute(1, func(old int, _ bool) (int, bool) {
			if old == 10 {
				v.Store(1, 30)
			}
			return old + 1, true
		}))
		require.Equal(t, valueResult(31, true), got, "a change to the entry runs the callback again")
	})
	requireHolds(t, m, []entry{{1, 31}})

	requireMisuse(t, "callback", func() {
		way.run(m, func(v view) {
			v.Compute(1, func(old int, _ bool) (int, bool) {
				v.Store(1, old+1)
				return 0, true
			})
		})
	})
	m.Store(1, 5)
	requireHolds(t, m, []entry{{1, 5}})
}

// testCallbackOvertaken lets another goroutine write the key while a callback
// runs, which it could not do if the callback held a lock.
func (f flavor) testCallbackOvertaken(t *testing.T, way mode) {
	for _, c := range []struct {
		before []entry
		rival  op
		want   int
	}{
		{nil, op{method: opStore, key: 1, value: 50}, 51},
		{[]entry{{1, 10}}, op{method: opStore, key: 1, value: 50}, 51},
		{[]entry{{1, 10}}, op{method: opDelete, key: 1}, 1},
		{[]entry{{1, 10}}, op{method: opClear}, 1},
	} {
		m := f.filled(c.before)
		overtake := asideOnce(func() { c.rival.apply(m, m.ordered) })
		way.run(m, func(v view) {
			v.Compute(1, func(old int, _ bool) (int, bool) {
				overtake()
				return old + 1, true
			})
		})
		requireHolds(t, m, []entry{{1, c.want}}, c.rival)
	}

	var (
		m        = f.make()
		overtake = asideOnce(func() { m.Store(1, 50) })
		runs     int
		got      result
	)
	way.run(m, func(v view) {
		got = valueResult(v.LoadOrCompute(1, func() int {
			runs++
			overtake()
			return 10
		}))
	})
	require.Equal(t, valueResult(50, true), got)
	require.Equal(t, 1, runs)
	requireHolds(t, m, []entry{{1, 50}})
}

func (s *suite) testOneRunPerKey(t *testing.T, way mode) {
	n := s.size(100_000)
	if way.name == inTransaction.name {
		n /= 10
	}
	m := s.ints.make()
	way.run(m, func(v view) {
		runs := 0
		for i := range 2 * n {
			v.LoadOrCompute(i%n, func() int {
				runs++
				return i
			})
		}
		require.Equal(t, n, runs)
	})
	requireHolds(t, m, series(0, 1, n))
}

package tmds_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// Package maptest has the tests of several entries of one map, with every type of key and value.

// Each call has three entries of any maps and a Var, whose place among them varies.
func TestEntriesAgainstAModel(t *testing.T) {
	eachNodeSize(t, func(t *testing.T) {
		type place struct{ on, key int }
		var all []entryMap[int, int]
		for _, name := range []string{"hashmap", "btree", "skiplist", "rbtree"} {
			all = append(all, entryMaps[int, int]()[name]())
		}
		var v tmds.Var[int]
		inVar := place{on: -1}
		model, rng := map[place]intSlot{inVar: slotOf(0)}, rand.New(rand.NewPCG(1, 2))

		for round := range 2000 + scaled(20_000) {
			places := []place{3: inVar}
			var e [3]tmds.Entry[int, int]
			for i := range e {
				places[i] = place{rng.IntN(len(all)), rng.IntN(70)}
				e[i] = all[places[i].on].entry(places[i].key)
			}
			var before, after [4]intSlot
			for i, p := range places {
				before[i] = model[p]
				after[i] = []intSlot{before[i], slotOf(round), {}, {}}[rng.IntN(4)]
				if round/500%2 == 0 && rng.IntN(2) == 0 {
					after[i] = slotOf(round)
				}
			}
			a, b, c, d := tmds.Load4(e[0], e[1], e[2], v.Entry())
			require.Equal(t, before, [...]intSlot{a, b, c, d})

			runs := 0
			f := func(a, b, c, d intSlot) (_, _, _, _ intSlot, _ error) {
				runs++
				require.Equal(t, before, [...]intSlot{a, b, c, d})
				return after[0], after[1], after[2], after[3], nil
			}
			var err error
			if round%2 == 0 {
				err = tmds.Compute4(e[0], e[1], e[2], v.Entry(), f)
			} else {
				err = tmds.Compute4(v.Entry(), e[0], e[1], e[2], func(d, a, b, c intSlot) (_, _, _, _ intSlot, err error) {
					a, b, c, d, err = f(a, b, c, d)
					return d, a, b, c, err
				})
			}
			if places[0] == places[1] || places[0] == places[2] || places[1] == places[2] {
				require.Equal(t, []any{tmds.ErrSameEntry, 0}, []any{err, runs})
				continue
			}
			require.Equal(t, []any{nil, 1}, []any{err, runs})
			for i, p := range places {
				model[p] = after[i]
			}
			model[inVar] = slotOf(after[3].Value())
		}

		for on, m := range all {
			want := map[int]int{}
			for p, s := range model {
				if value, present := s.Load(); present && p.on == on {
					want[p.key] = value
				}
			}
			assert.Equal(t, want, maps.Collect(m.All()))
			assert.Equal(t, len(want), m.Len())
		}
	})
}

func TestEntriesOfDifferentTypes(t *testing.T) {
	type large [40]string
	var names hashmap.Map[string, []byte]
	var set btree.Map[time.Time, struct{}]
	var boxes rbtree.Map[[2]int, large]
	var flag tmds.Var[bool]
	now := time.Now()
	name, member, box := names.Entry("ann"), set.Entry(now), boxes.Entry([2]int{1, 2})
	for _, text := range []string{"inserted", "replaced"} {
		require.NoError(t, tmds.Compute4(name, member, box, flag.Entry(),
			func(a tmds.Slot[[]byte], b tmds.Slot[struct{}], c tmds.Slot[large], d tmds.Slot[bool]) (
				tmds.Slot[[]byte], tmds.Slot[struct{}], tmds.Slot[large], tmds.Slot[bool], error,
			) {
				return a.With([]byte(text)), b.With(struct{}{}), c.With(large{39: text}), d.With(!d.Value()), nil
			}))
		a, b, c := tmds.Load3(name, member, box)
		assert.Equal(t, []any{slotOf([]byte(text)), slotOf(struct{}{}), slotOf(large{39: text})}, []any{a, b, c})
		assert.Equal(t, text == "inserted", flag.Load())
	}
}

func TestEntryOutlastsEveryChange(t *testing.T) {
	eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
		from, to := a.entry(-1), b.entry(-2) // of zero maps
		for _, change := range []func(){
			func() {},
			func() {
				for key := range 500 {
					a.Store(key, 0)
				}
			},
			func() { a.Clear(); b.Clear() },
		} {
			change()
			a.Store(-1, 5)
			require.NoError(t, tmds.Compute2(from, to, swapSlots))
			got, _ := b.LoadAndDelete(-2)
			assert.Equal(t, 5, got)
			assert.False(t, a.Contains(-1))
		}
	})
}

func TestEveryOtherExitFromCompute2WritesNothing(t *testing.T) {
	eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
		a.Store(1, 10)
		compute := func(exit func() error) error {
			return tmds.Compute2(a.entry(1), b.entry(2), func(x, y intSlot) (intSlot, intSlot, error) { return y, x, exit() })
		}
		assert.Same(t, errRefused, compute(func() error { return errRefused }))
		assert.PanicsWithValue(t, "callback", func() { _ = compute(func() error { panic("callback") }) })
		elsewhere(func() { _ = compute(func() error { runtime.Goexit(); return nil }) })

		x, y := tmds.Load2(a.entry(1), b.entry(2))
		assert.Equal(t, []intSlot{slotOf(10), {}}, []intSlot{x, y})
		assert.NoError(t, compute(func() error { return nil }), "something was left locked")
		assert.True(t, b.Contains(2))
	})
}

func TestSlotOfAVarIsAlwaysPresent(t *testing.T) {
	var zero tmds.Var[string]
	full := tmds.NewVar("text")
	a, b := tmds.Load2(zero.Entry(), full.Entry())
	assert.Equal(t, []any{slotOf(""), slotOf("text")}, []any{a, b})

	var m hashmap.Map[int, string]
	for _, want := range []string{"text", ""} { // the first finds a zero map, and so is a general transaction
		m.Delete(0)
		require.NoError(t, tmds.Compute2(full.Entry(), m.Entry(0), swapSlots))
		a, b = tmds.Load2(full.Entry(), m.Entry(0))
		assert.Equal(t, []any{slotOf(""), slotOf(want)}, []any{a, b})
	}
	full.Store("text")
	require.NoError(t, tmds.Compute2(full.Entry(), m.Entry(1), swapSlots))
	assert.Empty(t, full.Load())
}

// assertSameEntry checks that Compute2 to Compute4 refuse a and b in any two places, and Load2 does not.
func assertSameEntry[K any](t *testing.T, a, b tmds.Entry[K, int]) {
	t.Helper()
	x, y := new(tmds.Var[int]).Entry(), new(tmds.Var[int]).Entry()
	three := func(_, _, _ intSlot) (_, _, _ intSlot, _ error) { panic("the callback ran") }
	four := func(_, _, _, _ intSlot) (_, _, _, _ intSlot, _ error) { panic("the callback ran") }
	for _, err := range []error{
		tmds.Compute2(a, b, func(_, _ intSlot) (_, _ intSlot, _ error) { panic("the callback ran") }),
		tmds.Compute3(a, x, b, three), tmds.Compute3(x, b, a, three),
		tmds.Compute4(a, x, y, b, four), tmds.Compute4(x, y, a, b, four), tmds.Compute4(x, a, b, y, four),
	} {
		assert.Same(t, tmds.ErrSameEntry, err)
	}
	first, second := tmds.Load2(a, b)
	assert.Equal(t, first, second)
}

// assertSameKeys checks that m takes a and b for one key and other for another, in every state.
func assertSameKeys[K any](t *testing.T, m entryMap[K, int], a, b, other K) {
	t.Helper()
	for _, prepare := range []func(){func() {}, func() { m.Store(other, 1) }, func() { m.Store(a, 2) }, m.Clear} {
		prepare()
		assertSameEntry(t, m.entry(a), m.entry(b))
		assert.NoError(t, tmds.Compute2(m.entry(a), m.entry(other), func(x, y intSlot) (_, _ intSlot, _ error) { return x, y, nil }))
	}
}

func TestSameEntryIsRefused(t *testing.T) {
	var v tmds.Var[int]
	assertSameEntry(t, v.Entry(), v.Entry())
	eachEntryMap(t, func(t *testing.T, m entryMap[int8, int]) { assertSameKeys(t, m, -1, -1, 1) })
	eachEntryMap(t, func(t *testing.T, m entryMap[string, int]) {
		assertSameKeys(t, m, "a long key", strings.Clone("a long key"), "a long kez")
	})
	eachEntryMap(t, func(t *testing.T, m entryMap[float64, int]) { assertSameKeys(t, m, 0, math.Copysign(0, -1), 1) })
	eachEntryMap(t, func(t *testing.T, m entryMap[[20]string, int]) {
		assertSameKeys(t, m, [20]string{19: "a"}, [20]string{19: "a"}, [20]string{19: "b"})
	})
}

func orderedEntryMaps[K any](compare func(a, b K) int) map[string]entryMap[K, int] {
	b, s, r := new(btree.Map[K, int]), new(skiplist.Map[K, int]), new(rbtree.Map[K, int])
	if compare != nil {
		b, s, r = btree.NewFunc[K, int](compare), skiplist.NewFunc[K, int](compare), rbtree.NewFunc[K, int](compare)
	}
	return map[string]entryMap[K, int]{"btree": asEntryMap[K, int](b), "skiplist": asEntryMap[K, int](s), "rbtree": asEntryMap[K, int](r)}
}

func TestSameEntryIsAsTheMapComparesKeys(t *testing.T) {
	fold := func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) }
	forEach(t, orderedEntryMaps(fold), func(t *testing.T, m entryMap[string, int]) { assertSameKeys(t, m, "ann", "ANN", "bob") })
	forEach(t, orderedEntryMaps(func(a, b int) int { return a/10 - b/10 }), func(t *testing.T, m entryMap[int, int]) {
		assertSameKeys(t, m, 11, 12, 21)
	})
	now := time.Now()
	forEach(t, orderedEntryMaps[time.Time](nil), func(t *testing.T, m entryMap[time.Time, int]) {
		assertSameKeys(t, m, now, now.UTC().Round(0), now.Add(1))
	})
	forEach(t, orderedEntryMaps[float64](nil), func(t *testing.T, m entryMap[float64, int]) {
		assertSameKeys(t, m, math.NaN(), math.NaN(), 0)
	})

	var hashed hashmap.Map[float64, int] // in which a NaN equals nothing
	nan := hashed.Entry(math.NaN())
	for round := 1; round <= 2; round++ {
		require.NoError(t, tmds.Compute2(nan, nan, passOne))
		assert.Equal(t, slices.Concat(slices.Repeat([]int{-1}, round), slices.Repeat([]int{1}, round)), slices.Sorted(hashed.Values()))
		assert.Equal(t, 2*round, hashed.Len())
	}
}

func TestOneKeyOfTwoMapsIsTwoEntries(t *testing.T) {
	forEach(t, entryMaps[int, int](), func(t *testing.T, newMap func() entryMap[int, int]) {
		a, b := newMap(), newMap()
		require.NoError(t, tmds.Compute2(a.entry(1), b.entry(1), passOne))
		x, y := tmds.Load2(a.entry(1), b.entry(1))
		assert.Equal(t, []intSlot{slotOf(-1), slotOf(1)}, []intSlot{x, y})
	})
}

func TestZeroEntryPanics(t *testing.T) {
	var zero tmds.Entry[int, int]
	var x, y, z tmds.Var[int]
	for _, misuse := range []func(){
		func() { tmds.Load2(zero, x.Entry()) },
		func() { tmds.Load3(x.Entry(), zero, y.Entry()) },
		func() { tmds.Load4(x.Entry(), y.Entry(), z.Entry(), zero) },
		func() { _ = tmds.Compute2(zero, zero, passOne) },
		func() { _ = tmds.Compute2(x.Entry(), zero, passOne) },
		func() { _ = tmds.Compute3(zero, x.Entry(), y.Entry(), nil) },
		func() { _ = tmds.Compute4(x.Entry(), y.Entry(), z.Entry(), zero, nil) },
	} {
		assertMisuse(t, "zero Entry", misuse)
	}
	assert.Zero(t, x.Swap(1))
}

// A key that the map cannot hash or order panics as in a direct call, with nothing written.
func TestEntryWithABadKeyPanics(t *testing.T) {
	var v tmds.Var[int]
	var hashed hashmap.Map[any, int]
	for range 2 {
		bad := hashed.Entry([]int{})
		assert.Panics(t, func() { tmds.Load2(v.Entry(), bad) })
		assert.Panics(t, func() { _ = tmds.Compute2(v.Entry(), bad, passOne) })
		assert.Panics(t, func() { _ = tmds.Compute2(bad, bad, passOne) })
		hashed.Store(0, 0)
	}
	forEach(t, orderedEntryMaps[*int](nil), func(t *testing.T, m entryMap[*int, int]) {
		assertMisuse(t, "NewFunc", func() { tmds.Load2(v.Entry(), m.entry(nil)) })
		assertMisuse(t, "NewFunc", func() { _ = tmds.Compute2(v.Entry(), m.entry(nil), passOne) })
		assertMisuse(t, "NewFunc", func() { _ = tmds.Compute2(m.entry(nil), m.entry(nil), passOne) })
	})
	assert.Zero(t, v.Swap(1))
}

// The comparator panics in each of its calls in turn, the last of which plan the commit.
func TestComparatorThatPanicsInCompute2WritesNothing(t *testing.T) {
	left := 0
	forEach(t, orderedEntryMaps(func(a, b int) int {
		left--
		if left == 0 {
			panic("comparator")
		}
		return a - b
	}), func(t *testing.T, m entryMap[int, int]) {
		left = 0
		for key := range 50 {
			m.Store(2*key, key)
		}
		want := maps.Collect(m.All())
		for calls := 1; ; calls++ {
			left = calls
			if swallow(func() { _ = tmds.Compute2(m.entry(20), m.entry(61), swapSlots) }) == nil {
				require.Greater(t, calls, 2)
				break
			}
			require.Equal(t, want, maps.Collect(m.All()))
			require.Equal(t, len(want), m.Len())
		}
		left = 0
		assert.True(t, m.Contains(61) && !m.Contains(20))
	})
}

func TestCompute2CallbackMayWriteNeighbours(t *testing.T) {
	eachNodeSize(t, func(t *testing.T) {
		eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
			a.Store(50, 7)
			runs := 0
			require.NoError(t, tmds.Compute2(a.entry(50), b.entry(52), func(x, y intSlot) (intSlot, intSlot, error) {
				runs++
				for key := 1; key < 140; key += 2 {
					require.NoError(t, tmds.Compute2(a.entry(key), b.entry(-key), passOne))
				}
				return y, x, nil
			}))
			x, y := tmds.Load2(a.entry(50), b.entry(52))
			assert.Equal(t, []any{1, intSlot{}, slotOf(7)}, []any{runs, x, y})
		})
	})
}

func TestCompute2CallbackThatWritesItsOwnEntry(t *testing.T) {
	eachEntryMap(t, func(t *testing.T, m entryMap[int, int]) {
		var v tmds.Var[int]
		for name, own := range map[string]func(){
			"key": func() { m.Compute(1, func(n int, _ bool) (int, bool) { return n + 10, true }) },
			"Var": func() { v.Update(func(n int) int { return n + 10 }) },
		} {
			m.Clear()
			v.Store(0)
			compute := func(writes int) error {
				return tmds.Compute2(m.entry(1), v.Entry(), func(x, y intSlot) (intSlot, intSlot, error) {
					if writes > 0 {
						writes--
						own()
					}
					return passOne(x, y)
				})
			}
			require.NoError(t, compute(20), "for a while that is allowed")
			x, y := tmds.Load2(m.entry(1), v.Entry())
			assert.Equal(t, 200, x.Value()+y.Value(), name)

			assertMisuse(t, "callback", func() { _ = compute(math.MaxInt) })
			elsewhere(func() { assert.NoError(t, compute(0)) })
		}
	})
}

func TestCompute2InABodyIsATransactionOfItsOwn(t *testing.T) {
	eachEntryMap(t, func(t *testing.T, m entryMap[int, int]) {
		forEach(t, allRunners, func(t *testing.T, run runner) {
			m.Clear()
			assert.Same(t, errRefused, run(func(tmds.Tx) error {
				assert.NoError(t, tmds.Compute2(m.entry(1), m.entry(2), passOne))
				assert.NoError(t, tmds.Compute2(m.entry(1), m.entry(2), passOne))
				return errRefused
			}))
			assert.Equal(t, map[int]int{1: -2, 2: 2}, maps.Collect(m.All()))
		})
	})
}

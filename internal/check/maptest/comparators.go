package maptest

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func (s *suite) testComparators(t *testing.T) {
	typedBothWays(t, "DecidesOrderAndEquality", s.Anys, func(a, b any) int {
		// Any negative or positive number will do, not just -1 and +1.
		return 7 * strings.Compare(strings.ToLower(b.(string)), strings.ToLower(a.(string)))
	}, testCustomOrder)
	bothWays(t, "Panics", s.testComparatorPanics)
	bothWays(t, "MapChangesMidSearch", s.testChangeMidSearch)
	bothWays(t, "Inconsistent", s.testInconsistentComparator)
	if !s.Light {
		t.Run("SearchesAreLogarithmic", s.testLogarithmic)
	}
}

func testCustomOrder(t *testing.T, m tmds.Map[any, any]) {
	for i, k := range []string{"b", "a", "d", "c", "B"} {
		m.Store(k, i)
	}
	require.Equal(t, []any{"d", "c", "B", "a"}, slices.Collect(m.Keys()))
	require.Equal(t, []any{2, 3, 4, 1}, slices.Collect(m.Values()))
	ordered := m.(tmds.OrderedMap[any, any])
	k, _, _ := ordered.Floor("b")
	require.Equal(t, "B", k, "the stored key comes back, not the argument")
	require.Equal(t, 2, ordered.DeleteBetween("C", "A"))
	require.Equal(t, []any{"d", "a"}, slices.Collect(m.Keys()))
}

// boxedInts keeps comparisons cheap, for tests that make very many.
var boxedInts = codec[any]{
	encode: func(i int) any { return i },
	decode: func(v any) int {
		i, _ := v.(int)
		return i
	},
}

func (s *suite) orderedBy(compare func(a, b int) int) intMap {
	m := s.Anys.make(func(a, b any) int { return compare(a.(int), b.(int)) })
	return encoded(m, boxedInts, boxedInts)
}

// A tripwire is a comparator that runs a function in its nth call from now.
type tripwire struct {
	left int
	trip func()
}

func (w *tripwire) compare(a, b int) int {
	if w.left > 0 {
		if w.left--; w.left == 0 {
			w.trip()
		}
	}
	return cmp.Compare(a, b)
}

// disarm reports whether the wire was tripped.
func (w *tripwire) disarm() bool {
	tripped := w.left == 0
	w.left = 0
	return tripped
}

// searches returns ops that compare keys, around key, which is a multiple of 4.
func searches(key int) []op {
	return []op{
		{method: opLoad, key: key},
		{method: opStore, key: key, value: 1},
		{method: opStore, key: key + 1, value: 1},
		{method: opLoadAndDelete, key: key},
		{method: opCompute, key: key + 1, old: 1, value: 2},
		{method: opFloor, key: key + 1},
		{method: opHigher, key: key - 1},
		{method: opCountBetween, key: key, hi: key + 5},
		{method: opDeleteBetween, key: key, hi: key + 5},
	}
}

// testComparatorPanics panics in each comparison of an op in turn. The op
// then has no effect, even in a transaction that recovers and commits.
func (s *suite) testComparatorPanics(t *testing.T, way mode) {
	entries := series(0, 4, 80)
	wire := &tripwire{trip: func() { panic("comparator") }}
	for _, o := range append(searches(160), op{method: opDeleteBetween, key: 50, hi: 250}, op{method: opBetween, key: 150, hi: 170}) {
		m := s.orderedBy(wire.compare)
		store(m, entries)
		for n, tripped := 1, true; tripped; n += 1 + n/16 {
			var recovered any
			way.run(m, func(v view) {
				defer func() { recovered, tripped = recover(), wire.disarm() }()
				wire.left = n
				o.apply(v, true)
			})
			want := s.newModel(entries)
			if tripped {
				require.Equal(t, "comparator", recovered, o)
			} else {
				require.Nil(t, recovered, o)
				require.Greater(t, n, 1, "%v compared no keys", o)
				want.apply(o)
			}
			requireHolds(t, m, want.entries, "%v after a panic in comparison %d", o, n)
		}
	}
}

// testChangeMidSearch stops a search at each of its comparisons in turn, and
// rotates, splits, merges and unlinks the nodes that it stands in. The rival
// leaves the sought keys alone, so the search has just one right answer.
func (s *suite) testChangeMidSearch(t *testing.T, way mode) {
	const n = 64
	entries := series(4, 4, n)
	rng := rand.New(rand.NewPCG(1, 2))
	for round := range s.scale(24) {
		key := 4 * (2 + rng.IntN(n-2))
		rival := [][]op{
			{{method: opDelete, key: key - 4}},
			{{method: opDrain, hi: key}},
			{{method: opDrain, key: key + 5, hi: 4*n + 1}, {method: opDelete, key: key - 4}},
			{{method: opFill, key: max(0, key-80), hi: key - 1}, {method: opFill, key: key + 5, hi: key + 40}},
		}[round%4]
		for _, o := range searches(key) {
			want := s.newModel(entries)
			want.applyAll(rival)
			answer := want.apply(o)
			for at, tripped := 1, true; tripped; at++ {
				wire := new(tripwire)
				m := s.orderedBy(wire.compare)
				store(m, entries)
				interfere := asideOnce(func() { clash{m: m, rival: rival}.interfere(m) })
				wire.left, wire.trip = at, interfere
				var got result
				way.run(m, func(v view) { got = o.apply(v, true) })
				tripped = wire.disarm()
				interfere()
				const about = "%v with %v in comparison %d"
				requireSame(t, answer, got, about, o, rival, at)
				require.NoError(t, m.check(), about, o, rival, at)
				requireSame(t, result{entries: want.entries}, op{method: opAll}.apply(m, true), about, o, rival, at)
			}
		}
	}
}

// testInconsistentComparator allows any answers, but no hang or crash, and no
// entry that was never stored.
func (s *suite) testInconsistentComparator(t *testing.T, way mode) {
	rng := rand.New(rand.NewPCG(3, 4))
	lying := true
	m := s.orderedBy(func(a, b int) int {
		if lying && rng.IntN(4) == 0 {
			return rng.IntN(3) - 1
		}
		return cmp.Compare(a, b)
	})
	methods := []method{
		opStore, opStore, opStore, opStore, opLoadOrStore, opLoad, opDelete,
		opFloor, opHigher, opPopMin, opPopMax, opCountBetween, opDeleteBetween,
	}
	for range s.scale(3000) {
		key := rng.IntN(500)
		o := op{method: methods[rng.IntN(len(methods))], key: key, hi: key + 2, value: 1}
		way.run(m, func(v view) { o.apply(v, true) })
	}
	lying = false
	for _, v := range m.All() {
		require.Equal(t, 1, v)
	}
	m.Clear()
	store(m, series(0, 1, 100))
	requireHolds(t, m, series(0, 1, 100))
}

// testLogarithmic counts comparisons, which stand in for time.
func (s *suite) testLogarithmic(t *testing.T) {
	n := s.size(20_000)
	shuffled := series(0, 1, n)
	rand.New(rand.NewPCG(5, 6)).Shuffle(n, func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	for name, entries := range map[string][]entry{
		"ascending":  series(0, 1, n),
		"descending": series(n-1, -1, n),
		"random":     shuffled,
	} {
		comparisons := 0
		m := s.orderedBy(func(a, b int) int {
			comparisons++
			return cmp.Compare(a, b)
		})
		store(m, entries)
		require.Less(t, comparisons/n, 8*bits.Len(uint(n)), "comparisons in each %s insert", name)

		comparisons = 0
		require.Len(t, collect(m.All()), n)
		require.Less(t, comparisons/n, 4, "comparisons in each step of an iteration")
		require.NoError(t, m.check())
	}
}

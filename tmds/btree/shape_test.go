package btree

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
)

// shapeOf checks m, which has small keys and values, and returns what it found.
func shapeOf[K, V any](t *testing.T, m *Map[K, V]) survey[K, V] {
	t.Helper()
	s, err := m.inline.small.survey()
	require.NoError(t, err)
	return s
}

// multiples returns the first n multiples of step, from 0 on.
func multiples(step, n int) []int {
	keys := make([]int, n)
	for i := range keys {
		keys[i] = i * step
	}
	return keys
}

// filled stores each key in m, as its own value.
func filled(m *Map[int, int], keys []int) *Map[int, int] {
	for _, key := range keys {
		m.Store(key, key)
	}
	return m
}

func TestLayout(t *testing.T) {
	assert.LessOrEqual(t, unsafe.Sizeof(Map[int, int]{}), uintptr(128))
	if unsafe.Sizeof(uintptr(0)) < 8 {
		return
	}
	const mallocHeader = 8
	assert.EqualValues(t, 1024, mallocHeader+unsafe.Sizeof(engine.Var[node[int, ref]]{}))
	assert.LessOrEqual(t, mallocHeader+unsafe.Sizeof(engine.Var[node[string, int]]{}), uintptr(1536))
	assert.LessOrEqual(t, mallocHeader+unsafe.Sizeof(engine.Var[node[string, string]]{}), uintptr(2048))
	assert.EqualValues(t, 8, unsafe.Sizeof(entry[int, struct{}]{}))

	var g generation[int, int]
	assert.EqualValues(t, 64, unsafe.Offsetof(g.count))
	assert.EqualValues(t, 128, unsafe.Sizeof(g))
}

func TestCountBelowFindsEveryPosition(t *testing.T) {
	o := order.Of[int8](nil)
	_, n := newNode[int8, int](o.Greatest())
	var keys []int8
	for {
		for key := math.MinInt8; key <= math.MaxInt8; key++ {
			want, _ := slices.BinarySearch(keys, int8(key))
			require.Equal(t, want, n.countBelow(&o, o.Rank(int8(key))), "key %d of %v", key, keys)
		}
		if n.size == slots {
			return
		}
		keys = append(keys, int8(4*n.size-117)) // ends at MaxInt8
		n.insert(n.size, entry[int8, int]{key: keys[n.size]})
	}
}

// The greatest integer is also what vacant entries hold.
func TestGreatestKeyIsOrdinary(t *testing.T) {
	useNodeCapacity(t, 4)
	var m Map[uint8, int]
	for i := range 256 {
		m.Store(uint8(i), i)
		require.Equal(t, i == 255, m.Contains(255))
		_, _, ok := m.Ceiling(255)
		require.Equal(t, i == 255, ok)
	}
	for i := 255; i > 0; i-- {
		m.Delete(uint8(i))
		m.Delete(255)
		key, _, _ := m.Floor(255)
		require.EqualValues(t, i-1, key)
		require.Equal(t, i, shapeOf(t, &m).entries)
	}
}

func TestLeavesFillWell(t *testing.T) {
	const n = 20_000
	descending := multiples(-1, n)
	interleaved := multiples(1, n)
	for i := range interleaved {
		interleaved[i] += i % 4 * n
	}
	for name, c := range map[string]struct {
		keys []int
		fill float64
	}{
		"ascending":           {multiples(1, n), 0.95},
		"descending":          {descending, 0.95},
		"four ascending runs": {interleaved, 0.72},
		"random":              {rand.New(rand.NewPCG(1, 2)).Perm(n), 0.72},
	} {
		s := shapeOf(t, filled(New[int, int](), c.keys))
		assert.Greater(t, float64(s.entries)/float64(s.leaves*slots), c.fill, name)
	}
}

func TestStackAtASplitDoesNotThrash(t *testing.T) {
	m := filled(New[int, int](), multiples(1, slots))
	for range 10 {
		m.Store(slots, 0)
		m.PopMax()
		require.Equal(t, 2, shapeOf(t, m).leaves)
	}
}

func TestEveryChangeKeepsTheInvariants(t *testing.T) {
	for _, capacity := range []int{4, 5, 12} {
		useNodeCapacity(t, capacity)
		rng := rand.New(rand.NewPCG(3, uint64(capacity)))
		n := 20 * capacity
		var m Map[int, int]
		for i, key := range rng.Perm(n) {
			m.Store(key, key)
			require.Equal(t, i+1, shapeOf(t, &m).entries)
		}
		require.GreaterOrEqual(t, shapeOf(t, &m).height, 2)
		for i, key := range rng.Perm(n) {
			m.Delete(key)
			require.Equal(t, n-i-1, shapeOf(t, &m).entries)
		}
		require.Zero(t, shapeOf(t, &m).height)
	}
}

func TestCheckNoticesDamage(t *testing.T) {
	useNodeCapacity(t, 4)
	for name, damage := range map[string]func(engine.Tx, *generation[int, int]){
		"is not between": func(tx engine.Tx, g *generation[int, int]) { g.last.Modify(tx).entries[0].key = 0 },
		"vacant entry":   func(tx engine.Tx, g *generation[int, int]) { g.last.Modify(tx).entries[9].value = 1 },
		"node has 1":     func(tx engine.Tx, g *generation[int, int]) { g.last.Modify(tx).truncate(1, g.vacant()) },
		"count is":       func(tx engine.Tx, g *generation[int, int]) { g.count.Add(tx, 1) },
	} {
		m := filled(New[int, int](), multiples(1, 20))
		engine.Run(func(tx engine.Tx) { damage(tx, m.inline.small.root.Load(tx)) })
		assert.ErrorContains(t, m.check(), name)
	}
}

func TestSortedInsertComparesOnceAKey(t *testing.T) {
	const n = 20_000
	comparisons := 0
	m := NewFunc[int, int](func(a, b int) int {
		comparisons++
		return cmp.Compare(a, b)
	})
	m.Insert(slices.All(multiples(1, n)))
	assert.Less(t, comparisons, 2*n)
	assert.Equal(t, n, shapeOf(t, m).entries)
}

func TestInsertWhileTheSequenceUsesTheMap(t *testing.T) {
	useNodeCapacity(t, 4)
	var m Map[int, int]
	want := map[int]int{}
	m.Insert(func(yield func(int, int) bool) {
		for key := 0; key < 300 && yield(key, key); key++ {
			require.True(t, m.Contains(key))
			want[key] = key
			switch key % 50 {
			case 10: // ahead of the sequence, which then overwrites it
				m.Store(key+5, -1)
			case 20:
				m.DeleteBetween(key-9, key+1)
				for i := range 10 {
					delete(want, key-i)
				}
			}
			if key == 130 {
				m.Clear()
				clear(want)
			}
		}
	})
	require.Equal(t, len(want), shapeOf(t, &m).entries)
	for key, value := range m.All() {
		require.Equal(t, want[key], value, key)
	}
}

func TestLargeKeysAreBoxed(t *testing.T) {
	type key [64]int64
	m := NewFunc[key, int](func(a, b key) int { return cmp.Compare(a[0], b[0]) })
	for i := range 100 {
		m.Store(key{int64(i)}, i)
	}
	s, err := m.inline.large.survey()
	require.NoError(t, err)
	require.Equal(t, 100, s.entries)

	if !raceEnabled { // the detector makes sync.Pool drop what it is given
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			m.Load(key{50})
			m.Floor(key{50})
		}))
	}
}

func TestRangeStatementsDoNotAllocate(t *testing.T) {
	m := filled(New[int, int](), multiples(1, 200))
	sum := 0
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		for key := range m.Between(10, 150) {
			sum += key
		}
		for key := range m.All() {
			sum += key
		}
	}))
}

func TestNilComparatorPanics(t *testing.T) {
	assert.PanicsWithValue(t,
		"tmds: btree.NewFunc was given a nil comparator; pass one, or use New for the natural order",
		func() { NewFunc[int, int](nil) })
}

// A comparator that always gives one answer sends every search the same way.
func TestConstantComparatorsDoNotHang(t *testing.T) {
	useNodeCapacity(t, 4)
	for _, answer := range []int{-1, 1} {
		m := filled(NewFunc[int, int](func(int, int) int { return answer }), multiples(1, 100))
		require.Len(t, slices.Collect(m.Keys()), 100)
		deleted := m.DeleteBetween(0, 100)
		for range 100 {
			m.PopMin()
		}
		require.Zero(t, m.Len(), "after DeleteBetween reported %d", deleted)
	}
}

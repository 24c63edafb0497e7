package btree

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/maptest"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

// shapeOf checks m, and returns what it found.
func shapeOf[K, V any](t *testing.T, m *Map[K, V]) survey {
	t.Helper()
	s, err := m.s.survey()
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

func kindOf[K, V any]() *kind { return new(tree).kindOf((*types[K, V])(nil)) }

func TestLayout(t *testing.T) {
	assert.LessOrEqual(t, unsafe.Sizeof(Map[int, int]{}), uintptr(64))
	if unsafe.Sizeof(uintptr(0)) < 8 {
		return
	}
	const mallocHeader = 8
	size := func(f form) uintptr { return mallocHeader + f.layout.Holder.Size() }
	assert.EqualValues(t, 1024, size(kindOf[int, int]().inner))
	assert.EqualValues(t, 1024, size(kindOf[int, int]().leaf))
	assert.LessOrEqual(t, size(kindOf[string, string]().inner), uintptr(2048))
	assert.LessOrEqual(t, size(kindOf[string, string]().leaf), uintptr(2048))
	assert.LessOrEqual(t, size(kindOf[maptest.ID, struct{}]().leaf), uintptr(160))

	var g generation
	assert.EqualValues(t, 64, unsafe.Offsetof(g.count))
	assert.EqualValues(t, 128, unsafe.Sizeof(g))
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
		assert.Greater(t, float64(s.entries)/float64(s.leaves*tuning.NodeSlots), c.fill, name)
	}
}

func TestStackAtASplitDoesNotThrash(t *testing.T) {
	m := filled(New[int, int](), multiples(1, tuning.NodeSlots))
	for range 10 {
		m.Store(tuning.NodeSlots, 0)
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
	for name, damage := range map[string]func(node.Tx, *generation, page){
		"is not between": func(_ node.Tx, _ *generation, n page) { *(*int)(n.key(0)) = 0 },
		"vacant entry":   func(_ node.Tx, _ *generation, n page) { *(*int)(n.slot(9)) = 1 },
		"node has 1":     func(_ node.Tx, _ *generation, n page) { n.truncate(1) },
		"count is":       func(tx node.Tx, g *generation, _ page) { g.count.Add(tx, 1) },
	} {
		m := filled(New[int, int](), multiples(1, 20))
		g := at(m, 0).gen
		node.Run(func(tx node.Tx) { damage(tx, g, g.leaf.modify(tx, g.last)) })
		assert.ErrorContains(t, m.check(), name)
	}
	for name, damage := range map[string]func(page){
		"has the head":     func(n page) { *n.head(1)++ },
		"lacks the prefix": func(n page) { *n.stringKey(1) = "bb" },
	} {
		var m Map[string, string]
		m.Store("aa", "")
		m.Store("ab", "")
		g := shapeOf(t, &m).generation
		damage(page{&g.leaf, g.last.Payload()})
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
	s, err := m.s.survey()
	require.NoError(t, err)
	require.Equal(t, 100, s.entries)
	require.True(t, s.leaf.keys.Boxed)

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

func TestEntriesOfNoSize(t *testing.T) {
	m := NewFunc[struct{}, struct{}](func(_, _ struct{}) int { return 0 })
	m.Store(struct{}{}, struct{}{})
	node.Run(func(tx node.Tx) { m.In(tmds.Tx(tx)).Store(struct{}{}, struct{}{}) })
	require.Len(t, slices.Collect(m.Keys()), 1)
	m.Delete(struct{}{})
	require.Zero(t, shapeOf(t, m).entries)
}

func TestWriteThatChangesNoShapeCopiesNoLeaf(t *testing.T) {
	m := filled(New[int, int](), multiples(2, 150))
	leaf := at(m, 100).leaf.Node
	for _, op := range []mapop.Op{mapop.Replace, mapop.Remove, mapop.Insert} {
		var edited []pointer
		layout := at(m, 100).gen.leaf.layout
		apply := layout.Apply
		layout.Apply = func(payload pointer, e node.Edit, key, value pointer) {
			edited = append(edited, payload)
			apply(payload, e, key, value)
		}
		node.Run(func(tx node.Tx) {
			m.s.Apply(tx, &mapop.Write{Types: (*types[int, int])(nil), Op: op, Key: addressOf(100), Value: addressOf(1)})
		})
		layout.Apply = apply
		require.Equal(t, []pointer{leaf.Payload()}, edited, "op %d", op)
		require.Equal(t, op != mapop.Remove, m.Contains(100))
	}
}

package skiplist

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/tmds"
)

// These tests force interleavings on one goroutine: the rival's direct calls run inside
// a comparator, a draw of a height or a condition, none of which holds a lock.

// meddler runs a rival in place of the comparison of two values.
type meddler struct {
	*types[int, int]
	rival func()
}

func (m meddler) Equal(_, _ mem.Ptr) bool {
	m.rival()
	return true
}

// apply does op to key. If that is present, rival runs between the search and the write.
func apply(m *Map[int, int], key, value int, op mapop.Op, rival func()) (loaded bool) {
	old := unsafe.Pointer(new(int))
	w := mapop.Write{Types: &meddler{rival: rival}, Op: op, Key: unsafe.Pointer(&key), Value: unsafe.Pointer(&value), Old: old, Expected: old}
	loaded, _ = m.s.Apply(noTx, &w)
	return loaded
}

func useRandom(t *testing.T, source func() uint32) {
	old := random
	random = source
	t.Cleanup(func() { random = old })
}

// withHeight runs f, whose new towers have the given height if the list allows it.
// Each draw of a height begins with a call of first.
func withHeight(height int, first, f func()) {
	old, draws := random, 0
	defer func() { random = old }()
	random = func() uint32 {
		if draws == 0 {
			first()
		}
		if draws = (draws + 1) % height; draws != 0 {
			return 0
		}
		return math.MaxUint32
	}
	f()
}

// storeTall inserts key with a tower of exactly the given height.
func storeTall[K any](m *Map[K, int], key K, height int) {
	for { // each tower that is cut short makes room for one more level
		var levels int32 = minLevels
		if c := m.begin(); c.Generation != nil {
			levels = c.generation().levels.Load()
		}
		withHeight(height, func() {}, func() { m.Store(key, 0) })
		if int(levels) >= height {
			return
		}
		m.Delete(key)
	}
}

// once returns f, made to do nothing from its second call on, even from within the first.
func once(f func()) func() {
	done := false
	return func() {
		if !done {
			done = true
			f()
		}
	}
}

// eachHeight runs test for each pair of heights that short and general transactions write.
func eachHeight(t *testing.T, test func(t *testing.T, a, b int)) {
	for a := 1; a <= 4; a++ {
		for b := 1; b <= 4; b++ {
			t.Run(fmt.Sprint(a, "and", b), func(t *testing.T) { test(t, a, b) })
		}
	}
}

func requireKeys(t *testing.T, m *Map[int, int], keys ...int) {
	t.Helper()
	require.NoError(t, m.check())
	require.Equal(t, keys, slices.Collect(m.Keys()))
}

func TestStoreRacesDeleteOfItsKey(t *testing.T) {
	eachHeight(t, func(t *testing.T, before, own int) {
		var m Map[int, int]
		storeTall(&m, 10, before)
		storeTall(&m, 20, own)
		rival := once(func() { m.Delete(20) })
		loaded := apply(&m, 20, 7, mapop.Insert|mapop.Replace, rival)
		require.False(t, loaded)
		require.Equal(t, map[int]int{10: 0, 20: 7}, maps.Collect(m.All()))
		require.NoError(t, m.check())
	})
}

// The rival unlinks a tower that the insertion is about to link from, or to.
func TestInsertRacesDeleteOfANeighbour(t *testing.T) {
	eachHeight(t, func(t *testing.T, theirs, own int) {
		keys := []int{10, 20, 30, 40}
		for i, gone := range keys {
			var m Map[int, int]
			storeTall(&m, 0, 4)
			for _, key := range keys {
				storeTall(&m, key, map[bool]int{true: theirs, false: 1}[key == gone])
			}
			withHeight(own, once(func() { m.Delete(gone) }), func() { m.Store(25, 0) })
			requireKeys(t, &m, slices.Sorted(slices.Values(slices.Concat([]int{0, 25}, keys[:i], keys[i+1:])))...)
		}
	})
}

// The rival links a tower from one that the deletion is about to unlink, or to it.
func TestDeleteRacesInsertOfANeighbour(t *testing.T) {
	eachHeight(t, func(t *testing.T, theirs, own int) {
		for _, added := range []int{5, 15, 25, 35} {
			var m Map[int, int]
			storeTall(&m, 10, 1)
			storeTall(&m, 20, own)
			storeTall(&m, 30, 1)
			rival := once(func() { storeTall(&m, added, theirs) })
			apply(&m, 20, 0, mapop.Remove, rival)
			requireKeys(t, &m, slices.Sorted(slices.Values([]int{10, 30, added}))...)
		}
	})
}

// A deletion learns a tower's height from its search, which here has left the upper
// levels, or never had them, when the tower appears.
func TestDeleteFindsATowerInsertedBehindItsSearch(t *testing.T) {
	eachHeight(t, func(t *testing.T, first, height int) {
		rival := func() {}
		m := NewFunc[int, int](func(a, b int) int {
			if a == 20 && b == 40 {
				rival()
			}
			return cmp.Compare(a, b)
		})
		storeTall(m, 10, first)
		storeTall(m, 20, 2)
		storeTall(m, 30, 1)
		rival = once(func() { storeTall(m, 40, height) })
		_, loaded := m.LoadAndDelete(40)
		require.True(t, loaded)
		requireKeys(t, m, 10, 20, 30)
	})
}

// The search has decided to move to 20 when that is unlinked. Its links, were they not
// cut, would lead on, but not to what is inserted afterwards.
func TestSearchEntersAnUnlinkedTower(t *testing.T) {
	eachHeight(t, func(t *testing.T, gone, after int) {
		rival := func() {}
		m := NewFunc[int, int](func(a, b int) int {
			if a == 20 && b == 25 {
				rival()
			}
			return cmp.Compare(a, b)
		})
		storeTall(m, 10, 1)
		storeTall(m, 20, gone)
		storeTall(m, 30, after)
		rival = once(func() {
			m.Delete(20)
			m.Store(24, 0)
		})
		key, _, _ := m.Floor(25)
		require.Equal(t, 24, key)
	})
}

// A direct write that found its place before a Clear must not land in the old list.
func TestInsertRacesClear(t *testing.T) {
	for height := 1; height <= 5; height++ {
		var m Map[int, int]
		storeTall(&m, 10, 5)
		withHeight(height, once(m.Clear), func() { m.Store(20, 0) })
		requireKeys(t, &m, 20)
	}
}

// A transaction's private lanes must still fit the list when it commits.
func TestTransactionRacesEachWrite(t *testing.T) {
	heights := map[int]int{10: 3, 20: 1, 30: 2, 40: 1, 50: 4, 60: 1}
	eachHeight(t, func(t *testing.T, theirs, own int) {
		for ours := 5; ours <= 65; ours += 5 {
			for other := 5; other <= 65; other += 5 {
				var m Map[int, int]
				want := map[int]int{}
				for key, height := range heights {
					storeTall(&m, key, height)
					want[key] = 0
				}
				toggle := func(m tmds.Map[int, int], key, height int) {
					withHeight(height, func() {}, func() { m.Compute(key, func(_ int, had bool) (int, bool) { return 0, !had }) })
				}
				rival := once(func() { toggle(&m, other, theirs) })
				require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
					toggle(m.In(tx), ours, own)
					rival()
					return nil
				}))
				for _, key := range []int{other, ours} {
					if _, had := want[key]; had {
						delete(want, key)
					} else {
						want[key] = 0
					}
				}
				requireKeys(t, &m, slices.Sorted(maps.Keys(want))...)
			}
		}
	})
}

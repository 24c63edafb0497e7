package hashmap

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

// during runs work while another goroutine repeats noise.
func during(noise, work func()) {
	var stop atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop.Store(true)
	wg.Go(func() {
		for !stop.Load() {
			noise()
		}
	})
	work()
}

func rounds() int {
	if testing.Short() {
		return 5_000
	}
	return 200_000
}

// lockAndGiveUp locks c in a commit that is bound to fail.
func lockAndGiveUp(t *testing.T, c *node.Cell, stale node.Witness) {
	var b node.Batch
	b.Keep(stale, node.AnyKey)
	b.Edit(node.RefTo(c.Witness()), nil, node.Edit{}, node.AnyKey, nil, nil)
	assert.False(t, b.Commit())
}

// A witness is invalid while a failing commit has its cell locked, and then valid again.
func TestLocksThatChangeNothing(t *testing.T) {
	var m Map[int, int]
	m.Store(1, 1)
	var other Map[int, int]
	stale := other.s.root.Witness()
	other.Store(1, 1)
	head := m.s.root.Value.head(m.s.root.Value.slots[0].Value, 0)

	during(func() {
		lockAndGiveUp(t, head, stale)
		lockAndGiveUp(t, &m.s.root.Cell, stale)
	}, func() {
		for range rounds() {
			_, loaded := m.LoadOrStore(1, 2)
			if !loaded || !m.Contains(1) || m.Len() != 1 {
				require.Fail(t, "the only key went missing")
			}
		}
	})
}

// A snapshot may begin between a commit's locks and the linking of its overflow bucket.
func TestSnapshotBeginsDuringOverflow(t *testing.T) {
	useHashMask(t, 0)
	var m Map[int, int]
	for k := range bucketSlots {
		m.Store(k, k)
	}
	during(func() {
		m.Store(-1, 0)
		m.Delete(-1)
	}, func() {
		for range rounds() / 10 {
			require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
				n := 0
				for range m.In(tx).All() {
					n++
				}
				assert.Equal(t, m.In(tx).Len(), n)
				return nil
			}))
		}
	})
}

// Iteration order is hash order, so replaying it loads one segment at a time.
func TestDeleteAndReinsertInIterationOrder(t *testing.T) {
	var m Map[int, int]
	n := rounds() / 2
	for k := range n {
		m.Store(k, k)
	}
	var keys []int
	for k := range m.Keys() {
		if keys = append(keys, k); len(keys) < n { // the last key keeps the seed
			m.Delete(k)
		}
	}
	buckets, _ := shape(&m)
	require.Less(t, buckets, n/100+1<<tuning.SegmentOrder, "all but the last segment have shrunk")

	for i, k := range keys {
		if m.Store(k, k); i%(n/20) == 0 {
			_, longest := shape(&m)
			require.Less(t, longest, 2*skewedChain)
		}
	}
	require.NoError(t, m.check())
}

// shape returns the number of chains, and the entries in the longest.
func shape(m *Map[int, int]) (buckets, longest int) {
	d := m.s.root.Value
	for i := 0; d != nil && i < len(d.slots); {
		seg := d.slots[i].Value
		for j := range seg.size() {
			longest = max(longest, chainLength(node.Tx{}, d.head(seg, j), 1<<20))
		}
		buckets += seg.size()
		i += d.span(seg)
	}
	return buckets, longest
}

func TestWithCapacity(t *testing.T) {
	const n = 5000
	m := New[int, int](WithCapacity(n))
	before, _ := shape(m)
	require.GreaterOrEqual(t, before*growLoad/8, n)
	for k := range n {
		m.Store(k, k)
	}
	require.NoError(t, m.check())
	for k := range n {
		m.Delete(k)
	}
	after, _ := shape(m)
	require.LessOrEqual(t, after, 1, "an emptied table is given back")
	require.PanicsWithValue(t,
		"tmds: hashmap.WithCapacity was given a negative number; pass the number of entries to expect",
		func() { WithCapacity(-1) })
}

func TestIterationStartsAnywhere(t *testing.T) {
	var m Map[int, int]
	for k := range 1000 {
		m.Store(k, k)
	}
	firsts := make(map[int]bool)
	for range 100 {
		for k := range m.Keys() {
			firsts[k] = true
			break
		}
	}
	require.Greater(t, len(firsts), 50)
}

// Whether the keys that are left lie all over the table or, after deletion in iteration
// order, in one corner of it.
func TestFewKeysLeftTakeFewBuckets(t *testing.T) {
	useTinySegments(t)
	const n, left = 5000, 60
	for _, inOrder := range []bool{false, true} {
		var m Map[int, int]
		keys := make([]int, n)
		for k := range keys {
			keys[k] = k
			m.Store(k, k)
		}
		if inOrder {
			keys = slices.Collect(m.Keys())
		}
		for _, k := range keys[left:] {
			m.Delete(k)
		}
		buckets, longest := shape(&m)
		require.LessOrEqual(t, buckets, 4*left)
		require.Less(t, longest, skewedChain)
		require.NoError(t, m.check())
	}
}

func TestIterationAcrossNewHashFunctions(t *testing.T) {
	useTinySegments(t)
	const stay, passing = 40, 3000
	iterate := func(view tmds.Map[int, int]) {
		var got, want []int
		for k := range stay {
			want = append(want, k)
			view.Store(k, k)
		}
		for k := range view.Keys() {
			require.NotContains(t, got, k)
			if got = append(got, k); len(got)%10 != 0 {
				continue
			}
			for k := range passing {
				view.Store(-1-k, 0)
			}
			for k := range passing {
				view.Delete(-1 - k)
			}
		}
		require.ElementsMatch(t, want, got)
	}
	var direct, inTx Map[int, int]
	for _, m := range []*Map[int, int]{&direct, &inTx} {
		m.Store(0, 0)
		seed := m.s.root.Value.seed
		if m == &direct {
			iterate(m)
		} else {
			require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
				iterate(m.In(tx))
				return nil
			}))
		}
		require.NotEqual(t, seed, m.s.root.Value.seed, "the table was never rebuilt")
		require.NoError(t, m.check())
	}
}

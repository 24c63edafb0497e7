package hashmap

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/specstm"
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

// lockAndGiveUp locks v in a commit that is bound to fail.
func lockAndGiveUp[T any](t *testing.T, v *engine.Var[T], stale engine.Witness) {
	assert.False(t, specstm.Edit(specstm.Open(v), stale, nil, 0, func(*T) {}))
}

// A view is invalid while a failing commit has its Var locked, and then valid again.
func TestLocksThatChangeNothing(t *testing.T) {
	var m Map[int, int]
	m.Store(1, 1)
	var other engine.Var[int]
	stale := specstm.Open(&other).Witness()
	specstm.Write(&other, 1)
	head := &m.inline.root.Load(engine.Tx{}).slots[0].Load(engine.Tx{}).buckets[0]

	during(func() {
		lockAndGiveUp(t, head, stale)
		lockAndGiveUp(t, &m.inline.root, stale)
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
	var direct engine.Tx
	dir := m.inline.root.Load(direct)
	for i := 0; i < len(dir.slots); {
		seg := dir.slots[i].Load(direct)
		for j := range seg.buckets {
			longest = max(longest, chainLength(direct, &seg.buckets[j], 1<<20))
		}
		buckets += len(seg.buckets)
		i += 1 << (dir.depth() - seg.depth)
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
	require.Nil(t, m.inline.root.Load(engine.Tx{}).gen, "an emptied table is given back")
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

package rbtree

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/tmds"
)

// Most of these tests force interleavings on one goroutine: the rival's direct calls run
// inside a comparator, a condition or a body, none of which holds a lock.

// A rig is a map whose comparator can be made to run a rival.
type rig struct {
	*Map[int, int]
	wait  int // comparisons until the rival runs
	rival func()
}

func newRig(keys []int) *rig {
	r := new(rig)
	r.Map = NewFunc[int, int](func(a, b int) int {
		if r.wait--; r.wait == 0 {
			r.rival()
		}
		return cmp.Compare(a, b)
	})
	for _, key := range keys {
		r.Store(key, key)
	}
	return r
}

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
	w := mapop.Write{Types: &meddler{rival: rival}, Op: op, Key: unsafe.Pointer(&key), Value: unsafe.Pointer(&value), Old: old}
	if rival != nil {
		w.Expected = old
	}
	loaded, _ = m.s.Apply(noTx, &w)
	return loaded
}

// eachTree calls test with the keys, all even, of trees of many shapes.
func eachTree(test func(keys []int)) {
	rng := rand.New(rand.NewPCG(5, 6))
	largest := 14
	if testing.Short() {
		largest = 7
	}
	for n := 1; n <= largest; n++ {
		var keys []int
		for i := range n {
			keys = append(keys, 2*i+2)
		}
		test(keys)
		rng.Shuffle(n, func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
		test(keys)
	}
}

// eachPair calls test with each two keys that are in a tree of eachTree, or in its gaps.
func eachPair(test func(keys []int, ours, theirs int)) {
	eachTree(func(keys []int) {
		for ours := 1; ours <= 2*len(keys)+1; ours++ {
			for theirs := 1; theirs <= 2*len(keys)+1; theirs++ {
				if ours != theirs {
					test(keys, ours, theirs)
				}
			}
		}
	})
}

func requireToggled(t *testing.T, m *Map[int, int], keys []int, toggled ...int) {
	want := slices.Clone(keys)
	for _, key := range toggled {
		if i := slices.Index(want, key); i >= 0 {
			want = slices.Delete(want, i, i+1)
		} else {
			want = append(want, key)
		}
	}
	slices.Sort(want)
	if got, err := slices.Collect(m.Keys()), m.check(); err != nil || !slices.Equal(want, got) {
		t.Fatalf("toggling %v in %v gave %v, and check: %v", toggled, keys, got, err)
	}
}

// Each rotation and each move of a successor happens at each step of each search, and
// between each write's search and its rebalancing.
func TestWriteRacesEachWrite(t *testing.T) {
	eachPair(func(keys []int, ours, theirs int) {
		for wait := 1; ; wait++ {
			r := newRig(keys)
			r.wait, r.rival = wait, func() { toggle(r, theirs) }
			had := apply(r.Map, ours, ours, mapop.Insert|mapop.Remove, nil)
			if r.wait > 0 {
				return
			}
			require.Equal(t, ours%2 == 0, had)
			requireToggled(t, r.Map, keys, ours, theirs)
		}
	})
}

// A deletion opens the ancestors that it needs after its search, when they may have moved.
func TestDeleteRacesEachWriteAfterItsSearch(t *testing.T) {
	eachPair(func(keys []int, ours, theirs int) {
		if ours%2 == 0 {
			r := newRig(keys)
			require.True(t, apply(r.Map, ours, 0, mapop.Remove, sync.OnceFunc(func() { toggle(r, theirs) })))
			requireToggled(t, r.Map, keys, ours, theirs)
		}
	})
}

// A transaction's private nodes must still fit the tree when it commits.
func TestTransactionRacesEachWrite(t *testing.T) {
	eachPair(func(keys []int, ours, theirs int) {
		r := newRig(keys)
		rival := sync.OnceFunc(func() { toggle(r, theirs) })
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			toggle(r.In(tx), ours)
			rival()
			return nil
		}))
		requireToggled(t, r.Map, keys, ours, theirs)
	})
}

// The search for the top's successor is at each node on the way to it when the top is
// deleted, which moves the successor up behind the search.
func TestSearchOvertakenByItsKey(t *testing.T) {
	keys := rand.New(rand.NewPCG(7, 8)).Perm(300)
	for wait := 1; ; wait++ {
		r := newRig(keys)
		gone := look(r.Map, top(r.Map)).key
		r.wait, r.rival = wait, func() { r.Delete(gone) }
		require.True(t, r.Contains(gone+1), "in comparison %d", wait)
		if r.wait > 0 {
			require.Greater(t, wait, 4, "the successor was not deep")
			return
		}
	}
}

// After the top is deleted, a search for its key ends in the left subtree, at a node that
// has not changed. Only the nodes that the search drops show that it is too late.
func TestDroppedPathStillExtendsTheAttempt(t *testing.T) {
	r := newRig(rand.New(rand.NewPCG(9, 10)).Perm(300))
	gone := look(r.Map, top(r.Map)).key
	var deleted tmds.Var[bool]
	rival := sync.OnceFunc(func() {
		assert.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			r.In(tx).Delete(gone)
			deleted.In(tx).Store(true)
			return nil
		}))
	})
	runs := 0
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		runs++
		for key := range 20 { // gives the attempt a start that is later than the whole tree
			r.In(tx).Load(key)
		}
		wasDeleted := deleted.In(tx).Load()
		rival()
		assert.NotEqual(t, wasDeleted, r.In(tx).Contains(gone))
		return nil
	}))
	require.Equal(t, 2, runs)
}

func TestStoreRacesDeleteOfItsKey(t *testing.T) {
	eachTree(func(keys []int) {
		for _, key := range keys {
			// Deleting the key before may move this one up.
			for _, gone := range []int{key, key - 2} {
				r := newRig(keys)
				rival := sync.OnceFunc(func() { r.Delete(gone) })
				loaded := apply(r.Map, key, -1, mapop.Insert|mapop.Replace, rival)
				require.Equal(t, gone != key, loaded)
				require.Equal(t, -1, maps.Collect(r.All())[key])
				require.NoError(t, r.check())
			}
		}
	})
}

// A direct write that found its place before a Clear must not land in the old tree.
func TestInsertRacesClear(t *testing.T) {
	eachTree(func(keys []int) {
		for key := 1; key <= 2*len(keys)+1; key += 2 {
			for wait := 1; ; wait++ {
				r := newRig(keys)
				r.wait, r.rival = wait, r.Clear
				if r.Store(key, key); r.wait > 0 {
					break
				}
				requireToggled(t, r.Map, nil, key)
			}
		}
	})
}

// A search for an integer calls nothing that could stop it, so this one races freely.
func TestLookupsDuringRotations(t *testing.T) {
	const n, spacing = 8, 8
	var m Map[int, int]
	for i := range n {
		m.Store(i*spacing, i)
	}
	rounds := 200_000
	if testing.Short() {
		rounds = 5_000
	}
	var stop atomic.Bool
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop.Store(true)
	writer.Go(func() {
		for !stop.Load() {
			toggle(&m, rand.IntN(n)*spacing+1+rand.IntN(spacing-2))
		}
	})
	for round := range rounds {
		i := round % n
		if value, ok := m.Load(i * spacing); !ok || value != i {
			t.Fatalf("Load(%d) = %d, %t", i*spacing, value, ok)
		}
		if key, _, _ := m.Ceiling(i*spacing - 1); key != i*spacing {
			t.Fatalf("Ceiling(%d) = %d", i*spacing-1, key)
		}
	}
}

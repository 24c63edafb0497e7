package yardstick

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var shapes = map[string]func(Algorithm, int) *Set{
	"hash": NewHashSet, "skiplist": NewSkipList, "rbtree": NewRBTree,
}

func forEachSet(t *testing.T, bound int, test func(*testing.T, *Set)) {
	for _, alg := range Algorithms() {
		for name, newSet := range shapes {
			t.Run(alg.Name+"/"+name, func(t *testing.T) { test(t, newSet(alg, bound)) })
		}
	}
}

func TestSetsMatchAMap(t *testing.T) {
	const bound = 200
	forEachSet(t, bound, func(t *testing.T, s *Set) {
		h, model := s.NewHandle(), map[uint64]bool{}
		rng := rand.New(rand.NewPCG(1, 2))
		for _, insertPercent := range []int{90, 50, 0} {
			for i := range 1200 {
				key := rng.Uint64N(bound)
				require.Equal(t, model[key], h.Contains(key))
				if rng.IntN(100) < insertPercent {
					require.Equal(t, !model[key], h.Insert(key))
					model[key] = true
				} else {
					require.Equal(t, model[key], h.Remove(key))
					delete(model, key)
				}
				if i%20 == 0 {
					keys, err := s.Audit()
					require.NoError(t, err)
					require.Equal(t, slices.Sorted(maps.Keys(model)), keys)
				}
			}
		}
	})
}

// Odd keys come and go, reusing nodes all the time, while even keys stay put.
func TestSetsUnderContention(t *testing.T) {
	const bound = 64
	forEachSet(t, bound, func(t *testing.T, s *Set) {
		var balance [bound]atomic.Int64 // successful inserts less removes
		var missed atomic.Int64
		h := s.NewHandle()
		for key := uint64(0); key < bound; key += 2 {
			h.Insert(key)
			balance[key].Add(1)
		}
		hammer(func() func(*rand.Rand) {
			h := s.NewHandle()
			return func(rng *rand.Rand) {
				if key := rng.Uint64N(bound) | 1; h.Insert(key) {
					balance[key].Add(1)
				}
				if key := rng.Uint64N(bound) | 1; h.Remove(key) {
					balance[key].Add(-1)
				}
				if !h.Contains(rng.Uint64N(bound) &^ 1) {
					missed.Add(1)
				}
			}
		})
		assert.Zero(t, missed.Load())
		keys, err := s.Audit()
		require.NoError(t, err)
		for _, key := range keys {
			balance[key].Add(-1)
		}
		for key := range balance {
			assert.Zero(t, balance[key].Load(), "key %d", key)
		}
	})
}

func TestSetsDoNotAllocate(t *testing.T) {
	forEachSet(t, 64, func(t *testing.T, s *Set) {
		h := s.NewHandle()
		assert.Zero(t, testing.AllocsPerRun(20, func() {
			for key := range uint64(64) {
				h.Insert(key)
			}
			for key := range uint64(64) {
				h.Contains(key)
				h.Remove(key)
			}
		}))
	})
}

func TestAuditFindsDamage(t *testing.T) {
	for name, c := range map[string]struct {
		shape  string
		damage func(Memory)
	}{
		"moved chain": {"hash", func(m Memory) { m[1].Store(m[0].Load()) }},
		"cut level":   {"skiplist", func(m Memory) { m[skipNext+1].Store(0) }},
		"large head":  {"skiplist", func(m Memory) { m[m[skipNext].Load()+skipKey].Store(99) }},
		"red root":    {"rbtree", func(m Memory) { m[m[rbLeft].Load()+rbColor].Store(red) }},
		"large root":  {"rbtree", func(m Memory) { m[m[rbLeft].Load()+rbKey].Store(99) }},
		"cut subtree": {"rbtree", func(m Memory) { m[m[rbLeft].Load()+rbLeft].Store(0) }},
	} {
		s := shapes[c.shape](NOrec, 64)
		h := s.NewHandle()
		for key := range uint64(64) {
			h.Insert(key)
		}
		c.damage(s.mem)
		_, err := s.Audit()
		assert.Error(t, err, name)
	}
}

func TestSetLimits(t *testing.T) {
	s := NewHashSet(TL2, 8)
	h := s.NewHandle()
	assert.PanicsWithValue(t, "yardstick: key 8 is not below the set's bound of 8", func() { h.Insert(8) })
	for range MaxHandles - 1 {
		s.NewHandle()
	}
	assert.Panics(t, func() { s.NewHandle() })
}

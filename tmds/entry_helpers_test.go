package tmds_test

import (
	"testing"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

type intSlot = tmds.Slot[int]

func slotOf[V any](v V) tmds.Slot[V] { return tmds.Slot[V]{}.With(v) }

func swapSlots[V any](a, b tmds.Slot[V]) (tmds.Slot[V], tmds.Slot[V], error) { return b, a, nil }

// passOne moves 1 from the first slot to the second.
func passOne(from, to intSlot) (intSlot, intSlot, error) {
	return from.With(from.Value() - 1), to.With(to.Value() + 1), nil
}

// An entryMap is any of the four maps.
type entryMap[K, V any] struct {
	tmds.Map[K, V]
	entry func(K) tmds.Entry[K, V]
	in    func(tmds.Tx) tmds.Map[K, V]
}

func asEntryMap[K, V any, T tmds.Map[K, V]](m interface {
	tmds.Map[K, V]
	Entry(K) tmds.Entry[K, V]
	In(tmds.Tx) T
},
) entryMap[K, V] {
	return entryMap[K, V]{m, m.Entry, func(tx tmds.Tx) tmds.Map[K, V] { return m.In(tx) }}
}

// entryMaps returns a constructor for each of the maps.
func entryMaps[K comparable, V any]() map[string]func() entryMap[K, V] {
	return map[string]func() entryMap[K, V]{
		"hashmap":  func() entryMap[K, V] { return asEntryMap[K, V](new(hashmap.Map[K, V])) },
		"btree":    func() entryMap[K, V] { return asEntryMap[K, V](new(btree.Map[K, V])) },
		"skiplist": func() entryMap[K, V] { return asEntryMap[K, V](new(skiplist.Map[K, V])) },
		"rbtree":   func() entryMap[K, V] { return asEntryMap[K, V](new(rbtree.Map[K, V])) },
	}
}

// eachEntryMap runs test on an empty map of each kind.
func eachEntryMap[K comparable, V any](t *testing.T, test func(*testing.T, entryMap[K, V])) {
	forEach(t, entryMaps[K, V](), func(t *testing.T, newMap func() entryMap[K, V]) { test(t, newMap()) })
}

// eachEntryMapPair runs test on two empty maps of every two kinds, and on each kind of map twice over.
func eachEntryMapPair(t *testing.T, test func(t *testing.T, a, b entryMap[int, int])) {
	forEach(t, entryMaps[int, int](), func(t *testing.T, newMap func() entryMap[int, int]) {
		eachEntryMap(t, func(t *testing.T, b entryMap[int, int]) { test(t, newMap(), b) })
		t.Run("itself", func(t *testing.T) {
			m := newMap()
			test(t, m, m)
		})
	})
}

// eachNodeSize runs test with the usual nodes, and then with those that split and collide the most.
func eachNodeSize(t *testing.T, test func(*testing.T)) {
	t.Run("usual", test)
	capacity, order, mask, odds := tuning.NodeCapacity, tuning.SegmentOrder, tuning.HashMask, tuning.Promotion
	defer func() {
		tuning.NodeCapacity, tuning.SegmentOrder, tuning.HashMask, tuning.Promotion = capacity, order, mask, odds
	}()
	tuning.NodeCapacity, tuning.SegmentOrder, tuning.Promotion = 4, 1, tuning.Odds{Short: 3 << 30, Long: 3 << 30}
	t.Run("tiny", test)
	tuning.HashMask = 0
	t.Run("constant hashes", test)
}

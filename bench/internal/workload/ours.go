package workload

import (
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// Each map has an adapter of its own so that views and iterators have concrete
// types, as in a user's program, and need not escape to the heap.

// An ourStore is one of our maps.
type ourStore[K key, V value] interface {
	store[K, V]
	toggler[K, V]
	Clear()
}

func newOurs[K key, V value](structure string) ourStore[K, V] {
	switch structure {
	case HashMap:
		return ourHashMap[K, V]{hashmap.New[K, V]()}
	case BTree:
		return ourBTree[K, V]{btree.New[K, V]()}
	case SkipList:
		return ourSkipList[K, V]{skiplist.New[K, V]()}
	case RBTree:
		return ourRBTree[K, V]{rbtree.New[K, V]()}
	}
	panic("workload: no map is called " + structure)
}

// must is for errors that only a bug can cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

type ourHashMap[K key, V value] struct{ *hashmap.Map[K, V] }

func (m ourHashMap[K, V]) toggle(changes []change[K, V]) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		applyChanges(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

type ourBTree[K key, V value] struct{ *btree.Map[K, V] }

func (m ourBTree[K, V]) toggle(changes []change[K, V]) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		applyChanges(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

func (m ourBTree[K, V]) scan(from K, n int) (last K) {
	for last = range m.Ascend(from) {
		if n--; n == 0 {
			break
		}
	}
	return last
}

type ourSkipList[K key, V value] struct{ *skiplist.Map[K, V] }

func (m ourSkipList[K, V]) toggle(changes []change[K, V]) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		applyChanges(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

func (m ourSkipList[K, V]) scan(from K, n int) (last K) {
	for last = range m.Ascend(from) {
		if n--; n == 0 {
			break
		}
	}
	return last
}

type ourRBTree[K key, V value] struct{ *rbtree.Map[K, V] }

func (m ourRBTree[K, V]) toggle(changes []change[K, V]) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		applyChanges(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

func (m ourRBTree[K, V]) scan(from K, n int) (last K) {
	for last = range m.Ascend(from) {
		if n--; n == 0 {
			break
		}
	}
	return last
}

// Package ours puts the library's maps behind one interface for the workloads.
//
// Instantiating every map for every pair of types is most of the benchmark's
// build time. It is done here, out of the sight of importers, so that it is
// not done again for them or for their tests.
package ours

import (
	"cmp"
	"fmt"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// The structures.
const (
	HashMap  = "hashmap"
	BTree    = "btree"
	SkipList = "skiplist"
	RBTree   = "rbtree"
)

// A Map is one of the library's maps. An ordered one is also a [Scanner].
type Map[K, V any] interface {
	tmds.Map[K, V]
	Toggler[K, V]
}

// A Scanner is a map that is ordered.
type Scanner[K any] interface {
	// Scan visits up to n entries from a key upward, and returns the last key.
	Scan(from K, n int) (last K)
}

// A Toggler is a map that can change several keys at once.
type Toggler[K, V any] interface {
	// Toggle applies the changes in order, atomically.
	Toggle([]Change[K, V])
}

// A Change deletes its key if it is present, and otherwise inserts it.
type Change[K, V any] struct {
	Key     K
	Value   *V
	Deleted bool // the result
}

// Apply carries out changes through a map's own operations.
func Apply[K, V any](changes []Change[K, V], remove func(K) (V, bool), insert func(K, V)) {
	for i := range changes {
		c := &changes[i]
		if _, c.Deleted = remove(c.Key); !c.Deleted {
			insert(c.Key, *c.Value)
		}
	}
}

// Must panics on an error that only a bug can cause.
func Must(err error) {
	if err != nil {
		panic(err)
	}
}

// A Pair is a key that needs a comparator.
type Pair struct{ Major, Minor int }

// New returns an empty map, of one of the types that create lists.
func New[K, V any](structure string) Map[K, V] {
	return create(structure, Change[K, V]{}).(Map[K, V])
}

// create must not inline, or its callers would instantiate the maps too.
//
//go:noinline
func create(structure string, types any) any {
	switch types.(type) {
	case Change[int, int]:
		return adapt[int, int](structure)
	case Change[string, int]:
		return adapt[string, int](structure)
	case Change[int, [32]int64]:
		return adapt[int, [32]int64](structure)
	case Change[int, [128]int64]:
		return adapt[int, [128]int64](structure)
	case Change[int, [4]int64]:
		return adaptWide[[4]int64](structure)
	case Change[int, [8]int64]:
		return adaptWide[[8]int64](structure)
	case Change[int, [16]int64]:
		return adaptWide[[16]int64](structure)
	case Change[int, [17]int64]:
		return adaptWide[[17]int64](structure)
	case Change[Pair, int]:
		if structure == BTree {
			return bTree[Pair, int]{Used(btree.NewFunc[Pair, int](comparePairs))}
		}
	}
	panic(fmt.Sprintf("ours: no %s is built for %T", structure, types))
}

func comparePairs(a, b Pair) int {
	if a.Major != b.Major {
		return cmp.Compare(a.Major, b.Major)
	}
	return cmp.Compare(a.Minor, b.Minor)
}

// Each map has an adapter of its own so that views and iterators have concrete
// types, as in a user's program, and need not escape to the heap.
func adapt[K cmp.Ordered, V any](structure string) Map[K, V] {
	switch structure {
	case HashMap:
		return hashMap[K, V]{Used(hashmap.New[K, V]())}
	case BTree:
		return bTree[K, V]{Used(btree.New[K, V]())}
	case SkipList:
		return skipList[K, V]{Used(skiplist.New[K, V]())}
	case RBTree:
		return rbTree[K, V]{Used(rbtree.New[K, V]())}
	}
	panic("ours: no map is called " + structure)
}

// adaptWide builds only the maps that keep many values in a node, and whose
// speed therefore turns on the size of one.
func adaptWide[V any](structure string) Map[int, V] {
	switch structure {
	case HashMap:
		return hashMap[int, V]{Used(hashmap.New[int, V]())}
	case BTree:
		return bTree[int, V]{Used(btree.New[int, V]())}
	}
	panic(fmt.Sprintf("ours: no %s is built for values of %T", structure, *new(V)))
}

type hashMap[K cmp.Ordered, V any] struct{ *hashmap.Map[K, V] }

func (m hashMap[K, V]) Toggle(changes []Change[K, V]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		Apply(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

type bTree[K, V any] struct{ *btree.Map[K, V] }

func (m bTree[K, V]) Toggle(changes []Change[K, V]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		Apply(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

func (m bTree[K, V]) Scan(from K, n int) (last K) {
	for last = range m.Ascend(from) {
		if n--; n == 0 {
			break
		}
	}
	return last
}

type skipList[K cmp.Ordered, V any] struct{ *skiplist.Map[K, V] }

func (m skipList[K, V]) Toggle(changes []Change[K, V]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		Apply(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

func (m skipList[K, V]) Scan(from K, n int) (last K) {
	for last = range m.Ascend(from) {
		if n--; n == 0 {
			break
		}
	}
	return last
}

type rbTree[K cmp.Ordered, V any] struct{ *rbtree.Map[K, V] }

func (m rbTree[K, V]) Toggle(changes []Change[K, V]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		view := m.In(tx)
		Apply(changes, view.LoadAndDelete, view.Store)
		return nil
	}))
}

func (m rbTree[K, V]) Scan(from K, n int) (last K) {
	for last = range m.Ascend(from) {
		if n--; n == 0 {
			break
		}
	}
	return last
}

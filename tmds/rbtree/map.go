// Package rbtree provides a concurrent red-black tree that takes part in transactions.
//
// A [Map] is an ordered map with the methods of sync.Map, neighbour queries and
// ranges. A read takes no lock and writes no shared memory, and a write locks only
// the nodes that it relinks or recolours. [Map.In] offers the same methods inside a
// transaction of package tmds.
//
// Package btree has the same methods, with more examples, and for most uses is faster and smaller.
// Transactions on a red-black tree conflict over a few entries, not over whole leaves.
package rbtree

//go:generate go run ../../internal/container/mapgen -ordered

import (
	"cmp"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
)

// A Map is an ordered map that is safe for concurrent use. Each method is atomic by
// itself. It implements [tmds.OrderedMap].
//
// The zero Map is empty and ready to use if K has a natural order, as [tmds.OrderedMap]
// defines it: numbers, strings, times, and arrays and structs of such things do.
// Other keys need [NewFunc]. A Map must not be copied.
type Map[K, V any] struct {
	_ [0]*mapop.Pair[K, V] // so that maps of different types do not convert to one another
	s tree

	takers mapop.Takers
}

// New returns an empty Map whose keys are ordered as by [cmp.Compare]: a NaN equals a
// NaN and is less than any number, and -0 equals +0.
func New[K cmp.Ordered, V any]() *Map[K, V] { return new(Map[K, V]) }

// NewFunc returns an empty Map whose keys are ordered by compare, which returns a
// negative number, zero or a positive one as a is less than, equal to or greater
// than b. It panics if compare is nil.
//
// compare is called from many goroutines, with no lock held. If it panics, the
// method that called it has changed nothing. If it is not a consistent order,
// the map gives wrong answers but stays safe to use.
func NewFunc[K, V any](compare func(a, b K) int) *Map[K, V] {
	if compare == nil {
		panic("tmds: rbtree.NewFunc was given a nil comparator; pass one, or use New for the natural order")
	}
	m := new(Map[K, V])
	m.s.Compare = linked.Comparing(compare)
	return m
}

// CompareCopies is that of linked.Types.
func (*types[K, V]) CompareCopies() linked.Comparator { return linked.Comparing(order.Func[K]()) }

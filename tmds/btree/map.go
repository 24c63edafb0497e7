// Package btree provides a concurrent ordered map that takes part in transactions.
// It is the fastest and smallest of the ordered maps, and the one to pick first.
//
// Used alone, a [Map] is a sorted sync.Map with range and neighbour queries. A read
// takes no lock and writes no shared memory, and most writes lock one leaf of a
// B+tree. [Map.In] offers the same methods inside a transaction of package tmds.
//
// Transactions conflict by leaf, that is, on runs of up to 62 adjacent keys. Where
// writers crowd on a few neighbouring keys, packages skiplist and rbtree, which
// have a node for each key, re-run fewer of them.
package btree

//go:generate go run ../../internal/container/mapgen -ordered -bulk -typed

import (
	"cmp"

	"github.com/go-tmds/stm/internal/container/mapop"
)

// A Map is an ordered map that is safe for concurrent use. Each method is atomic by
// itself. It implements [tmds.OrderedMap].
//
// A deleted key may stay in use as a separator between nodes, until the map is empty
// at the latest. So never change what a key points to, even after deleting it.
//
// The zero Map is empty and ready to use if K has a natural order, as [tmds.OrderedMap]
// defines it: numbers, strings, times, and arrays and structs of such things do.
// Other keys need [NewFunc]. A Map must not be copied.
type Map[K, V any] struct {
	_ [0]*mapop.Pair[K, V] // so that maps of different types do not convert to one another
	s tree

	takers mapop.Takers
}

// New returns an empty Map that orders keys as [cmp.Compare] does: a NaN equals a NaN
// and is less than any number, and -0 equals +0.
func New[K cmp.Ordered, V any]() *Map[K, V] { return new(Map[K, V]) }

// NewFunc returns an empty Map that orders keys by cmp, which returns a negative
// number, zero or a positive one as a is less than, equal to or greater than b.
//
// cmp is called from many goroutines at once, with no lock held. If it panics, the
// call that ran it has no effect. If it is not a consistent order, the map may give
// wrong answers. NewFunc panics if cmp is nil.
func NewFunc[K, V any](cmp func(a, b K) int) *Map[K, V] {
	if cmp == nil {
		panic("tmds: btree.NewFunc was given a nil comparator; pass one, or use New for the natural order")
	}
	return &Map[K, V]{s: tree{custom: searchBy(cmp)}}
}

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

//go:generate go run ../../internal/container/mapgen -ordered -bulk

import (
	"cmp"
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// A Map is an ordered map that is safe for concurrent use. Each method is atomic by
// itself. It implements [tmds.OrderedMap].
//
// A deleted key may stay in use as a separator between nodes, until the map is empty
// at the latest. So never change what a key points to, even after deleting it.
//
// The zero Map is empty and ready to use if K's underlying type is ordered, and sorts
// as one from [New] does. Other keys need [NewFunc]. A Map must not be copied.
type Map[K, V any] struct {
	_ [0]*mapop.Pair[K, V] // so that maps of different types do not convert to one another
	s tree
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

// searchByMethod returns the search for keys that have a Compare method.
func (*types[K, V]) searchByMethod() searcher { return searchBy(order.Method[K]()) }

// seq yields entries straight from a leaf's arrays, and calls the scanner only between leaves.
// It is shaped for the compiler, which inlines it into a range statement, and the statement's
// body into it. That needs the closure to stay small and to call yield in one place.
func (m *Map[K, V]) seq(tx engine.Tx, from, to *K, dir mapop.Direction) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		var s scanner
		var first, last K
		var firstValue V
		more := s.start(&m.s, (*types[K, V])(nil), core.Tx(tx), raw.Lend(pointer(from)), raw.Lend(pointer(to)), dir,
			raw.Hide(pointer(&first)), raw.Hide(pointer(&firstValue)))
		for more {
			key, value, i := first, firstValue, s.leaf.index
			for {
				if last = key; !yield(key, value) {
					return
				}
				if i += s.step; uint(i) >= uint(s.run) {
					break
				}
				if key, value = core.Peek(nth[K](s.keys, i)), core.Peek(nth[V](s.values, i)); !s.current() {
					break
				}
			}
			more = s.next(i, raw.Hide(pointer(&last)))
		}
	}
}

func (m *Map[K, V]) scan(tx engine.Tx, from, to *K, dir mapop.Direction, yield func(K, V) bool) {
	m.seq(tx, from, to, dir)(yield)
}

// insert stores each entry before it asks for the next, since seq may use the map.
func (m *Map[K, V]) insert(seq iter.Seq2[K, V]) {
	for key, value := range seq {
		if !m.s.tryAppend(raw.Lend(pointer(&key)), raw.Lend(pointer(&value))) {
			m.Store(key, value)
		}
	}
}

// Package hashmap provides a concurrent hash map that takes part in transactions.
//
// Used alone, a [Map] is a typed replacement for sync.Map, with an exact Len. A read
// takes no lock and writes no shared memory, a write locks one bucket, and the map
// grows and shrinks about a thousand entries at a time. [Map.In] offers the same
// methods inside a transaction of package tmds, where conflicts are by bucket, and so
// now and then between unrelated keys.
package hashmap

//go:generate go run ../../internal/container/mapgen -typed

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Map is an unordered map that is safe for concurrent use. Each method is atomic
// by itself. It implements [tmds.Map].
//
// Keys compare as in a built-in map: an unhashable key panics, +0 equals -0, and a
// NaN can be stored but never found.
//
// The zero Map is empty and ready to use. A Map must not be copied.
type Map[K comparable, V any] struct {
	s typedTable[K, V]
}

// An Option configures a Map made by [New].
type Option func(*options)

type options struct {
	capacity int
}

// WithCapacity makes room for about n entries at once. It is only a hint: deletions
// and Clear give unused room back. It panics if n is negative.
func WithCapacity(n int) Option {
	if n < 0 {
		panic("tmds: hashmap.WithCapacity was given a negative number; pass the number of entries to expect")
	}
	return func(o *options) { o.capacity = n }
}

// New returns an empty Map.
func New[K comparable, V any](opts ...Option) *Map[K, V] {
	m := new(Map[K, V])
	(*table)(&m.s).configure((*types[K, V])(nil), opts)
	return m
}

func (t *table) configure(types mapop.Types, opts []Option) {
	if len(opts) == 0 {
		return
	}
	var o options
	for _, opt := range opts {
		opt(&o)
	}
	if o.capacity > 0 {
		node.InitRoot(&t.root, newDirectory(newGeneration(types, 0), orderFor(min(o.capacity, maxReserve), reserveLoad)))
	}
}

// maxReserve bounds what a hint may allocate.
const maxReserve = 1 << 27

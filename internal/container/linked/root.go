// Package linked holds what the skip list and the red-black tree share. Both give each
// entry a node of its own, laid out by a [Format], and hang their nodes from a [Root].
// An operation goes through a [Cursor], and writes several nodes through a [Plan].
//
// Both keep these invariants:
//
//  1. Every operation keeps the Root as a witness, so Clear need only replace it.
//  2. An entry stays in its node for life, and its key is only ever replaced by an equal one.
//  3. The commit that unlinks a node cuts its links. Otherwise a snapshot's pre-image of a
//     link to it would keep alive a chain of all the nodes removed since.
//
// A link is validated before the node at its end is touched. Only that orders the node's
// allocation before the access, as the race detector requires.
//
// The zero Tx means a direct call, so that each algorithm is written once. A result of
// false means that a witness proved invalid: nothing was written, and the operation
// starts again. It must be passed on, and not left to a later check: the witness of a locked
// cell is valid again if the lock's holder gives up.
package linked

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Root is all that an empty map consists of.
type Root struct {
	current node.Var[*Generation] // nil until the first insertion

	Compare Comparator // nil for the natural order; immutable
}

// A Generation is what lasts from the first insertion until Clear.
type Generation struct {
	Order
	*Format
	Head  *node.Cell // a node with no entry, where searches start
	count node.Counter
}

// PeekIntegers begins a direct read that gives up if it meets a writer. It returns r's generation
// if that has integer keys, and otherwise nil.
func (r *Root) PeekIntegers() (*Generation, node.Witness) {
	w := r.current.Witness()
	if g := mem.Peek(&r.current.Value); g != nil && w.Valid() && g.kind.isInteger() {
		return g, w
	}
	return nil, w
}

// order panics if the keys have none.
func (r *Root) order(t mapop.Types) Order {
	if r.Compare != nil {
		return Order{compare: r.Compare}
	}
	return *naturalOrders.Of(t, naturalOrder)
}

// Start gives r a generation if it has none. newGeneration returns one with its Format and its Head.
//
// In a direct call it does nothing. The caller's try then fails until Search goes on in a transaction,
// so that the generation and its first entry are one commit, which waits for one Irrevocably at most.
func (r *Root) Start(t mapop.Types, tx node.Tx, newGeneration func() *Generation) {
	if !tx.Direct() && node.Load(tx, &r.current) == nil {
		node.Store(tx, &r.current, r.complete(t, newGeneration(), 0))
	}
}

// complete prepares a new generation that has n entries.
func (r *Root) complete(t mapop.Types, g *Generation, n int) *Generation {
	g.Order = r.order(t)
	g.count.Init(n)
	return g
}

// Len returns the number of entries.
func (r *Root) Len(t mapop.Types, tx node.Tx) int {
	n, empty := node.Len(tx, &r.current, func(g *Generation) *node.Counter { return &g.count })
	if empty {
		r.order(t)
	}
	return n
}

// Clear drops every entry.
func (r *Root) Clear(t mapop.Types, tx node.Tx) {
	if node.Load(tx, &r.current) != nil {
		node.Store(tx, &r.current, nil)
	} else {
		r.order(t)
	}
}

// SameKey is that of mapop.Source.
func (r *Root) SameKey(t mapop.Types, a, b mem.Ptr) bool {
	var compare Comparator
	if g := node.Load(node.Tx{}, &r.current); g != nil {
		compare = g.compare
	} else {
		compare = r.order(t).compare
	}
	sign, _ := compare(node.Constant(), a, b)
	return sign == 0
}

// Clone fills dst, which is zero, from a snapshot of r. The function duplicate returns a
// generation, as for Start, with the entries of g, and their number.
func (r *Root) Clone(t mapop.Types, dst *Root, duplicate func(snapshot node.Tx, g *Generation) (*Generation, int)) {
	dst.Compare = r.Compare
	var clone *Generation
	var n int
	node.Snapshot(func(tx node.Tx) {
		if g := node.Load(tx, &r.current); g != nil {
			clone, n = duplicate(tx, g)
		}
	})
	if clone != nil {
		node.InitRoot(&dst.current, dst.complete(t, clone, n))
	}
}

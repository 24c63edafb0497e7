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
	"reflect"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// A Root is all that an empty map consists of.
type Root struct {
	cell    core.Cell
	current *Generation // the cell's payload; nil until the first insertion

	Compare Comparator // nil for the natural order; immutable
}

var rootLayout = core.LayoutOf(reflect.TypeFor[*Generation]())

// A Generation is what lasts from the first insertion until Clear.
type Generation struct {
	Order
	*Format
	Head  *core.Cell // a node with no entry, where searches start
	count core.Counter
}

// Glance begins a direct read that gives up if it meets a writer. It returns r's generation
// if that has integer keys, and otherwise nil.
func (r *Root) Glance() (*Generation, core.Witness) {
	w := r.cell.Glance()
	if g := core.Peek(&r.current); g != nil && w.Valid() && g.kind.isInteger() {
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

// Start gives r the generation g, which has its Format, its Head and n entries, unless r
// has got one since c, which found none, began.
func (r *Root) Start(c *Cursor, t mapop.Types, g *Generation, n int) bool {
	g.Order = r.order(t)
	g.count.Init()
	if !c.Tx.Direct() {
		*generationAt(c.Tx.Overwrite(&r.cell, rootLayout)) = g
		g.add(c.Tx, n)
		return true
	}
	version := c.root.Lock(rootLayout, core.Witness{}, &g.count, n)
	if version == 0 {
		return false
	}
	r.current = g
	r.cell.Publish(version, core.Anything)
	return true
}

func (g *Generation) add(tx core.Tx, delta int) {
	if delta != 0 {
		g.count.Add(tx, delta)
	}
}

// Len returns the number of entries.
func (r *Root) Len(t mapop.Types, tx core.Tx) (n int) {
	core.Search(tx, func(tx core.Tx) bool {
		var c Cursor
		ok := c.Begin(r, t, tx)
		if n = 0; ok && c.Generation != nil {
			n = c.count.Load(tx)
		}
		return ok && c.Current()
	})
	return n
}

// Clear drops every entry.
func (r *Root) Clear(t mapop.Types, tx core.Tx) {
	if core.Load[*Generation](tx, &r.cell) != nil {
		*generationAt(tx.Overwrite(&r.cell, rootLayout)) = nil
	} else {
		r.order(t)
	}
}

// Clone fills dst, which is zero, from a snapshot of r. The function duplicate returns a
// generation for Start with the entries of g, and their number.
func (r *Root) Clone(t mapop.Types, dst *Root, duplicate func(snapshot core.Tx, g *Generation) (*Generation, int)) {
	dst.Compare = r.Compare
	var clone *Generation
	var n int
	core.RunSnapshot(func(tx core.Tx) {
		if g := core.Load[*Generation](tx, &r.cell); g != nil {
			clone, n = duplicate(tx, g)
		}
	})
	if clone == nil {
		return
	}
	// It takes a commit, or older snapshots could reach nodes that are too new for them.
	core.Search(core.Tx{}, func(tx core.Tx) bool {
		var c Cursor
		return c.Begin(dst, t, tx) && dst.Start(&c, t, clone, n)
	})
}

// Package linked holds what the skip list and the red-black tree share. Both give
// each entry a node of its own, hang their nodes from a [Root], and write them
// through a [Plan].
//
// Everything here takes the zero Tx to mean a direct call, so that each algorithm is
// written once. A result of false means that a view proved invalid: nothing was
// written, and the operation starts again.
package linked

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/specstm"
)

// A Root is all that an empty map consists of. Every operation keeps Current as a
// witness, so Clear need only replace it.
type Root[K, H any] struct {
	Current engine.Var[*Generation[K, H]] // nil until the first insertion
	Compare func(a, b K) int              // nil for the natural order; immutable
}

// A Generation is what lasts from the first insertion until Clear.
type Generation[K, H any] struct {
	Order order.Order[K]
	Head  H // where searches start
	count engine.Counter
}

// An Anchor is a Generation, or nil for none, and the view of the Root that led to it.
type Anchor[K, H any] struct {
	*Generation[K, H]
	root Ref[*Generation[K, H]]
}

// Valid reports whether a's Generation is still the current one.
func (a Anchor[K, H]) Valid() bool { return a.root.View.Valid() }

// Open returns the current Generation, and keeps the witness of that. It panics if
// K has no order.
func (r *Root[K, H]) Open(tx engine.Tx) (Anchor[K, H], bool) {
	view := specstm.Open(&r.Current)
	if g := engine.Peek(view.Ptr()); Direct(tx) && g != nil && view.Valid() {
		return Anchor[K, H]{g, Ref[*Generation[K, H]]{&r.Current, view}}, true
	}
	view = r.Current.Open(tx)
	a := Anchor[K, H]{engine.Peek(view.Ptr()), Ref[*Generation[K, H]]{&r.Current, view}}
	if a.Generation == nil {
		order.Of(r.Compare)
	}
	return a, view.Keep(tx)
}

// Start gives r an empty Generation, if it still has none, as it had when a was
// opened. The function setUp fills in the head.
func (r *Root[K, H]) Start(tx engine.Tx, a Anchor[K, H], setUp func(head *H)) {
	g := &Generation[K, H]{Order: order.Of(r.Compare)}
	g.count.Init()
	setUp(&g.Head)
	if Direct(tx) {
		specstm.Edit(a.root.View, engine.Witness{}, nil, 0, func(p **Generation[K, H]) { *p = g })
	} else {
		r.Current.Store(tx, g)
	}
}

// Len returns the number of entries.
func (r *Root[K, H]) Len(tx engine.Tx) (n int) {
	engine.Search(tx, func(tx engine.Tx) bool {
		a, ok := r.Open(tx)
		if n = 0; ok && a.Generation != nil {
			n = a.count.Load(tx)
		}
		return ok && a.Valid()
	})
	return n
}

// Clear drops every entry.
func (r *Root[K, H]) Clear(tx engine.Tx) {
	if r.Current.Load(tx) != nil {
		r.Current.Store(tx, nil)
	} else {
		order.Of(r.Compare)
	}
}

// Direct reports whether tx stands for a direct call.
func Direct(tx engine.Tx) bool { return tx == engine.Tx{} }

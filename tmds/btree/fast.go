package btree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/specstm"
)

// The functions here are direct calls on integer keys that meet no writer. They need no
// cursor and never wait. Whatever is out of the ordinary they leave to the general code.

// locate returns the leaf for the key with this rank and the key's position there, which
// is good if the leaf proves valid, and whether the leaf is the top.
func (g *generation[K, V]) locate(rank uint64) (leaf engine.View[node[K, V]], i int, alone, ok bool) {
	view := specstm.Open(&g.top)
	top := engine.Peek(view.Ptr())
	if !view.Valid() {
		return leaf, 0, false, false
	}
	if top.height == 0 {
		leaf = specstm.Open(deref[K, V](top.node))
		return leaf, leaf.Ptr().countBelow(&g.order, rank), true, view.Valid()
	}
	parent := specstm.Open(deref[K, ref](top.node))
	ok = view.Valid()
	for level := top.height; ok; level-- {
		i = parent.Ptr().countBelow(&g.order, rank)
		if uint(i) >= slots {
			break
		}
		// A ref is one word, so it is nil or some node of the level below: safe to open.
		child := engine.Peek(&parent.Ptr().entries[i].value)
		if child.p == nil {
			break
		}
		if level == 1 {
			willSearch[K, V](child)
			leaf = specstm.Open(deref[K, V](child))
			ok = parent.Valid()
			return leaf, leaf.Ptr().countBelow(&g.order, rank), false, ok
		}
		next := specstm.Open(deref[K, ref](child))
		parent, ok = next, parent.Valid()
	}
	return leaf, 0, false, false
}

// load is a short read-only transaction on the root and a leaf.
func (s *store[K, V]) load(key K) (value V, found bool) {
	root := specstm.Open(&s.small.root)
	if g := engine.Peek(root.Ptr()); g != nil && root.Valid() && g.order.IsInteger() {
		rank := g.order.Rank(key)
		if leaf, i, _, ok := g.locate(rank); ok {
			n := leaf.Ptr()
			if i < engine.Peek(&n.size) && g.order.Rank(engine.Peek(&n.entries[i].key)) == rank {
				value, found = engine.Peek(&n.entries[i].value), true
			}
			if leaf.Valid() && root.Valid() { // linearized here
				return value, found
			}
		}
	}
	return s.loadIn(engine.Tx{}, key)
}

// apply is a short transaction that writes a leaf and reads the root.
func (s *store[K, V]) apply(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	root := specstm.Open(&s.small.root)
	g := engine.Peek(root.Ptr())
	if g == nil || !root.Valid() || !g.order.IsInteger() {
		return s.applySlow(key, value, op, cond)
	}
	rank := g.order.Rank(key)
	leaf, i, alone, ok := g.locate(rank)
	if !ok {
		return s.applySlow(key, value, op, cond)
	}
	n := leaf.Ptr()
	size := engine.Peek(&n.size)
	if i < size && g.order.Rank(engine.Peek(&n.entries[i].key)) == rank {
		old, loaded = engine.Peek(&n.entries[i].value), true
	}
	if leaf.Valid() && root.Valid() {
		switch decided := mapop.Decide(op, cond, old, loaded); {
		case decided == 0:
			return old, loaded, false
		case !fits(decided, size, alone):
			return s.small.applyGeneral(key, value, op, cond)
		case g.edit(root.Witness(), leaf, i, size, decided, entry[K, V]{value, key}):
			return old, loaded, true
		}
	}
	return s.applySlow(key, value, op, cond)
}

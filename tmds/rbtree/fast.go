package rbtree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

// load is lookUp for a direct call with an integer key that meets no writer. It
// makes no call and records no path. All else it leaves to loadIn.
func (t *tree[K, V]) load(key K) (value V, ok bool) {
	root := specstm.Open(&t.root.Current)
	g := engine.Peek(root.Ptr())
	if g == nil || !root.Valid() || !g.Order.IsInteger() {
		return t.loadIn(engine.Tx{}, key)
	}
	rank := g.Order.Rank(key)
	from := specstm.Open(&g.Head)
	next := engine.Peek(&from.Ptr().child[left])
	for from.Valid() {
		if next == nil {
			if root.Valid() {
				return value, false
			}
			break
		}
		at := specstm.Open(next)
		if !from.Valid() {
			break
		}
		r := g.Order.Rank(engine.Peek(&at.Ptr().key))
		if r == rank {
			if value = engine.Peek(&at.Ptr().value); at.Valid() && root.Valid() {
				return value, true
			}
			break
		}
		from, next = at, engine.Peek(&at.Ptr().child[sideOf(rank > r)&1])
	}
	return t.loadIn(engine.Tx{}, key)
}

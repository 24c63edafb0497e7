package rbtree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/specstm"
)

// A walk moves from entry to entry. It keeps the witnesses of those entries and of
// the gaps between them, and of no ancestor that it only passes through.
//
// Its methods take and return the ancestors that still lie ahead, the nearest last.
// Each bounds the range of the one after it. It does so for as long as neither
// changes, because a range narrows only with its own node, and widens past an entry
// only when that is deleted. So the walk need not check an ancestor until it gets there.
type walk[K, V any] struct {
	anchor[K, V]
	ahead side // the side that the walk is heading for
	to    mapop.Bound[K]

	at   linked.Ref[node[K, V]] // the current entry, unless done
	node node[K, V]             // a copy of it
	done bool
}

// start moves to the first entry from a bound on.
func (w *walk[K, V]) start(tx engine.Tx, t *tree[K, V], from *mapop.Bound[K], p path[K, V]) (_ path[K, V], ok bool) {
	if w.anchor, ok = t.root.Open(tx); !ok || w.Generation == nil {
		w.done = true
		return p, ok
	}
	var found bool
	if from.Set {
		p, found, ok = find(tx, w.anchor, from.Key, p)
	} else {
		p, ok = follow(tx, append(p, step[K, V]{Ref: linked.Open(tx, &w.Head)}), w.ahead.other())
	}
	if !ok {
		return p, false
	}
	end := p.last().Ref
	if found {
		p.last().side = w.ahead.other()
	}
	pending := p[:0]
	for _, s := range p[1:] {
		if s.side != w.ahead {
			pending = append(pending, s)
		}
	}
	switch {
	case found && from.Exclusive:
		if w.at, w.node = end, engine.Peek(end.View.Ptr()); !end.View.Valid() {
			return pending, false
		}
		return w.next(tx, pending[:len(pending)-1])
	case !found && !end.View.Keep(tx):
		return pending, false
	}
	return w.take(tx, pending)
}

// next crosses the gap after w.at.
func (w *walk[K, V]) next(tx engine.Tx, pending path[K, V]) (_ path[K, V], ok bool) {
	view, v := w.at.View, w.node.child[w.ahead&1]
	for v != nil {
		from := view
		if linked.Direct(tx) {
			view = specstm.Open(v)
		} else {
			view = v.Open(tx)
		}
		pending = append(pending, step[K, V]{Ref: linked.Ref[node[K, V]]{Var: v, View: view}})
		if v = engine.Peek(&view.Ptr().child[w.ahead.other()&1]); !view.Valid() || !from.Valid() {
			return pending, false
		}
	}
	// Deleting w.at would have let keys that are behind the walk into the subtree just
	// entered, with no write there. The last view is of the node with the gap.
	if !w.at.View.Valid() || !view.Keep(tx) {
		return pending, false
	}
	return w.take(tx, pending)
}

// take makes the last of pending the current entry, unless it is not below w.to.
func (w *walk[K, V]) take(tx engine.Tx, pending path[K, V]) (_ path[K, V], ok bool) {
	if w.done = len(pending) == 0; w.done {
		return pending, w.Valid()
	}
	w.at = pending.last().Ref
	w.node = engine.Peek(w.at.View.Ptr())
	if !w.at.View.Valid() {
		return pending, false
	}
	w.done = w.to.Set && w.Order.Compare(w.node.key, w.to.Key) >= 0
	return pending[:len(pending)-1], (w.done || w.at.View.Keep(tx)) && w.Valid()
}

func (t *tree[K, V]) seek(tx engine.Tx, from mapop.Bound[K], dir mapop.Direction) (key K, value V, found bool) {
	t.scan(tx, from, mapop.Bound[K]{}, dir, func(k K, v V) bool {
		key, value, found = k, v, true
		return false
	})
	return key, value, found
}

// scan searches again, for the key after the last one yielded, only when a node
// that it needs has changed. A transaction's own writes do not show in its views.
func (t *tree[K, V]) scan(tx engine.Tx, from, to mapop.Bound[K], dir mapop.Direction, yield func(K, V) bool) {
	w := walk[K, V]{ahead: sideOf(dir == mapop.Up), to: to}
	var room [usualDepth]step[K, V]
	var pending path[K, V]
	for {
		engine.Search(tx, func(tx engine.Tx) (ok bool) {
			pending, ok = w.start(tx, t, &from, room[:0])
			return ok
		})
		for edits, ok := tx.Edits(), true; ok; {
			if w.done || !yield(w.node.key, w.node.value) {
				return
			}
			from = mapop.Excluding(w.node.key)
			if ok = tx.Edits() == edits; ok {
				pending, ok = w.next(tx, pending)
			}
		}
	}
}

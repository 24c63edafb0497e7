package rbtree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/specstm"
)

// A step is a node that a search came to, and the side on which it went on.
type step[K, V any] struct {
	linked.Ref[node[K, V]]
	side side
}

// A path is the steps of a search, from the head down.
type path[K, V any] []step[K, V]

// usualDepth is the room for a path on the stack. It holds any path in a tree of a
// million entries, and in practice far more; a longer one moves to the heap.
const usualDepth = 41

func (p path[K, V]) last() *step[K, V] { return &p[len(p)-1] }

// An anchor is the generation that an operation works in.
type anchor[K, V any] = linked.Anchor[K, head[K, V]]

// find appends to p the path to key, which ends at its node or at the node that
// would be its parent. It keeps no witness. Like all that follows, it reports false
// if a view proved invalid, and the search must start again.
func find[K, V any](tx engine.Tx, a anchor[K, V], key K, p path[K, V]) (_ path[K, V], found, ok bool) {
	direct, integer, rank := linked.Direct(tx), a.Order.IsInteger(), uint64(0)
	if integer {
		rank = a.Order.Rank(key)
	}
	at, s := linked.Open(tx, &a.Head), left
	for !found {
		p = append(p, step[K, V]{at, s})
		from, next := at.View, engine.Peek(&at.View.Ptr().child[s&1])
		if ok = from.Valid(); !ok || next == nil {
			return p, false, ok
		}
		if at.Var = next; direct {
			at.View = specstm.Open(next)
		} else {
			at.View = next.Open(tx)
		}
		there := engine.Peek(&at.View.Ptr().key)
		switch {
		case !from.Valid():
			return p, false, false
		case integer: // the next Valid covers there
			r := a.Order.Rank(there)
			s, found = sideOf(rank > r), rank == r
		case !at.View.Valid():
			return p, false, false
		default:
			sign := a.Order.Compare(key, there)
			s, found = sideOf(sign > 0), sign == 0
		}
	}
	return append(p, step[K, V]{Ref: at}), true, at.View.Valid()
}

// follow goes on from the last step of p, and from each node below on side s, until
// there is no child. It keeps no witness.
func follow[K, V any](tx engine.Tx, p path[K, V], s side) (_ path[K, V], ok bool) {
	at := *p.last()
	for {
		from, next := at.View, engine.Peek(&at.View.Ptr().child[at.side&1])
		if ok = from.Valid(); !ok || next == nil {
			return p, ok
		}
		if at.Var, at.side = next, s; linked.Direct(tx) {
			at.View = specstm.Open(next)
		} else {
			at.View = next.Open(tx)
		}
		if !from.Valid() {
			return p, false
		}
		p = append(p, at)
	}
}

// A place is where a search ended: at a key's node, or at the gap where it would be.
type place[K, V any] struct {
	anchor[K, V]
	found bool
	node  node[K, V] // a copy of the last of the path
}

// lookUp finds key, keeps the witness of the hit or the miss, and appends its path to p.
func (at *place[K, V]) lookUp(tx engine.Tx, t *tree[K, V], key K, p path[K, V]) (_ path[K, V], ok bool) {
	at.found = false
	if at.anchor, ok = t.root.Open(tx); !ok || at.Generation == nil {
		return p, ok
	}
	p, at.found, ok = find(tx, at.anchor, key, p)
	return p, ok && at.keep(tx, p)
}

func (at *place[K, V]) keep(tx engine.Tx, p path[K, V]) bool {
	view := p.last().View
	at.node = engine.Peek(view.Ptr())
	return view.Keep(tx) && at.Valid()
}

// entry returns the entry that was found, or zeros.
func (at *place[K, V]) entry() (key K, value V) {
	if at.found {
		return at.node.key, at.node.value
	}
	return key, value
}

// loadIn is also the slow path of load, with the zero Tx.
func (t *tree[K, V]) loadIn(tx engine.Tx, key K) (V, bool) {
	var at place[K, V]
	engine.Search(tx, func(tx engine.Tx) bool {
		var room [usualDepth]step[K, V]
		_, ok := at.lookUp(tx, t, key, room[:0])
		return ok
	})
	_, value := at.entry()
	return value, at.found
}

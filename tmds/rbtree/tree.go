package rbtree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
)

// A tree is a red-black tree with a Var for each node. The generation's head is a
// black node with no entry, whose left child is the top of the tree, so that every
// entry has a parent.
//
// A node's range is the set of keys whose searches pass through it. Invariants:
//
//  1. Every operation keeps the root as a witness. Clear just replaces it.
//  2. Whatever unlinks a node or narrows its range writes or retires it. So a
//     search that has a valid view of a node, opened while that of its parent was
//     valid, is where it should be, and keeps nothing of its path.
//  3. The witness of a hit is its node, and that of a gap the node with the nil link.
//  4. The top is black, no red node has a red child, and all paths down from a node
//     meet equally many black ones. Each write restores this in its one commit.
//
// Parent pointers were rejected because a rotation would write the subtree that it
// only hands over. Balancing on the way down was rejected because it recolours near
// the top, where every writer passes.
type tree[K, V any] struct {
	root linked.Root[K, head[K, V]]
}

type head[K, V any] = engine.Var[node[K, V]]

// A node with an entry of two words fills a cache line, with its Var.
type node[K, V any] struct {
	child [2]*engine.Var[node[K, V]]
	key   K
	value V
	red   bool
}

// A side is an index into a node's children.
type side uint8

const (
	left side = iota
	right
)

func (s side) other() side { return s ^ 1 }

// sideOf compiles to no branch.
func sideOf(isRight bool) side {
	if isRight {
		return right
	}
	return left
}

func (t *tree[K, V]) len(tx engine.Tx) int { return t.root.Len(tx) }

func (t *tree[K, V]) clear(tx engine.Tx) { t.root.Clear(tx) }

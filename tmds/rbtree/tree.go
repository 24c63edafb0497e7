package rbtree

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A tree is a red-black tree with a cell for each node. The generation's head is a
// black node with no entry, whose left child is the top of the tree, so that every
// entry has a parent.
//
// A node's links are its children. Its word is the rank of its key, with its colour for
// the lowest bit, so that most steps of a search for a string do not touch the string.
// With an entry of up to three words, a node fits a cache line.
//
// A node's range is the set of keys whose searches pass through it. Invariants, besides
// those of package linked:
//
//  1. Whatever unlinks a node or narrows its range writes or retires it. So a
//     search that has a valid witness of a node, opened while that of its parent was
//     valid, is where it should be, and keeps nothing of its path.
//  2. The witness of a hit is its node, and that of a gap the node with the nil link.
//  3. The top is black, no red node has a red child, and all paths down from a node
//     meet equally many black ones. Each write restores this in its one commit.
//
// Parent pointers were rejected because a rotation would write the subtree that it
// only hands over. Balancing on the way down was rejected because it recolours near
// the top, where every writer passes.
type tree struct{ linked.Root }

// A side is an index into a node's children.
type side = uintptr

const (
	left side = iota
	right
)

func other(s side) side { return s ^ 1 }

// sideOf compiles to no branch.
func sideOf(isRight bool) side {
	if isRight {
		return right
	}
	return left
}

// A colour is the lowest bit of a node's word.
type colour = uint64

const (
	black colour = iota
	red
)

var formats mapop.Kinds[linked.Format]

func newFormat(t mapop.Types) *linked.Format { return linked.NewFormat(t, 2) }

// start is linked.Root.Start.
func (t *tree) start(types mapop.Types, tx node.Tx) {
	f := formats.Of(types, newFormat)
	t.Start(types, tx, func() *linked.Generation { return &linked.Generation{Format: f, Head: node.New(f.Holder)} })
}

// CloneTo gives dst a tree of the same shape.
func (t *tree) CloneTo(types mapop.Types, dst *tree) {
	t.Clone(types, &dst.Root, func(snapshot node.Tx, g *linked.Generation) (*linked.Generation, int) {
		head, nodes := copyTree(snapshot, g.Shape, g.Head)
		return &linked.Generation{Format: g.Format, Head: head}, nodes - 1
	})
}

func copyTree(snapshot node.Tx, shape *linked.Shape, at *node.Cell) (clone *node.Cell, nodes int) {
	if at == nil {
		return nil, 0
	}
	clone = node.New(shape.Holder)
	links := shape.CopyTo(clone, snapshot, at)
	for s, child := range links.To {
		var below int
		links.To[s], below = copyTree(snapshot, shape, child)
		nodes += below
	}
	shape.Set(clone, &links)
	return clone, nodes + 1
}

// Blank is that of mapop.Fillable.
func (t *tree) Blank(mapop.Types, int) mapop.Fillable { return &tree{linked.Root{Compare: t.Compare}} }

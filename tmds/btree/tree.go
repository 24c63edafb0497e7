package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A tree is a B+tree with a cell for each node. It is compiled once: a kind tells it the
// sizes of keys and values, and how to search the keys.
//
//	root ─▶ generation ─▶ top ─▶ [ 17 | 40 | ∞ ]                 an inner node
//	                               │    │    └──▶ [ 52 61 ]      leaves
//	                               │    └───────▶ [ 23 31 38 ]
//	                               └────────────▶ [ 4 9 17 ]
//
// Leaves and inner nodes have one shape: a sorted run of entries. The key of an inner
// entry is the greatest that its child may hold, so both kinds of node are searched,
// split and merged by the same code, and no separator is ever rotated through a parent.
//
// A write that leaves its leaf within the limits of its size is a single edit. Any other is a
// general transaction on private copies of the nodes that it changes.
//
// Invariants:
//
//  1. Every operation keeps the root as a witness. Clear just replaces it.
//  2. Whatever changes the range of keys that a node covers, or unlinks the node, writes
//     it. So a search keeps only leaves, and a valid leaf is the right one for its range.
//  3. All leaves are at level 0, and a node never changes its level.
//  4. An inner node's last key is the one that its parent has for it. Along the right
//     edge of the tree there is none, and those keys are vacant.
//  5. A node other than the top has at least minSize entries, or two if it lies at an
//     edge of the tree. An inner top has two.
//  6. A split makes its left half anew and a merge keeps its right half, so the last leaf
//     is the same cell for a whole generation.
//
// Links between leaves were rejected: a split would write, and so conflict with the readers
// of, a third leaf, and the collector would have to scan leaves that hold only numbers.
type tree struct {
	root   node.Var[*generation] // nil until the first insertion
	custom searcher              // nil for the natural order
}

// A generation is what lasts from the first insertion until Clear. It is immutable, apart
// from what its cells hold. With 64-bit words it is two cache lines: one that every
// operation reads, and one that insertions and deletions write.
type generation struct {
	top node.Var[subtree] // only passed through: whoever changes it writes the old top node
	*kind
	by   searcher
	last *node.Cell
	_    [8]byte

	count node.Counter
	_     [32]byte
}

// A subtree is a node and its level.
type subtree struct {
	node   *node.Cell
	height int
}

// maxHeight is out of reach: it takes over 2^40 leaves.
const maxHeight = 16

// kindOf panics if t has no order. Any first use of such a map is to do so, not just a write.
func (t *tree) kindOf(types mapop.Types) *kind {
	if t.custom != nil {
		return customKinds.Of(types, newCustomKind)
	}
	return naturalKinds.Of(types, newNaturalKind)
}

// newGeneration returns one with the n entries under top, whose nodes are new.
func (t *tree) newGeneration(k *kind, top subtree, last *node.Cell, n int) *generation {
	g := &generation{kind: k, by: t.custom, last: last}
	if g.by == nil {
		g.by = k.search
	}
	node.Init(&g.top.Cell)
	g.top.Value = top
	g.count.Init(n)
	return g
}

func (t *tree) Len(types mapop.Types, tx node.Tx) int {
	n, empty := node.Len(tx, &t.root, func(g *generation) *node.Counter { return &g.count })
	if empty {
		t.kindOf(types)
	}
	return n
}

func (t *tree) Clear(types mapop.Types, tx node.Tx) {
	if node.Load(tx, &t.root) != nil {
		node.Store(tx, &t.root, nil)
	} else {
		t.kindOf(types)
	}
}

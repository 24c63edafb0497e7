package btree

import (
	"reflect"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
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
// A write that leaves its leaf within the limits of its size is an edit: a direct call makes it
// under the leaf's lock, and a transaction notes it for its commit. Any other is a transaction
// on private copies of the nodes that it changes.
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
	root   core.Var[*generation] // nil until the first insertion
	custom searcher              // nil for the natural order
}

// A generation is what lasts from the first insertion until Clear. It is immutable, apart
// from what its cells hold. With 64-bit words it is two cache lines: one that every
// operation reads, and one that insertions and deletions write.
type generation struct {
	top core.Var[subtree] // only passed through: whoever changes it writes the old top node
	*kind
	by   searcher
	last *core.Cell
	_    [8]byte

	count core.Counter
	_     [32]byte
}

// A subtree is a node and its level.
type subtree struct {
	node   *core.Cell
	height int
}

// maxHeight is out of reach: it takes over 2^40 leaves.
const maxHeight = 16

var (
	rootLayout = core.LayoutOf(reflect.TypeFor[*generation]())
	topLayout  = core.LayoutOf(reflect.TypeFor[subtree]())
)

// kindOf panics if t has no order. Any first use of such a map is to do so, not just a write.
func (t *tree) kindOf(types mapop.Types) *kind {
	if t.custom != nil {
		return customKinds.Of(types, newCustomKind)
	}
	return naturalKinds.Of(types, newNaturalKind)
}

// plant makes tx begin a generation with the nodes under top, which are new.
func (t *tree) plant(tx core.Tx, k *kind, top subtree, last *core.Cell) *generation {
	g := &generation{kind: k, by: t.custom, last: last}
	if g.by == nil {
		g.by = k.search
	}
	cellOf(&g.top).Init()
	*(*subtree)(cellOf(&g.top).Payload()) = top
	g.count.Init()
	t.setRoot(tx, g)
	return g
}

func (t *tree) setRoot(tx core.Tx, g *generation) {
	*(**generation)(tx.Overwrite(cellOf(&t.root), rootLayout)) = g
}

func (g *generation) setTop(tx core.Tx, top subtree) {
	*(*subtree)(tx.Overwrite(cellOf(&g.top), topLayout)) = top
}

// open keeps the root and returns its generation, which is nil if t is empty.
func (t *tree) open(tx core.Tx) (root core.Witness, g *generation, ok bool) {
	root = tx.Open(cellOf(&t.root))
	g = core.Peek((**generation)(root.Payload()))
	return root, g, root.Keep(tx)
}

func (t *tree) Len(types mapop.Types, tx core.Tx) (n int) {
	core.Search(tx, func(tx core.Tx) bool {
		root, g, ok := t.open(tx)
		if n = 0; g == nil {
			t.kindOf(types)
		} else if ok {
			n = g.count.Load(tx)
		}
		return ok && root.Valid()
	})
	return n
}

func (t *tree) Clear(types mapop.Types, tx core.Tx) {
	if _, g, ok := t.open(tx); g != nil || !ok {
		t.setRoot(tx, nil)
	} else {
		t.kindOf(types)
	}
}

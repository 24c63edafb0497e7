package btree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
)

// A tree is a B+tree whose nodes are Vars.
//
//	root ─▶ generation ─▶ top ─▶ [ 17 | 40 | ∞ ]                 an inner node
//	                               │    │    └──▶ [ 52 61 ]      leaves
//	                               │    └───────▶ [ 23 31 38 ]
//	                               └────────────▶ [ 4 9 17 ]
//
// Leaves and inner nodes have one shape: a sorted array of entries. The key of an inner
// entry is the greatest that its child may hold, so both kinds of node are searched,
// split and merged by the same code, and no separator is ever rotated through a parent.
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
//     is the same Var for a whole generation.
//
// Links between leaves were rejected: a split would write, and so conflict with the readers
// of, a third leaf, and the collector would have to scan leaves that hold only numbers.
type tree[K, V any] struct {
	root    engine.Var[*generation[K, V]] // nil until the first insertion
	compare func(a, b K) int              // nil for the natural order
}

// A generation is what lasts from the first insertion until Clear. It is immutable, apart
// from what its Vars hold. With 64-bit words it is two cache lines: one that every
// operation reads, and one that insertions and deletions write.
type generation[K, V any] struct {
	order order.Order[K]
	top   engine.Var[subtree] // only passed through: whoever changes it writes the old top node
	last  *engine.Var[node[K, V]]

	count engine.Counter
	_     [16]byte
}

// A subtree is a node and its level.
type subtree struct {
	node   ref
	height int
}

// maxHeight is out of reach: it takes over 2^56 keys.
const maxHeight = 16

func newGeneration[K, V any](compare func(a, b K) int) *generation[K, V] {
	g := &generation[K, V]{order: order.Of(compare)}
	g.last, _ = newNode[K, V](g.vacant())
	*g.top.Init() = subtree{refTo(g.last), 0}
	g.count.Init()
	return g
}

// vacant returns the key of unused entries. For integers it is the greatest, which lets a
// search ignore a node's size. For the rest it is zero, which keeps nothing alive.
func (g *generation[K, V]) vacant() K { return g.order.Greatest() }

// open keeps the root and returns its generation, which is nil if t is empty.
func (t *tree[K, V]) open(tx engine.Tx) (root engine.View[*generation[K, V]], g *generation[K, V], ok bool) {
	root = t.root.Open(tx)
	if g = engine.Peek(root.Ptr()); g == nil {
		order.Of(t.compare) // any first use of a map with no order panics, not just a write
	}
	return root, g, root.Keep(tx)
}

func (t *tree[K, V]) len(tx engine.Tx) (n int) {
	engine.Search(tx, func(tx engine.Tx) bool {
		root, g, ok := t.open(tx)
		if n = 0; ok && g != nil {
			n = g.count.Load(tx)
		}
		return ok && root.Valid()
	})
	return n
}

func (t *tree[K, V]) clear(tx engine.Tx) {
	if _, g, ok := t.open(tx); g != nil || !ok {
		t.root.Store(tx, nil)
	}
}

package btree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// A place is a position in a node, and the view that it was found through.
type place[K, X any] struct {
	cell *engine.Var[node[K, X]]
	engine.View[node[K, X]]
	size  int // peeked
	index int
}

func (p *place[K, X]) open(tx engine.Tx, r ref) {
	p.cell = deref[K, X](r)
	p.View = p.cell.Open(tx)
	p.size = engine.Peek(&p.Ptr().size)
}

func (p *place[K, X]) onEntry() bool { return uint(p.index) < uint(p.size) }

// rewind moves p to the entry that a walk in direction dir meets first.
func (p *place[K, X]) rewind(dir mapop.Direction) {
	if p.index = 0; dir == mapop.Down {
		p.index = p.size - 1
	}
}

func stride(dir mapop.Direction) int {
	if dir == mapop.Down {
		return -1
	}
	return 1
}

// A cursor is how far a search has come. Its methods report false if a view proved
// invalid, and the search must start again.
type cursor[K, V any] struct {
	root engine.View[*generation[K, V]]
	gen  *generation[K, V] // nil if the tree is empty; then nothing below is set

	found bool
	entry entry[K, V] // at leaf.index if found, and otherwise zero

	leaf   place[K, V]
	height int
	path   [maxHeight]place[K, ref] // path[0] is the leaf's parent, and path[height-1] the top
}

// start opens the root and the top node.
func (c *cursor[K, V]) start(tx engine.Tx, t *tree[K, V]) (ok bool) {
	c.found, c.entry = false, entry[K, V]{}
	if c.root, c.gen, ok = t.open(tx); !ok || c.gen == nil {
		return ok
	}
	view := c.gen.top.Open(tx)
	top := engine.Peek(view.Ptr())
	if !view.Valid() {
		return false
	}
	c.height = top.height
	c.enter(tx, top.height, top.node)
	return view.Valid()
}

func (c *cursor[K, V]) enter(tx engine.Tx, level int, r ref) {
	if level == 0 {
		willSearch[K, V](r)
		c.leaf.open(tx, r)
	} else {
		c.path[level-1].open(tx, r)
	}
}

// down opens the child that path[level] is at.
func (c *cursor[K, V]) down(tx engine.Tx, level int) bool {
	parent := &c.path[level]
	if !parent.onEntry() {
		return false
	}
	child := engine.Peek(&parent.Ptr().entries[parent.index].value)
	if !parent.Valid() {
		return false
	}
	c.enter(tx, level, child)
	// The child had this range when it was opened, so any later change of range shows in it.
	return parent.Valid()
}

// downEdge goes from the open node at level to the entry under it that comes first in
// direction dir.
func (c *cursor[K, V]) downEdge(tx engine.Tx, level int, dir mapop.Direction) bool {
	for level--; level >= 0; level-- {
		if c.path[level].rewind(dir); !c.down(tx, level) {
			return false
		}
	}
	c.leaf.rewind(dir)
	return true
}

// downTo goes from the top to where key is or would be.
func (c *cursor[K, V]) downTo(tx engine.Tx, key K) (found, ok bool) {
	o := &c.gen.order
	for level := c.height - 1; level >= 0; level-- {
		p := &c.path[level]
		if p.index, _, ok = search(o, p.View, p.size-1, key); !ok || !c.down(tx, level) {
			return false, false
		}
	}
	c.leaf.index, found, ok = search(o, c.leaf.View, c.leaf.size, key)
	return found, ok
}

// nextLeaf goes on to the adjacent leaf in direction dir, if there is one.
func (c *cursor[K, V]) nextLeaf(tx engine.Tx, dir mapop.Direction) (moved, ok bool) {
	for level := range c.height {
		p := &c.path[level]
		if p.index += stride(dir); p.onEntry() {
			return true, c.down(tx, level) && c.downEdge(tx, level, dir)
		}
	}
	return false, true
}

// settle ends a search: it copies the entry that c is at, if that is a hit, and keeps the leaf.
func (c *cursor[K, V]) settle(tx engine.Tx, found bool) bool {
	if c.found = found; found {
		c.entry = engine.Peek(&c.leaf.Ptr().entries[c.leaf.index])
	}
	return c.leaf.Keep(tx) && c.root.Valid() // a direct call is linearized here
}

// tryFind looks for key.
func (c *cursor[K, V]) tryFind(tx engine.Tx, t *tree[K, V], key K) bool {
	if ok := c.start(tx, t); !ok || c.gen == nil {
		return ok
	}
	found, ok := c.downTo(tx, key)
	return ok && c.settle(tx, found)
}

// trySeek looks for the first entry in direction dir that from lets in.
func (c *cursor[K, V]) trySeek(tx engine.Tx, t *tree[K, V], from mapop.Bound[K], dir mapop.Direction) bool {
	if ok := c.start(tx, t); !ok || c.gen == nil {
		return ok
	}
	if !from.Set {
		return c.downEdge(tx, c.height, dir) && c.settle(tx, c.leaf.onEntry())
	}
	found, ok := c.downTo(tx, from.Key)
	if !ok {
		return false
	}
	if found && from.Exclusive || !found && dir == mapop.Down {
		c.leaf.index += stride(dir)
	}
	if c.leaf.onEntry() {
		return c.settle(tx, true)
	}

	// The entry is in the next leaf, which is not empty, and this one is the witness of the gap.
	gap := c.leaf.View
	if !gap.Keep(tx) {
		return false
	}
	moved, ok := c.nextLeaf(tx, dir)
	return ok && c.settle(tx, moved && c.leaf.onEntry()) && gap.Valid()
}

// find is tryFind until it succeeds.
func (c *cursor[K, V]) find(tx engine.Tx, t *tree[K, V], key K) {
	if !c.tryFind(tx, t, key) {
		engine.Search(tx, func(tx engine.Tx) bool { return c.tryFind(tx, t, key) })
	}
}

// seek is trySeek until it succeeds.
func (c *cursor[K, V]) seek(tx engine.Tx, t *tree[K, V], from mapop.Bound[K], dir mapop.Direction) {
	if !c.trySeek(tx, t, from, dir) {
		engine.Search(tx, func(tx engine.Tx) bool { return c.trySeek(tx, t, from, dir) })
	}
}

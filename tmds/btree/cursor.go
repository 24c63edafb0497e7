package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A place is a position in a node, and the witness that it was found through.
type place struct {
	node.Ref
	size  int // peeked
	index int
}

func (p *place) set(r node.Ref) { p.Ref, p.size = r, sizeAt(r.Payload()) }

func (p *place) onEntry() bool { return uint(p.index) < uint(p.size) }

// edge returns the position that a walk in direction dir meets first, among size.
func edge(size int, dir mapop.Direction) int {
	if dir == mapop.Down {
		return size - 1
	}
	return 0
}

func stride(dir mapop.Direction) int {
	if dir == mapop.Down {
		return -1
	}
	return 1
}

// A path is the inner nodes above a leaf: first its parent, and last the top.
type path [maxHeight]place

// A cursor is how far a search has come. Its methods report false if a witness proved
// invalid, and the search must start again.
type cursor struct {
	node.Cursor
	root   node.Witness
	gen    *generation // nil if the tree is empty; then nothing below is set
	leaf   place
	height int
	found  bool // the leaf has the entry sought at its index
}

func (c *cursor) page() page { return page{&c.gen.leaf, c.leaf.Payload()} }

// descend is the search that works in any state; direct.go has a faster copy. It goes from the root to where key is or would be or,
// if key is nil, to the entry that comes first in direction dir. It fills in trail, unless that
// is nil, and leaves the leaf for the caller to validate.
func (c *cursor) descend(tx node.Tx, t *tree, key pointer, dir mapop.Direction, trail *path) bool {
	c.Cursor, c.found = tx.Cursor(), false
	c.gen, c.root = node.Open(&c.Cursor, &t.root)
	g := c.gen
	if ok := c.root.Valid(); !ok || g == nil {
		return ok
	}
	top, parent := node.Open(&c.Cursor, &g.top)
	c.height = top.height

	f, cell := &g.inner, top.node
	for level := top.height; parent.Valid(); level-- {
		if level == 0 {
			f = &g.leaf
			f.willSearch(cell)
		}
		at := c.Open(cell)
		w := at.Witness
		// The node had this range when it was opened, so any later change of range shows in it.
		if !parent.Valid() {
			return false
		}
		n := page{f, w.Payload()}
		size, i, found, ok := n.size(), 0, false, true
		if key == nil {
			i, found = edge(size, dir), size > 0
		} else {
			i, found, ok = n.search(w, f.keyCount(size), key, g.by)
		}
		if !ok {
			return false
		}
		if level == 0 {
			c.leaf, c.found = place{at, size, i}, found
			return true
		}
		if uint(i) >= uint(size) {
			return false
		}
		if trail != nil {
			trail[level-1] = place{at, size, i}
		}
		parent, cell = w, n.child(i)
	}
	return false
}

// nextLeaf goes on to the first entry of the adjacent leaf in direction dir, if there is one.
func (c *cursor) nextLeaf(dir mapop.Direction, trail *path) (moved, ok bool) {
	level := 0
	for ; level < c.height; level++ {
		trail[level].index += stride(dir)
		if trail[level].onEntry() {
			break
		}
	}
	if level == c.height {
		return false, true
	}
	for ; level >= 0; level-- {
		parent, at := &trail[level], &c.leaf
		cell := page{&c.gen.inner, parent.Payload()}.child(parent.index)
		for !parent.Valid() {
			if !c.reopen(parent) {
				return true, false
			}
			cell = page{&c.gen.inner, parent.Payload()}.child(parent.index)
		}
		if level > 0 {
			at = &trail[level-1]
		} else {
			c.gen.leaf.willSearch(cell)
		}
		at.set(c.Open(cell))
		for !at.Valid() {
			if !c.reopen(at) {
				return true, false
			}
		}
		at.index = edge(at.size, dir)
		if !parent.Valid() && !c.Tx.InSnapshot() || !at.onEntry() {
			return true, false
		}
	}
	return true, true
}

// reopen follows a witness that has proved invalid. In a snapshot the node is still what it was,
// and has only moved to its pre-image, so c opens that and goes on. Otherwise reopen reports false.
func (c *cursor) reopen(p *place) bool {
	if !c.Tx.InSnapshot() {
		return false
	}
	p.set(c.Open(p.Node))
	return true
}

// keepLeaf keeps the witness of the leaf that nextLeaf has come to.
func (c *cursor) keepLeaf() bool {
	for !c.Keep(c.leaf.Witness) {
		if !c.reopen(&c.leaf) {
			return false
		}
	}
	return true
}

// settle ends a search. It copies the entry found, if any, to key and value, which may be nil,
// and keeps the witnesses.
func (c *cursor) settle(key, value pointer) bool {
	if c.gen == nil {
		return c.Keep(c.root)
	}
	n := c.page()
	var keyBox, valueBox pointer
	if c.found && key != nil {
		keyBox = n.keys.Fetch(key, n.key(c.leaf.index))
	}
	if c.found && value != nil {
		valueBox = n.values.Fetch(value, n.slot(c.leaf.index))
	}
	if !c.Keep(c.leaf.Witness) || !c.Keep(c.root) { // a direct call is linearized here
		n.forget(key, value)
		return false
	}
	n.keys.Unbox(key, keyBox)
	n.values.Unbox(value, valueBox)
	return true
}

// forget zeroes results, which may be nil, that a search has to take back.
func (f *form) forget(key, value pointer) {
	f.keys.Zero(key)
	f.values.Zero(value)
}

// trySeek looks for the first entry in direction dir that from lets in.
func (c *cursor) trySeek(tx node.Tx, t *tree, from mapop.Limit, dir mapop.Direction, key, value pointer, trail *path) bool {
	if !c.descend(tx, t, from.Key, dir, trail) {
		return false
	}
	if c.gen != nil {
		c.gen.count.Advance(tx, 1)
	}
	if c.gen == nil || from.Key == nil {
		return c.settle(key, value)
	}
	if c.found && from.Exclusive || !c.found && dir == mapop.Down {
		c.leaf.index += stride(dir)
	}
	c.found = c.leaf.onEntry()
	if c.found {
		return c.settle(key, value)
	}

	// The entry is in the next leaf, which is not empty, and this one is the witness of the gap.
	gap := c.leaf.Witness
	if !c.Keep(gap) {
		return false
	}
	moved, ok := c.nextLeaf(dir, trail)
	c.found = moved
	if !ok || !c.settle(key, value) {
		return false
	}
	if !gap.Valid() {
		c.gen.leaf.forget(key, value)
		return false
	}
	return true
}

// search calls try until it succeeds. Each try begins with results, which may be nil, that are zero.
func (t *tree) search(types mapop.Types, tx node.Tx, key, value pointer, try func(node.Tx) bool) {
	if mem.Peek(&t.root.Value) == nil {
		t.kindOf(types) // even an empty map panics if its keys have no order
	}
	first := true
	node.Search(tx, func(tx node.Tx) bool {
		if !first {
			t.kindOf(types).leaf.forget(key, value)
		}
		first = false
		return try(tx)
	})
}

// tryFind looks for key, and keeps the witnesses.
func (c *cursor) tryFind(tx node.Tx, t *tree, key, value pointer, trail *path) bool {
	return c.descend(tx, t, key, mapop.Up, trail) && c.settle(nil, value)
}

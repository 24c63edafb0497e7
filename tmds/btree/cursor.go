package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// A place is a position in a node, and the witness that it was found through.
type place struct {
	core.Witness
	cell  *core.Cell
	size  int // peeked
	index int
}

func (p *place) open(tx core.Tx, f *form, cell *core.Cell) {
	p.cell, p.Witness = cell, tx.Open(cell)
	p.size = node{f, p.Payload()}.size()
}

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
	root   core.Witness
	gen    *generation // nil if the tree is empty; then nothing below is set
	leaf   place
	height int
	found  bool // the leaf has the entry sought at its index
}

func (c *cursor) node() node { return node{&c.gen.leaf, c.leaf.Payload()} }

// descend is the search of the tree. It goes from the root to where key is or would be or,
// if key is nil, to the entry that comes first in direction dir. It fills in trail, unless that
// is nil, and leaves the leaf for the caller to validate.
func (c *cursor) descend(tx core.Tx, t *tree, key pointer, dir mapop.Direction, trail *path) bool {
	lens := tx.Lens()
	root, ok := lens.Open(cellOf(&t.root))
	if !ok {
		root = tx.Open(cellOf(&t.root))
	}
	g := core.Peek((**generation)(root.Payload()))
	if c.root, c.gen, c.found = root, g, false; !root.Valid() {
		return false
	} else if g == nil {
		return true
	}
	parent, ok := lens.Open(cellOf(&g.top))
	if !ok {
		parent = tx.Open(cellOf(&g.top))
	}
	top := core.Peek((*subtree)(parent.Payload()))
	c.height = top.height

	f, cell := &g.inner, top.node
	for level := top.height; parent.Valid(); level-- {
		if level == 0 {
			f = &g.leaf
			f.willSearch(cell)
		}
		w, ok := lens.Open(cell)
		if !ok {
			w = tx.Open(cell)
		}
		// The node had this range when it was opened, so any later change of range shows in it.
		if !parent.Valid() {
			return false
		}
		n := node{f, w.Payload()}
		size, i, found := n.size(), 0, false
		switch {
		case key == nil:
			i, found = edge(size, dir), size > 0
		case f.linkSized:
			i = countBelow[uint64, link[uint64]](n.ranks(), 0, 0, size, f.sign, *(*uint64)(key)^f.sign)
			found = level == 0 && i < size && bitsAt(n.key(i), 8) == *(*uint64)(key)
		default:
			if i, found, ok = n.search(w, f.keyCount(size), key, g.by); !ok {
				return false
			}
		}
		if level == 0 {
			c.leaf.Witness, c.leaf.cell, c.leaf.size, c.leaf.index, c.found = w, cell, size, i, found
			return true
		}
		if uint(i) >= uint(size) {
			return false
		}
		if trail != nil {
			at := &trail[level-1]
			at.Witness, at.cell, at.size, at.index = w, cell, size, i
		}
		parent, cell = w, n.child(i)
	}
	return false
}

// nextLeaf goes on to the first entry of the adjacent leaf in direction dir, if there is one.
func (c *cursor) nextLeaf(tx core.Tx, dir mapop.Direction, trail *path) (moved, ok bool) {
	level := 0
	for ; level < c.height; level++ {
		if trail[level].index += stride(dir); trail[level].onEntry() {
			break
		}
	}
	if level == c.height {
		return false, true
	}
	for ; level >= 0; level-- {
		parent, at := &trail[level], &c.leaf
		cell := node{&c.gen.inner, parent.Payload()}.child(parent.index)
		if !parent.Valid() {
			return true, false
		}
		if level > 0 {
			at = &trail[level-1]
		} else {
			c.gen.leaf.willSearch(cell)
		}
		at.open(tx, c.gen.formAt(level), cell)
		if at.index = edge(at.size, dir); !parent.Valid() || !at.onEntry() {
			return true, false
		}
	}
	return true, true
}

// settle ends a search. It copies the entry found, if any, to key and value, which may be nil,
// and keeps the witnesses.
func (c *cursor) settle(tx core.Tx, key, value pointer) bool {
	if c.gen == nil {
		return c.root.Keep(tx)
	}
	n := c.node()
	var keyBox, valueBox pointer
	if c.found && key != nil {
		keyBox = n.keys.Fetch(key, n.key(c.leaf.index))
	}
	if c.found && value != nil {
		valueBox = n.values.Fetch(value, n.slot(c.leaf.index))
	}
	if !c.leaf.Valid() || !c.root.Valid() { // a direct call is linearized here
		n.forget(key, value)
		return false
	}
	if !tx.Direct() {
		tx.Record(c.root, core.Anything)
		tx.Record(c.leaf.Witness, core.Anything)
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
func (c *cursor) trySeek(tx core.Tx, t *tree, from mapop.Limit, dir mapop.Direction, key, value pointer, trail *path) bool {
	if !c.descend(tx, t, from.Key, dir, trail) {
		return false
	}
	if c.gen == nil || from.Key == nil {
		return c.settle(tx, key, value)
	}
	if c.found && from.Exclusive || !c.found && dir == mapop.Down {
		c.leaf.index += stride(dir)
	}
	if c.found = c.leaf.onEntry(); c.found {
		return c.settle(tx, key, value)
	}

	// The entry is in the next leaf, which is not empty, and this one is the witness of the gap.
	gap := c.leaf.Witness
	if !gap.Keep(tx) {
		return false
	}
	moved, ok := c.nextLeaf(tx, dir, trail)
	if c.found = moved; !ok || !c.settle(tx, key, value) {
		return false
	}
	if !gap.Valid() {
		c.gen.leaf.forget(key, value)
		return false
	}
	return true
}

// search calls try until it succeeds. When a direct call has come to need a transaction, an
// attempt that succeeded may be run again, so each try begins with results that are zero.
func (t *tree) search(types mapop.Types, tx core.Tx, key, value pointer, try func(core.Tx) bool) {
	f := &t.kindOf(types).leaf
	core.Search(tx, func(tx core.Tx) bool {
		f.forget(key, value)
		return try(tx)
	})
}

// find looks for key until it has an answer.
func (c *cursor) find(types mapop.Types, tx core.Tx, t *tree, key, value pointer, trail *path) {
	if !c.descend(tx, t, key, mapop.Up, trail) || c.gen == nil || !c.settle(tx, nil, value) {
		t.search(types, tx, nil, value, func(tx core.Tx) bool {
			return c.descend(tx, t, key, mapop.Up, trail) && c.settle(tx, nil, value)
		})
	}
}

// seek is trySeek until it succeeds.
func (c *cursor) seek(types mapop.Types, tx core.Tx, t *tree, from mapop.Limit, dir mapop.Direction, key, value pointer, trail *path) {
	if !c.trySeek(tx, t, from, dir, key, value, trail) || c.gen == nil {
		t.search(types, tx, key, value, func(tx core.Tx) bool { return c.trySeek(tx, t, from, dir, key, value, trail) })
	}
}

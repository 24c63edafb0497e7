package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// glide is the specialized copy of [cursor.descend] for a search by key. It takes a tenth off a direct
// call, and two fifths off one in a transaction, which adopts its witnesses. It never waits: if the tree
// is empty or a writer is in its way, it returns a nil generation. It does so too before it would
// give a comparator keys that tx may have deleted.
//
// Otherwise at says where in the leaf key belongs. slot is its entry if it is there, and some slot of the leaf
// if not. The caller has yet to validate the leaf and the root.
func (t *tree) glide(tx core.Tx, key pointer) (g *generation, root, leaf core.Witness, newest core.Date, height int, at spot, slot pointer) {
	root = cellOf(&t.root).Glance()
	if g = core.Peek((**generation)(root.Payload())); g == nil {
		return nil, root, leaf, 0, 0, 0, nil
	}
	if !root.Valid() {
		return nil, root, leaf, 0, 0, 0, nil
	}
	parent := cellOf(&g.top).Glance()
	top := core.Peek((*subtree)(parent.Payload()))
	if !parent.Valid() {
		return nil, root, leaf, 0, 0, 0, nil
	}
	f, cell := &g.leaf, top.node
	newest = max(root.Date(), parent.Date())
	var rank uint64
	var wary bool
	var i int
	if f.width != 0 {
		rank = bitsAt(key, f.width) ^ f.sign
	} else if wary = !tx.Direct() && (!f.headed || f.parts != nil); wary && tx.Refuses(root.Cell()) {
		return nil, root, leaf, 0, 0, 0, nil
	}
	for range top.height {
		w := cell.Glance()
		if !parent.Valid() {
			return nil, root, leaf, 0, 0, 0, nil
		}
		if p, size := w.Payload(), sizeAt(w.Payload()); f.width == 8 {
			i = countBelow[uint64, link[uint64]](keysOfLinks[uint64](p), 0, 0, size, f.sign, rank)
			cell = childOfLink[uint64](p, min(i, tuning.NodeSlots-1))
		} else if f.width == 4 {
			i = countBelow[uint32, link[uint32]](keysOfLinks[uint32](p), 0, 0, size, f.sign, rank)
			cell = childOfLink[uint32](p, min(i, tuning.NodeSlots-1))
		} else if wary && tx.Refuses(w.Cell()) {
			return nil, root, leaf, 0, 0, 0, nil
		} else if i, _, ok := (node{&g.inner, p}).search(w, size-1, key, g.by); ok && i < size {
			cell = node{&g.inner, p}.child(i)
		} else {
			return nil, root, leaf, 0, 0, 0, nil
		}
		if parent, newest = w, max(newest, w.Date()); !w.Valid() {
			return nil, root, leaf, 0, 0, 0, nil
		}
	}
	f.willSearch(cell)
	if leaf = cell.Glance(); !parent.Valid() {
		return nil, root, leaf, 0, 0, 0, nil
	}
	n := node{f, leaf.Payload()}
	if f.linkSized {
		i = countBelow[uint64, link[uint64]](n.ranks(), 0, 0, n.size(), f.sign, rank)
		j := min(i, tuning.NodeSlots-1)
		at = spotAt(i, i < n.size()) & spotAt(i, core.Peek(nth[uint64](n.ranks(), j, linkSize))^f.sign == rank)
		return g, root, leaf, max(newest, leaf.Date()), top.height, at, pointer(nth[byte](n.slot(0), j, linkSize))
	}
	if wary && tx.Refuses(leaf.Cell()) {
		return nil, root, leaf, 0, 0, 0, nil
	}
	i, found, ok := n.search(leaf, n.size(), key, g.by)
	if !ok {
		return nil, root, leaf, 0, 0, 0, nil
	}
	return g, root, leaf, max(newest, leaf.Date()), top.height, spotAt(i, found), n.slot(min(i, f.slots-1))
}

// A spot is a position in a leaf, above a bit that says whether the key is there. The processor
// cannot predict that bit, so a direct Load of an integer does not branch on it.
type spot int

func spotAt(i int, found bool) spot {
	var bit spot
	if found {
		bit = 1
	}
	return spot(i)<<1 | bit
}

func (s spot) index() int  { return int(s >> 1) }
func (s spot) found() bool { return s&1 != 0 }

// glide is [cursor.find] by way of [tree.glide], and reports whether that served.
func (c *cursor) glide(t *tree, tx core.Tx, key, value pointer) bool {
	if !tx.Direct() && !tx.Adopts() {
		return false
	}
	g, root, leaf, newest, height, at, _ := t.glide(tx, key)
	if g == nil {
		return false
	}
	c.gen, c.root, c.height, c.found = g, root, height, at.found()
	c.leaf.Witness, c.leaf.cell, c.leaf.size, c.leaf.index = leaf, leaf.Cell(), sizeAt(leaf.Payload()), at.index()
	if value != nil && !c.settle(core.Tx{}, nil, value) || value == nil && (!leaf.Valid() || !root.Valid()) {
		return false
	}
	if !tx.Direct() && !tx.Adopt(root, leaf, newest, core.Anything, -1) {
		g.leaf.forget(nil, value)
		return false
	}
	return true
}

// again makes tx replace the entry that it found last, if that has key. It returns room for
// the new entry, or else the zero entry.
func (t *tree) again(tx core.Tx, key pointer) (room entry) {
	leaf, _, i := tx.Recall(cellOf(&t.root))
	if i < 0 {
		return room
	}
	root := cellOf(&t.root).Glance()
	g := core.Peek((**generation)(root.Payload()))
	if !root.Valid() || g == nil {
		return room
	}
	if n := (node{&g.leaf, leaf.Payload()}); !n.holds(leaf, i, key, g.by) || !leaf.Valid() {
		return room
	}
	return g.leaf.entryAt(tx.Defer(leaf, g.leaf.layout, core.Edit{Op: uint8(mapop.Replace), Slot: uint16(i)}, core.Anything))
}

package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// descendDirect is a faster copy of [cursor.descend] for a search by key, whose witnesses a transaction
// then adopts. It never waits: if the tree is empty or a writer is in its way, it returns a nil generation.
// It does so too before it would give a comparator keys that tx may have deleted.
//
// Otherwise at says where in the leaf key belongs. slot is its entry if it is there, and some slot of the leaf
// if not. The caller has yet to validate the leaf and the root.
func (t *tree) descendDirect(tx node.Tx, key pointer) (g *generation, root, leaf node.Witness, seen node.Seen, height int, at spot, slot pointer) {
	root = t.root.Witness()
	g = mem.Peek(&t.root.Value)
	if g == nil {
		return nil, root, leaf, seen, 0, 0, nil
	}
	if !root.Valid() {
		return nil, root, leaf, seen, 0, 0, nil
	}
	parent := g.top.Witness()
	top := mem.Peek(&g.top.Value)
	if !parent.Valid() {
		return nil, root, leaf, seen, 0, 0, nil
	}
	f, cell := &g.leaf, top.node
	seen = seen.With(root).With(parent)
	var rank uint64
	wary := false // the search runs user code
	var i int
	if f.width != 0 {
		rank = bitsAt(key, f.width) ^ f.sign
	} else {
		wary = !tx.Direct() && (!f.headed || f.parts != nil)
	}
	if wary && tx.Refuses(root.Cell()) {
		return nil, root, leaf, seen, 0, 0, nil
	}
	for range top.height {
		w := cell.Witness()
		if !parent.Valid() {
			return nil, root, leaf, seen, 0, 0, nil
		}
		if p, size := w.Payload(), sizeAt(w.Payload()); f.width == 8 {
			i = countBelow[uint64, link[uint64]](keysOfLinks[uint64](p), 0, 0, size, f.sign, rank)
			cell = childOfLink[uint64](p, min(i, tuning.NodeSlots-1))
		} else if f.width == 4 {
			i = countBelow[uint32, link[uint32]](keysOfLinks[uint32](p), 0, 0, size, f.sign, rank)
			cell = childOfLink[uint32](p, min(i, tuning.NodeSlots-1))
		} else if wary && tx.Refuses(w.Cell()) {
			return nil, root, leaf, seen, 0, 0, nil
		} else if i, _, ok := (page{&g.inner, p}).search(w, size-1, key, g.by); ok && i < size {
			cell = page{&g.inner, p}.child(i)
		} else {
			return nil, root, leaf, seen, 0, 0, nil
		}
		parent, seen = w, seen.With(w)
		if !w.Valid() {
			return nil, root, leaf, seen, 0, 0, nil
		}
	}
	f.willSearch(cell)
	leaf = cell.Witness()
	if !parent.Valid() {
		return nil, root, leaf, seen, 0, 0, nil
	}
	n := page{f, leaf.Payload()}
	if f.linkSized {
		i = countBelow[uint64, link[uint64]](n.ranks(), 0, 0, n.size(), f.sign, rank)
		j := min(i, tuning.NodeSlots-1)
		at = spotAt(i, i < n.size()) & spotAt(i, mem.Peek(nth[uint64](n.ranks(), j, linkSize))^f.sign == rank)
		return g, root, leaf, seen.With(leaf), top.height, at, pointer(nth[byte](n.slot(0), j, linkSize))
	}
	if wary && tx.Refuses(leaf.Cell()) {
		return nil, root, leaf, seen, 0, 0, nil
	}
	i, found, ok := n.search(leaf, n.size(), key, g.by)
	if !ok {
		return nil, root, leaf, seen, 0, 0, nil
	}
	return g, root, leaf, seen.With(leaf), top.height, spotAt(i, found), n.slot(min(i, f.slots-1))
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

// findDirect is [cursor.tryFind] by way of [tree.descendDirect]. If it reports false, value is zero.
func (c *cursor) findDirect(tx node.Tx, t *tree, key, value pointer) bool {
	if !tx.Adopts() {
		return false
	}
	g, root, leaf, seen, height, at, slot := t.descendDirect(tx, key)
	if g == nil {
		return false
	}
	c.gen, c.root, c.height, c.found = g, root, height, at.found()
	c.leaf.set(node.RefTo(leaf))
	c.leaf.index = at.index()
	var box pointer
	if c.found && value != nil {
		box = g.leaf.values.Fetch(value, slot)
	}
	if !leaf.Valid() || !root.Valid() || !tx.Adopt(root, leaf, seen, node.AnyKey, -1) {
		g.leaf.values.Zero(value)
		return false
	}
	g.leaf.values.Unbox(value, box)
	return true
}

// storeAgain replaces the entry that tx found last, if that has this key. It reports whether it did.
func (t *tree) storeAgain(tx node.Tx, key, value pointer) bool {
	leaf, _, i := tx.Recall(&t.root.Cell)
	if i < 0 {
		return false
	}
	root, g := t.root.Witness(), mem.Peek(&t.root.Value)
	if !root.Valid() || g == nil {
		return false
	}
	if n := (page{&g.leaf, leaf.Payload()}); !n.holds(leaf, i, key, g.by) || !leaf.Valid() {
		return false
	}
	var room entry
	var w node.Write
	g.describe(&w, node.RefTo(leaf), i, mapop.Replace, key, value, &room)
	return tx.Write(&w)
}

package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// fits reports whether op writes no node but c's leaf.
func (c *cursor) fits(op mapop.Op) bool {
	return c.gen != nil && c.gen.leaf.fits(op, c.leaf.size, c.height == 0)
}

// entryOf returns what a node holds for key and value, with any boxes in room.
func (f *form) entryOf(key, value pointer, room *entry) entry {
	return entry{f.keys.Hold(key, &room.key), f.values.Hold(value, &room.value)}
}

// describe fills in the write that does op at position i of a leaf.
func (g *generation) describe(w *node.Write, leaf node.Ref, i int, op mapop.Op, key, value pointer, room *entry) {
	if op != mapop.Remove {
		key, value = g.leaf.keys.Hold(key, &room.key), g.leaf.values.Hold(value, &room.value)
	} else {
		key, value = nil, nil
	}
	w.At = leaf
	w.Layout, w.Edit, w.X, w.Y = g.leaf.layout, node.Edit{Op: uint8(op), Slot: uint16(i)}, key, value
	w.Add(&g.count, op.Delta())
}

// edit does op, which fits, where c is. It reports false if it has lost a race.
func (c *cursor) edit(tx node.Tx, op mapop.Op, key, value pointer) bool {
	switch i := c.leaf.index; {
	case !tx.Direct():
	case op == mapop.Replace:
		c.page().willWrite(i, 1)
	default:
		c.page().willWrite(i, c.leaf.size-i+int(op&mapop.Insert))
	}
	var room entry
	var w node.Write
	c.gen.describe(&w, c.leaf.Ref, c.leaf.index, op, key, value, &room)
	w.Guard = c.root
	return tx.Write(&w)
}

func (t *tree) Apply(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	var c cursor
	reshapes := false
	if c.findDirect(tx, t, w.Key, w.Old) {
		op := w.Decide(c.found)
		reshapes = !c.fits(op)
		if op == 0 || !reshapes && c.edit(tx, op, w.Key, w.Value) {
			return c.found, op != 0
		}
		c.gen.leaf.values.Zero(w.Old)
	}
	if reshapes {
		return t.applyInTransaction(tx, w)
	}
	return t.applySlow(tx, w)
}

// applyInTransaction is Apply for a write that changes the tree's shape.
func (t *tree) applyInTransaction(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	node.Within(tx, func(tx node.Tx) {
		t.kindOf(w.Types).leaf.forget(nil, w.Old)
		loaded, changed = t.applySlow(tx, w)
	})
	return loaded, changed
}

// applySlow is Apply in any state.
func (t *tree) applySlow(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	var r reshaper
	t.search(w.Types, tx, nil, w.Old, func(tx node.Tx) bool {
		if !r.tryFind(tx, t, w.Key, w.Old, &r.trail) {
			return false
		}
		op := w.Decide(r.found)
		loaded, changed = r.found, op != 0
		switch {
		case op == 0:
			return true
		case r.fits(op):
			return r.edit(tx, op, w.Key, w.Value)
		case tx.Direct():
			loaded, changed = t.applyInTransaction(tx, w)
			return true
		case r.gen == nil:
			k := t.kindOf(w.Types)
			leaf, _ := k.leaf.newNode()
			node.Store(tx, &t.root, t.newGeneration(k, subtree{leaf, 0}, leaf, 0))
			return false
		default:
			return r.do(op, w.Key, w.Value)
		}
	})
	return loaded, changed
}

func (t *tree) Pop(types mapop.Types, tx node.Tx, dir mapop.Direction, key, value pointer) (found bool) {
	var c cursor
	t.search(types, tx, key, value, func(tx node.Tx) bool {
		if !c.trySeek(tx, t, mapop.Limit{}, dir, key, value, nil) {
			return false
		}
		found = c.found
		switch {
		case !found:
			return true
		case c.fits(mapop.Remove):
			return c.edit(tx, mapop.Remove, nil, nil)
		}
		node.Within(tx, func(tx node.Tx) {
			c.gen.leaf.forget(key, value)
			found = t.popAndRebalance(types, tx, dir, key, value)
		})
		return true
	})
	return found
}

// popAndRebalance is Pop in a running transaction, with the path that rebalancing needs.
func (t *tree) popAndRebalance(types mapop.Types, tx node.Tx, dir mapop.Direction, key, value pointer) bool {
	var r reshaper
	t.search(types, tx, key, value, func(tx node.Tx) bool {
		return r.trySeek(tx, t, mapop.Limit{}, dir, key, value, &r.trail) && (!r.found || r.do(mapop.Remove, nil, nil))
	})
	return r.found
}

// DeleteBetween takes from a leaf all that it can spare at once, and then one entry more,
// which refills or merges it.
func (t *tree) DeleteBetween(types mapop.Types, tx node.Tx, lo, hi pointer) (n int) {
	s := scanner{tree: t, types: types, tx: tx, to: hi}
	for s.restart(mapop.Limit{Key: lo}) {
		f := &s.gen.leaf
		if count := min(s.end-s.leaf.index, s.leaf.size-f.minSize()); count > 0 {
			s.modify(f, &s.leaf).cut(s.leaf.index, count)
			s.gen.count.Add(tx, -count)
			n += count
		} else if s.do(mapop.Remove, nil, nil) {
			n++
		}
	}
	return n
}

// insert is Store for keys that may well come in order.
func (t *tree) insert(types mapop.Types, key, value pointer) {
	if !t.tryAppend(key, value) {
		t.Apply(node.Tx{}, &mapop.Write{Types: types, Op: mapop.Insert | mapop.Replace, Key: key, Value: value})
	}
}

// tryAppend adds an entry with one comparison, if it goes after every other and the last leaf has room.
func (t *tree) tryAppend(key, value pointer) bool {
	var c cursor
	c.root, c.gen = t.root.Witness(), mem.Peek(&t.root.Value)
	if !c.root.Valid() || c.gen == nil {
		return false
	}
	c.leaf.set(c.Open(c.gen.last))
	c.leaf.index = c.leaf.size
	return c.leaf.size > 0 && c.fits(mapop.Insert) &&
		c.page().precedes(c.leaf.Witness, c.leaf.size-1, key, c.gen.by) && c.edit(c.Tx, mapop.Insert, key, value)
}

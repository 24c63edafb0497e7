package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// shortTries is how often a direct write may lose before it needs a general
// transaction's defences against starvation.
const shortTries = 4

// fits reports whether op writes no node but c's leaf.
func (c *cursor) fits(op mapop.Op) bool {
	return c.gen != nil && c.gen.leaf.fits(op, c.leaf.size, c.height == 0)
}

// entryOf returns what op stores for key and value, with any boxes in room.
func (f *form) entryOf(op mapop.Op, key, value pointer, room *entry) entry {
	if f.keys.Boxed || f.values.Boxed {
		return f.boxedEntry(op, key, value, room)
	}
	return entry{key, value}
}

func (f *form) boxedEntry(op mapop.Op, key, value pointer, room *entry) entry {
	if op == mapop.Remove {
		return entry{}
	}
	return entry{stored(&f.keys, key, &room.key), stored(&f.values, value, &room.value)}
}

// edit is the direct write. It does op, which fits, where c is, unless the leaf or the root has changed.
func (c *cursor) edit(op mapop.Op, key, value pointer) bool {
	var room entry
	n, i := c.node(), c.leaf.index
	e := n.entryOf(op, key, value, &room)
	if op == mapop.Replace {
		n.willWrite(i, 1)
	} else {
		n.willWrite(i, c.leaf.size-i+int(op&mapop.Insert))
	}
	version := c.leaf.Lock(n.layout, c.root, &c.gen.count, op.Delta())
	if version == 0 {
		return false
	}
	n.edit(n, op, i, e.key, e.value)
	c.leaf.cell.Publish(version, core.Anything)
	return true
}

// editIn makes tx do op, which fits, where c is.
func (c *cursor) editIn(tx core.Tx, op mapop.Op, key, value pointer) {
	var room entry
	f := &c.gen.leaf
	e := f.entryOf(op, key, value, &room)
	switch edit := (core.Edit{Op: uint8(op), Slot: uint16(c.leaf.index)}); {
	case c.leaf.Private():
		f.edit(f.modify(tx, c.leaf.cell), op, c.leaf.index, e.key, e.value)
	case op == mapop.Remove:
		tx.Note(c.leaf.Witness, f.layout, edit, core.Anything)
	default:
		operand := f.entryAt(tx.Defer(c.leaf.Witness, f.layout, edit, core.Anything))
		f.keys.Copy(operand.key, e.key)
		f.values.Copy(operand.value, e.value)
	}
	if op != mapop.Replace {
		c.gen.count.Add(tx, op.Delta())
	}
}

func (t *tree) Apply(tx core.Tx, w *mapop.Write) (loaded, changed bool) {
	if !tx.Direct() {
		return t.applyIn(tx, w)
	}
	var c cursor
	for range shortTries {
		if !c.glide(t, tx, w.Key, w.Old) {
			c.find(w.Types, tx, t, w.Key, w.Old, nil)
		}
		op := w.Decide(c.found)
		if op != 0 && !c.fits(op) {
			break
		}
		if op == 0 || c.edit(op, w.Key, w.Value) {
			return c.found, op != 0
		}
		c.gen.leaf.forget(nil, w.Old)
	}
	f := &t.kindOf(w.Types).leaf
	core.Run(func(tx core.Tx) {
		f.forget(nil, w.Old)
		loaded, changed = t.applyAnyShape(tx, w)
	})
	return loaded, changed
}

// applyIn is applyAnyShape without the cost of a path, which few writes need.
func (t *tree) applyIn(tx core.Tx, w *mapop.Write) (loaded, changed bool) {
	var c cursor
	if !c.glide(t, tx, w.Key, w.Old) {
		c.find(w.Types, tx, t, w.Key, w.Old, nil)
	}
	switch op := w.Decide(c.found); {
	case op == 0:
		return c.found, false
	case c.fits(op):
		c.editIn(tx, op, w.Key, w.Value)
		return c.found, true
	default:
		return t.applyAnyShape(tx, w)
	}
}

func (t *tree) applyAnyShape(tx core.Tx, w *mapop.Write) (loaded, changed bool) {
	r := reshaper{tx: tx}
	for {
		r.find(w.Types, tx, t, w.Key, w.Old, &r.trail)
		switch op := w.Decide(r.found); {
		case op == 0:
			return r.found, false
		case r.gen == nil:
			k := t.kindOf(w.Types)
			leaf, _ := k.leaf.newNode()
			t.plant(tx, k, subtree{leaf, 0}, leaf)
		case r.do(op, w.Key, w.Value):
			return r.found, true
		}
	}
}

func (t *tree) Pop(types mapop.Types, tx core.Tx, dir mapop.Direction, key, value pointer) (found bool) {
	var c cursor
	for range shortTries {
		if c.seek(types, tx, t, mapop.Limit{}, dir, key, value, nil); !c.found {
			return false
		}
		if !c.fits(mapop.Remove) {
			break
		}
		if !tx.Direct() {
			c.editIn(tx, mapop.Remove, nil, nil)
			return true
		}
		if c.edit(mapop.Remove, nil, nil) {
			return true
		}
		c.gen.leaf.forget(key, value)
	}
	pop := func(tx core.Tx) {
		for r := (reshaper{tx: tx}); ; {
			c.gen.leaf.forget(key, value)
			r.seek(types, tx, t, mapop.Limit{}, dir, key, value, &r.trail)
			if found = r.found; !found || r.do(mapop.Remove, nil, nil) {
				return
			}
		}
	}
	if tx.Direct() {
		core.Run(pop)
	} else {
		pop(tx)
	}
	return found
}

// DeleteBetween takes from a leaf all that it can spare at once, and then one entry more,
// which refills or merges it.
func (t *tree) DeleteBetween(types mapop.Types, tx core.Tx, lo, hi pointer) (n int) {
	s := scanner{tree: t, types: types, to: hi}
	s.tx = tx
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
		t.Apply(core.Tx{}, &mapop.Write{Types: types, Op: mapop.Insert | mapop.Replace, Key: key, Value: value})
	}
}

// tryAppend adds an entry with one comparison, if it goes after every other and the last leaf has room.
func (t *tree) tryAppend(key, value pointer) bool {
	var c cursor
	var ok bool
	if c.root, c.gen, ok = t.open(core.Tx{}); !ok || c.gen == nil {
		return false
	}
	c.leaf.open(core.Tx{}, &c.gen.leaf, c.gen.last)
	c.leaf.index = c.leaf.size
	return c.leaf.size > 0 && c.fits(mapop.Insert) &&
		c.node().precedes(c.leaf.Witness, c.leaf.size-1, key, c.gen.by) && c.edit(mapop.Insert, key, value)
}

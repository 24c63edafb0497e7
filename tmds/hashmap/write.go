package hashmap

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Apply implements mapop.Store, in any state.
func (t *table) Apply(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	search(w.Types, tx, w.Old, func(tx node.Tx) bool {
		var p place
		c := tx.Cursor()
		d, ok := t.find(&c, w.Key, w.Old, &p)
		if !ok {
			return false
		}
		if d == nil {
			checkHashable(w.Types, w.Key)
		}
		op := w.Decide(p.Found)
		loaded, changed = p.Found, op != 0
		switch {
		case op == 0:
			return true
		case d == nil:
			node.Within(tx, func(tx node.Tx) { t.start(tx, w.Types) })
			return false
		case op == mapop.Insert && d.isStray(w.Key):
			node.Within(tx, func(tx node.Tx) { t.addStray(tx, w) })
			return true
		default:
			return t.change(tx, d, &p, w, op)
		}
	})
	return loaded, changed
}

// start returns t's directory, which it makes if there is none.
func (t *table) start(tx node.Tx, types mapop.Types) *directory {
	d := t.directory(tx)
	if d == nil {
		d = newDirectory(newGeneration(types, 0), 0)
		node.Store(tx, &t.root, d)
	}
	return d
}

func (t *table) addStray(tx node.Tx, w *mapop.Write) {
	g := t.start(tx, w.Types).gen
	var box mem.Ptr
	entry := mem.NewArray(g.kind.entries, 1)
	g.kind.fill(entry, w.Key, g.kind.value.Hold(w.Value, &box))
	node.Store(tx, &g.strays, &stray{entry, node.Load(tx, &g.strays)})
	g.count.Add(tx, 1)
}

// change does op at p, which has been kept, and then any resizing that is due. It reports false if it
// has lost a race.
func (t *table) change(tx node.Tx, d *directory, p *place, w *mapop.Write, op mapop.Op) bool {
	var box mem.Ptr
	var write node.Write
	tags := tagsOf(p.At.Witness)
	d.describe(&write, p, tags, w, op, &box)
	if !p.At.Valid() {
		return false
	}
	if !withinHead(p, tags, op) {
		var b node.Batch
		b.Tx = tx
		return b.Keep(p.Root, node.AnyKey) && t.changeChain(tx, &b, d, p, &write)
	}
	if !tx.Write(&write) {
		return false
	}
	t.afterEdit(tx, d, p, tags, op)
	return true
}

// storeAgain replaces the entry that tx found last, if that has this key. It reports whether it did.
func (t *table) storeAgain(tx node.Tx, key, value mem.Ptr) bool {
	head, wakeKey, slot := tx.Recall(&t.root.Cell)
	if slot < 0 {
		return false
	}
	root, d := t.root.Witness(), mem.Peek(&t.root.Value)
	if !root.Valid() || d == nil {
		return false
	}
	holder := head
	for ; slot >= bucketSlots; slot -= bucketSlots {
		next := nextOf(holder)
		if !head.Valid() {
			return false
		}
		holder = next.Witness()
	}
	if equal, _ := d.keys.match(key, d.keyOf(d.entryIn(holder, slot)), head); !equal {
		return false
	}
	var box mem.Ptr
	var w node.Write
	w.At, w.Layout, w.Key = node.RefTo(holder), d.layout, wakeKey
	w.Edit, w.X, w.Y = editOf(mapop.Replace, slot, hashOf(wakeKey)), key, d.value.Hold(value, &box)
	if holder == head {
		return tx.Write(&w)
	}
	var b node.Batch
	b.Tx = tx
	return replaceBehind(&b, node.RefTo(head), w.At, &w)
}

// Edit implements mapop.Source.
func (t *table) Edit(p *place, w *mapop.Write, b *node.Batch) bool {
	d, tags := mem.Peek(&t.root.Value), tagsOf(p.At.Witness)
	if !p.Root.Valid() || !p.At.Valid() || w.Op == mapop.Insert && d.isStray(w.Key) {
		return false
	}
	var box mem.Ptr
	var write node.Write
	d.describe(&write, p, tags, w, w.Op, &box)
	if !withinHead(p, tags, w.Op) {
		return t.changeChain(node.Tx{}, b, d, p, &write)
	}
	if !b.Write(&write) {
		return false
	}
	t.afterEdit(node.Tx{}, d, p, tags, w.Op)
	return true
}

// withinHead reports whether op changes only the head, which has these tags.
func withinHead(p *place, tags tags, op mapop.Op) bool {
	switch op {
	case mapop.Replace:
		return p.Holder.Node == p.At.Node
	case mapop.Insert:
		return tags.free() != 0
	default:
		return !tags.chained()
	}
}

// describe fills in the write that does op within the head. box is room for a large value's.
func (d *directory) describe(write *node.Write, p *place, tags tags, w *mapop.Write, op mapop.Op, box *mem.Ptr) {
	slot := p.Slot
	if op == mapop.Insert {
		slot = tags.free().first()
	}
	write.At, write.Guard, write.Key = p.At, p.Root, p.Key
	write.Layout, write.Edit = d.layout, editOf(op, slot, hashOf(p.Key))
	write.Count, write.Delta = &d.gen.count, op.Delta()
	if op != mapop.Remove {
		write.X, write.Y = w.Key, d.value.Hold(w.Value, box)
	}
}

// afterEdit follows an op within a head that had these tags.
func (t *table) afterEdit(tx node.Tx, d *directory, p *place, tags tags, op mapop.Op) {
	if op == mapop.Remove && tags.used().rest() == 0 {
		t.afterEmptying(tx, d, hashOf(p.Key))
	}
}

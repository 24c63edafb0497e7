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
			if !tx.Direct() { // a direct call goes on in a transaction, so that it is one commit
				t.start(tx, w.Types)
			}
			return false
		case op == mapop.Insert && d.isStray(w.Key):
			node.Within(tx, func(tx node.Tx) { t.addStray(tx, w) })
			return true
		default:
			return t.change(tx, nil, d, &p, w, op)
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
// has lost a race. joint, unless nil, is the short transaction of several entries that it is part of.
func (t *table) change(tx node.Tx, joint *node.Batch, d *directory, p *place, w *mapop.Write, op mapop.Op) bool {
	tags, h := tagsOf(p.At.Witness), hashOf(p.Key)
	if !p.At.Valid() {
		return false
	}
	var box, key, value mem.Ptr
	if op != mapop.Remove {
		key, value = w.Key, d.value.Hold(w.Value, &box)
	}
	slot := int(p.Edit.Slot)
	switch {
	case op == mapop.Insert && tags.free() != 0:
		slot = tags.free().first()
	case op == mapop.Insert, op == mapop.Remove && tags.chained(), p.Behind != nil:
		return t.changeChain(tx, joint, d, p, op, key, value)
	}

	p.Layout, p.Edit, p.X, p.Y = d.layout, editOf(op, slot, h), key, value
	p.Add(&d.gen.count, op.Delta())
	if joint == nil && !tx.Write(&p.Write) || joint != nil && !joint.Write(&p.Write) {
		return false
	}
	if op == mapop.Remove && tags.used().rest() == 0 {
		t.afterEmptying(tx, d, h)
	}
	return true
}

// Edit implements mapop.Source.
func (t *table) Edit(p *place, w *mapop.Write, b *node.Batch) bool {
	return t.changeLocated(node.Tx{}, b, p, w, w.Op)
}

// changeLocated is change at a place that Locate has found. It leaves a stray to Apply.
func (t *table) changeLocated(tx node.Tx, joint *node.Batch, p *place, w *mapop.Write, op mapop.Op) bool {
	d := mem.Peek(&t.root.Value)
	if !p.Guard.Valid() || op == mapop.Insert && d.isStray(w.Key) {
		return false
	}
	return t.change(tx, joint, d, p, w, op)
}

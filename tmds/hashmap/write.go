package hashmap

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// directTries is how often a direct write may lose before it needs a general
// transaction's defences against starvation.
const directTries = 4

// Apply implements mapop.Structure.
func (t *table) Apply(tx core.Tx, w *mapop.Write) (loaded, changed bool) {
	var c cursor
	for tries := 1; ; tries++ {
		if !c.find(t, tx, w.Key, w.Old) || c.dir == nil {
			c.search(t, w.Types, tx, w.Key, w.Old)
		}
		op := w.Decide(c.found)
		switch {
		case op == 0:
			return c.found, false
		case c.dir == nil || op == mapop.Insert && c.dir.isStray(w.Key):
			if tx.Direct() {
				return t.applyInTransaction(w)
			}
			if c.dir != nil {
				c.dir.gen.addStray(tx, w)
				return false, true
			}
			core.Store(tx, &t.root, newDirectory(newGeneration(w.Types), 0))
			continue
		case c.simple(op):
			if !c.editHead(tx, w, op) {
				break
			}
			if op == mapop.Remove && c.tags.used().rest() == 0 {
				t.afterEmptying(tx, c.dir, c.hash)
			}
			return c.found, true
		case t.changeChain(&c, tx, w, op):
			return c.found, true
		}
		if c.dir.value.Zero(w.Old); tx.Direct() && tries == directTries {
			return t.applyInTransaction(w)
		}
	}
}

// changeChain is editChain, and then any growth that is due.
func (t *table) changeChain(c *cursor, tx core.Tx, w *mapop.Write, op mapop.Op) bool {
	done := c.editChain(tx, w, op)
	if done && op == mapop.Insert {
		t.afterSpilling(tx, c.dir, c.head.cell, c.hash)
	}
	return done
}

func (t *table) applyInTransaction(w *mapop.Write) (loaded, changed bool) {
	core.Run(func(tx core.Tx) {
		kinds.Of(w.Types, newKind).value.Zero(w.Old)
		loaded, changed = t.Apply(tx, w)
	})
	return loaded, changed
}

func (g *generation) addStray(tx core.Tx, w *mapop.Write) {
	entry := allocate(g.kind.entries, 1)
	g.kind.fill(entry, w, g.kind.value.Box(w.Value))
	core.Store(tx, &g.strays, &stray{entry, core.Load[*stray](tx, &g.strays)})
	g.count.Add(tx, 1)
}

// simple reports whether op changes only the head.
func (c *cursor) simple(op mapop.Op) bool {
	switch op {
	case mapop.Replace:
		return c.holder.cell == c.head.cell
	case mapop.Insert:
		return c.tags.free() != 0
	default:
		return !c.tags.chained()
	}
}

// box returns the box for w's value, if op needs one.
func (k *kind) box(w *mapop.Write, op mapop.Op) unsafe.Pointer {
	if op == mapop.Remove {
		return nil
	}
	return k.value.Box(w.Value)
}

// editHead does a simple op. It reports false if it is direct and has lost a race.
func (c *cursor) editHead(tx core.Tx, w *mapop.Write, op mapop.Op) bool {
	k, count := c.dir.kind, &c.dir.gen.count
	edit, box := core.Edit{Op: uint8(op), Tag: tagOf(c.hash), Slot: uint16(c.slot)}, k.box(w, op)
	if tx.Direct() {
		version := c.head.Lock(k.layout, c.root, count, op.Delta())
		if version == 0 {
			return false
		}
		if entry := k.edit(bucketOf(c.head.cell), edit); entry != nil {
			k.fill(entry, w, box)
		}
		c.head.cell.Publish(version, topicOf(c.hash))
		return true
	}
	if entry := k.note(tx, c.head, edit, topicOf(c.hash)); entry != nil {
		k.fill(entry, w, box)
	}
	if op != mapop.Replace {
		count.Add(tx, op.Delta())
	}
	return true
}

// note makes tx edit a bucket that it has kept, and returns the entry to be filled, if any.
func (k *kind) note(tx core.Tx, at link, e core.Edit, topic core.Topic) unsafe.Pointer {
	if at.Private() {
		return k.edit(k.modify(tx, at.cell, topic), e)
	}
	if mapop.Op(e.Op)&(mapop.Insert|mapop.Replace) == 0 {
		tx.Note(at.Witness, k.layout, e, topic)
		return nil
	}
	return tx.Defer(at.Witness, k.layout, e, topic)
}

// replaceBehind makes tx replace a slot of holder, which is behind head. It returns the entry to be filled.
func (k *kind) replaceBehind(tx core.Tx, head, holder link, slot int, topic core.Topic) unsafe.Pointer {
	tx.Record(holder.Witness, topic)
	k.note(tx, head, core.Edit{}, topic)
	return k.note(tx, holder, core.Edit{Op: uint8(mapop.Replace), Slot: uint16(slot)}, topic)
}

// editChain does an op that is not simple. It reports false if it has lost a race.
func (c *cursor) editChain(tx core.Tx, w *mapop.Write, op mapop.Op) bool {
	k := c.dir.kind
	if op == mapop.Replace && !tx.Direct() { // common enough to spare it the copies
		box := k.box(w, op)
		k.fill(k.replaceBehind(tx, c.head, c.holder, c.slot, topicOf(c.hash)), w, box)
		return true
	}
	var second, fresh *core.Cell // the bucket after the head, if op writes it; or a new one to go there
	if op != mapop.Replace {
		if second = c.head.next(); !c.head.Valid() {
			return false
		}
	}
	if op == mapop.Insert && second != nil {
		at := open(tx, second)
		if at.tags().free() == 0 {
			second = nil
		}
		if !at.Valid() {
			return false
		}
	}
	if op == mapop.Insert && second == nil {
		fresh = k.layout.New()
	}
	box := k.box(w, op)

	// The head's witness covers the whole chain.
	var short core.Short
	payload := func(cell *core.Cell) *bucket {
		switch {
		case cell == nil:
			return nil
		case !tx.Direct():
			return k.modify(tx, cell, topicOf(c.hash))
		}
		short.Write(cell, k.layout, topicOf(c.hash))
		return bucketOf(cell)
	}
	head, after, holder := payload(c.head.cell), payload(second), (*bucket)(nil)
	if c.found {
		holder = payload(c.holder.cell)
	}
	change := func() {
		switch op {
		case mapop.Replace:
			k.fill(k.entryAt(holder, c.slot), w, box)
		case mapop.Insert:
			k.fill(k.spill(head, after, fresh, c.hash), w, box)
		default:
			k.remove(head, after, holder, c.slot)
		}
	}
	if tx.Direct() {
		short.Keep(c.root)
		short.Keep(c.head.Witness)
		short.Add(&c.dir.gen.count, op.Delta())
		return short.Try(change)
	}
	// Under a bad clock the copies need not belong together, and change would overrun one.
	if after != nil && (after.tags.used() == 0 || op == mapop.Insert && after.tags.free() == 0) {
		tx.Validate()
	}
	change()
	c.dir.gen.count.Add(tx, op.Delta())
	return true
}

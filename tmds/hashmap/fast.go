package hashmap

import (
	"hash/maphash"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/specstm"
)

// loadIn and applyIn are cursor.find with every step written out: a call apiece would
// double the cost of a read. Whatever is out of the ordinary they leave to the
// general code.

func (t *table[K, V]) load(key K) (V, bool) { return t.loadIn(engine.Tx{}, key) }

// loadIn is a short read-only transaction on the root, a slot and a chain, which tx,
// unless it is zero, adopts.
func (t *table[K, V]) loadIn(tx engine.Tx, key K) (value V, ok bool) {
	root := specstm.Open(&t.root)
	dir := root.Ptr()
	slots, gen, salt, shift := engine.Peek(&dir.slots), engine.Peek(&dir.gen), engine.Peek(&dir.salt), engine.Peek(&dir.shift)
	if gen == nil || !root.Valid() {
		return t.loadSlow(tx, key)
	}
	var h uint64
	if salt != 0 {
		h = hashInteger(salt, order.Bits(key))
	} else {
		h = maphash.Comparable(gen.seed, key) & gen.mask
	}
	slot := specstm.Open(&slots[h>>(shift&63)])
	seg := engine.Peek(slot.Ptr())
	if !slot.Valid() {
		return t.loadSlow(tx, key)
	}
	head := specstm.Open(&seg.buckets[seg.index(h)])
	tags, chained := engine.Peek(&head.Ptr().tags), engine.Peek(&head.Ptr().next) != nil
	if tx == (engine.Tx{}) {
		if !slot.Valid() || !root.Valid() { // linearized here, if the head proves unchanged
			return t.loadSlow(tx, key)
		}
	} else if !adopt(tx, root.Witness(), slot.Witness(), head.Witness()) {
		return t.loadSlow(tx, key)
	}
	for m := tags.match(h); m != 0; m = m.rest() {
		e := engine.Peek(&head.Ptr().entries[m.first()])
		if !head.Valid() {
			return t.loadSlow(tx, key)
		}
		if e.key == key {
			return e.value, true
		}
	}
	if tags&filterOf(h) != 0 && chained {
		return t.loadSpilled(tx, head, h, key)
	}
	if !head.Valid() {
		return t.loadSlow(tx, key)
	}
	return value, false
}

// loadSpilled is the rest of loadIn for a key that may be further down the chain.
func (t *table[K, V]) loadSpilled(tx engine.Tx, head engine.View[bucket[K, V]], h uint64, key K) (V, bool) {
	c := cursor[K, V]{hash: h, head: link[K, V]{View: head}}
	if !c.findInChain(tx, key) {
		return t.loadSlow(tx, key)
	}
	return c.entry.value, c.found
}

func (t *table[K, V]) apply(key K, value V, op mapop.Op, cond func(V) bool) (V, bool, bool) {
	return t.applyIn(engine.Tx{}, key, value, op, cond)
}

// applyIn searches as a short transaction, which tx, unless it is zero, then adopts.
func (t *table[K, V]) applyIn(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	root := specstm.Open(&t.root)
	dir := root.Ptr()
	slots, gen, salt, shift := engine.Peek(&dir.slots), engine.Peek(&dir.gen), engine.Peek(&dir.salt), engine.Peek(&dir.shift)
	if gen == nil || !root.Valid() {
		return t.updateSlow(tx, key, value, op, cond)
	}
	var h uint64
	if salt != 0 {
		h = hashInteger(salt, order.Bits(key))
	} else {
		h = maphash.Comparable(gen.seed, key) & gen.mask
	}
	slot := specstm.Open(&slots[h>>(shift&63)])
	seg := engine.Peek(slot.Ptr())
	if !slot.Valid() {
		return t.updateSlow(tx, key, value, op, cond)
	}
	head := specstm.Open(&seg.buckets[seg.index(h)])
	tags, chained, at := engine.Peek(&head.Ptr().tags), engine.Peek(&head.Ptr().next) != nil, 0
	for m := tags.match(h); m != 0; m = m.rest() {
		e := engine.Peek(&head.Ptr().entries[m.first()])
		if !head.Valid() {
			return t.updateSlow(tx, key, value, op, cond)
		}
		if e.key == key {
			old, loaded, at = e.value, true, m.first()
			break
		}
	}
	direct := tx == engine.Tx{}
	if !loaded && tags&filterOf(h) != 0 ||
		direct && (!head.Valid() || !slot.Valid() || !root.Valid()) ||
		!direct && !adopt(tx, root.Witness(), slot.Witness(), head.Witness()) {
		return t.updateSlow(tx, key, value, op, cond)
	}

	act := mapop.Decide(op, cond, old, loaded)
	if act == 0 {
		return old, loaded, false
	}
	if act == mapop.Insert && (tags.free() == 0 || isStray(key)) || act == mapop.Remove && chained {
		return t.updateSlow(tx, key, value, op, cond)
	}
	edit := func(b *bucket[K, V]) {
		switch act {
		case mapop.Replace:
			b.entries[at] = entry[K, V]{value, key}
		case mapop.Insert:
			b.put(tagOf(h), entry[K, V]{value, key})
		default:
			b.drop(at)
		}
	}
	if direct {
		if !specstm.Edit(head, root.Witness(), &gen.count, act.Delta(), edit) {
			return t.updateSlow(tx, key, value, op, cond)
		}
	} else {
		b := modify(tx, head)
		if b == nil {
			return t.updateSlow(tx, key, value, op, cond)
		}
		if edit(b); act != mapop.Replace {
			gen.count.Add(tx, act.Delta())
		}
	}
	if act == mapop.Remove && tags.used().rest() == 0 {
		t.afterEmptying(tx, seg, h)
	}
	return old, loaded, true
}

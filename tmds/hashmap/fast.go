package hashmap

import (
	"hash/maphash"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/mapop"
	"github.com/go-tmds/stm/internal/order"
	"github.com/go-tmds/stm/specstm"
)

// The functions here are cursor.find for a direct call that meets no writer, with
// every step written out: a call apiece would double the cost of a read. Whatever
// is out of the ordinary they leave to the general code.

// load is a short read-only transaction on the root, a slot and a chain.
func (t *table[K, V]) load(key K) (value V, ok bool) {
	root := specstm.Open(&t.root)
	dir := engine.Peek(root.Ptr())
	if dir == nil || !root.Valid() {
		return t.loadIn(engine.Tx{}, key)
	}
	var h uint64
	if dir.integer {
		h = hashInteger(dir.salt, order.Bits(key))
	} else {
		h = maphash.Comparable(dir.seed, key) & dir.mask
	}
	slot := specstm.Open(&dir.slots[dir.index(h)])
	seg := engine.Peek(slot.Ptr())
	if !slot.Valid() {
		return t.loadIn(engine.Tx{}, key)
	}
	head := specstm.Open(&seg.buckets[seg.index(h)])
	at, tags := head, engine.Peek(&head.Ptr().tags)
	spilled := tags&filterOf(h) != 0
	for {
		for m := tags.match(h); m != 0; m = m.rest() {
			e := engine.Peek(&at.Ptr().entries[m.first()])
			if !at.Valid() {
				return t.loadIn(engine.Tx{}, key)
			}
			if e.key == key {
				value, ok, spilled = e.value, true, false
				break
			}
		}
		if !spilled {
			break
		}
		next := engine.Peek(&at.Ptr().next)
		if next == nil || !head.Valid() {
			break
		}
		at = specstm.Open(next)
		tags = engine.Peek(&at.Ptr().tags)
	}
	if head.Valid() && slot.Valid() && root.Valid() { // linearized when the last bucket was read
		return value, ok
	}
	return t.loadIn(engine.Tx{}, key)
}

// apply is a short transaction that writes the head and reads the root.
func (t *table[K, V]) apply(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	root := specstm.Open(&t.root)
	dir := engine.Peek(root.Ptr())
	if dir == nil || !root.Valid() {
		return t.applySlow(key, value, op, cond)
	}
	var h uint64
	if dir.integer {
		h = hashInteger(dir.salt, order.Bits(key))
	} else {
		h = maphash.Comparable(dir.seed, key) & dir.mask
	}
	slot := specstm.Open(&dir.slots[dir.index(h)])
	seg := engine.Peek(slot.Ptr())
	if !slot.Valid() {
		return t.applySlow(key, value, op, cond)
	}
	head := specstm.Open(&seg.buckets[seg.index(h)])
	tags, at := engine.Peek(&head.Ptr().tags), 0
	for m := tags.match(h); m != 0; m = m.rest() {
		e := engine.Peek(&head.Ptr().entries[m.first()])
		if !head.Valid() {
			break
		}
		if e.key == key {
			old, loaded, at = e.value, true, m.first()
			break
		}
	}
	if !loaded && tags&filterOf(h) != 0 || !head.Valid() || !slot.Valid() || !root.Valid() {
		return t.applySlow(key, value, op, cond)
	}

	e := entry[K, V]{value, key}
	switch mapop.Decide(op, cond, old, loaded) {
	case 0:
		return old, loaded, false
	case mapop.Replace:
		changed = specstm.Edit(head, root.Witness(), nil, 0, func(b *bucket[K, V]) { b.entries[at] = e })
	case mapop.Insert:
		changed = tags.free() != 0 && !isStray(key) &&
			specstm.Edit(head, root.Witness(), &dir.count, 1, func(b *bucket[K, V]) { b.put(tagOf(h), e) })
	case mapop.Remove:
		changed = tags&^slotBits == 0 &&
			specstm.Edit(head, root.Witness(), &dir.count, -1, func(b *bucket[K, V]) { b.drop(at) })
		if changed && tags.used().rest() == 0 {
			t.afterEmptying(engine.Tx{}, dir, seg, h)
		}
	}
	if !changed {
		return t.applySlow(key, value, op, cond)
	}
	return old, loaded, true
}

package hashmap

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// changeChain is table.change for an op that involves a bucket behind the head. Whatever else it edits,
// it edits the head too, whose version stands for the whole chain.
func (t *table) changeChain(tx node.Tx, b *node.Batch, d *directory, p *place, op mapop.Op, key, value mem.Ptr) bool {
	if b == nil {
		b = &node.Batch{Tx: tx}
		if !b.Keep(p.Guard, node.AnyKey) {
			return false
		}
	}
	if !b.Keep(p.At.Witness, p.Key) {
		return false
	}
	if op == mapop.Replace {
		return d.replaceBehind(b, p.At, holderOf(tx, p), p.Key, editOf(op, int(p.Edit.Slot), hashOf(p.Key)), key, value)
	}

	var second node.Ref
	next := nextOf(p.At.Witness)
	if !p.At.Valid() {
		return false
	}
	if next != nil {
		second = tx.Open(next)
	}
	if op == mapop.Remove {
		return d.removeFromChain(b, p, second)
	}
	if !d.spill(b, p, second, key, value) {
		return false
	}
	t.afterSpilling(tx, d, p.At.Node, hashOf(p.Key))
	return true
}

// storeBehind is storeAgain for a slot, counted along the chain, that is not in its head.
func (k *kind) storeBehind(tx node.Tx, head node.Witness, wakeKey node.WakeKey, slot int, key, value mem.Ptr) bool {
	holder := head
	for ; slot >= bucketSlots; slot -= bucketSlots {
		next := nextOf(holder)
		if !head.Valid() {
			return false
		}
		holder = next.Witness()
	}
	if equal, _ := k.keys.match(key, k.keyOf(k.entryIn(holder, slot)), head); !equal {
		return false
	}
	b := node.Batch{Tx: tx}
	e := editOf(mapop.Replace, slot, hashOf(wakeKey))
	return k.replaceBehind(&b, node.RefTo(head), node.RefTo(holder), wakeKey, e, key, value)
}

// replaceBehind makes the edit e in holder, which is behind a head that has been kept.
func (k *kind) replaceBehind(b *node.Batch, head, holder node.Ref, wakeKey node.WakeKey, e node.Edit, key, value mem.Ptr) bool {
	if !b.Keep(holder.Witness, wakeKey) {
		return false
	}
	b.Edit(head, k.layout, node.Edit{}, wakeKey, nil, nil)
	b.Edit(holder, k.layout, e, wakeKey, key, value)
	return b.Commit()
}

// spill inserts behind a head that is full: in second, the bucket after it, or else in a new one.
func (d *directory) spill(b *node.Batch, p *place, second node.Ref, key, value mem.Ptr) bool {
	var free slotSet
	if second.Node != nil {
		free = tagsOf(second.Witness).free()
		if !second.Valid() || !b.Keep(second.Witness, p.Key) {
			return false
		}
	}
	h := hashOf(p.Key)
	filter := node.Edit{Op: opFilter, Tag: filterBitOf(h)}
	var fresh *node.Cell
	if free != 0 {
		b.Edit(p.At, d.layout, filter, p.Key, nil, nil)
		b.Edit(second, d.layout, editOf(mapop.Insert, free.first(), h), p.Key, key, value)
	} else {
		var room *bucket
		fresh, room = d.newBucket(second.Node)
		d.fill(d.occupy(room, h), key, value)
		b.Edit(p.At, d.link, filter, p.Key, mem.Hide(mem.Ptr(&fresh)), nil)
	}
	b.Add(&d.gen.count, +1)
	return b.Commit()
}

// removeFromChain deletes from a chain of several buckets. To keep invariant 4, it fills the gap with
// an entry of second, the bucket after the head, and unlinks second if that leaves it empty.
func (d *directory) removeFromChain(b *node.Batch, p *place, second node.Ref) bool {
	tags := tagsOf(second.Witness)
	if !second.Valid() || !b.Keep(second.Witness, p.Key) {
		return false
	}
	if tags.used() == 0 { // only a bad clock can show a transaction an empty bucket behind a head
		return false
	}
	var ofHead node.Edit
	if tags.used().rest() == 0 {
		ofHead.Op = opUnlink
	}
	if p.Behind == second.Node {
		b.Edit(p.At, d.layout, ofHead, p.Key, nil, nil)
		b.Edit(second, d.layout, node.Edit{Op: opRemove, Slot: p.Edit.Slot}, p.Key, nil, nil)
		b.Add(&d.gen.count, -1)
		return b.Commit()
	}

	from := tags.used().first()
	moved := d.spares.Get().(mem.Ptr)
	defer d.putSpare(moved)
	d.entry.Peek(moved, d.entryIn(second.Witness, from))
	holder, inHead := holderOf(b.Tx, p), p.Behind == nil
	if !second.Valid() || !inHead && !b.Keep(holder.Witness, p.Key) {
		return false
	}
	fill := node.Edit{Op: uint8(mapop.Insert), Tag: tags.at(from), Slot: p.Edit.Slot}
	if inHead {
		fill.Op |= ofHead.Op
	} else {
		b.Edit(p.At, d.layout, ofHead, p.Key, nil, nil)
	}
	b.Edit(holder, d.layout, fill, p.Key, d.keyOf(moved), moved)
	b.Edit(second, d.layout, node.Edit{Op: opRemove, Slot: uint16(from)}, p.Key, nil, nil)
	b.Add(&d.gen.count, -1)
	return b.Commit()
}

func (k *kind) putSpare(entry mem.Ptr) {
	k.entry.Clear(entry)
	k.spares.Put(entry)
}

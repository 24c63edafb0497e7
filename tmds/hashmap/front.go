package hashmap

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/prefetch"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// Map.loadIn and front.Apply are typed copies of cursor.find and of the simple case of
// table.Apply, with every step written out. On integers a direct Load runs about half the
// instructions, and a direct write three quarters. They search as a direct call does, and a
// transaction then adopts the witnesses. Whatever is out of the ordinary they leave to the table.
//
// The pointers here and in typed.go come from a table that has been given only the Types of
// this Map, so they point to what they are read as.

// A front is a table with a typed Apply. It is a mapop.Structure.
type front[K comparable, V any] table

func (f *front[K, V]) Len(t mapop.Types, tx core.Tx) int { return (*table)(f).Len(t, tx) }
func (f *front[K, V]) Clear(t mapop.Types, tx core.Tx)   { (*table)(f).Clear(t, tx) }

func (f *front[K, V]) Load(t mapop.Types, tx core.Tx, key, value unsafe.Pointer) bool {
	return (*table)(f).Load(t, tx, key, value)
}

func (f *front[K, V]) CloneTo(t mapop.Types, dst *front[K, V]) { (*table)(f).CloneTo(t, (*table)(dst)) }

func (m *Map[K, V]) loadIn(tx core.Tx, key K) (value V, ok bool) {
	root, d := m.s.root.Glance(), core.Peek(&m.s.dir)
	if d == nil || !root.Valid() {
		return m.loadSlow(tx, key)
	}
	var h uint64
	if unsafe.Sizeof(key) <= 8 && d.salt != 0 {
		h = d.hashInteger(integerAt(unsafe.Pointer(&key), unsafe.Sizeof(key)))
	} else {
		h = hashKey(d.seed, key) & d.mask
	}
	slot, seg := d.glanceAt(h)
	if !slot.Valid() {
		return m.loadSlow(tx, key)
	}
	head := d.head(seg, seg.index(h)).Glance()
	tags := core.Peek(&shown(head).tags)
	switch s := tags.match(h); {
	case !tx.Direct():
		if !tx.Adopt(root, slot, head, topicOf(h)) {
			return m.loadSlow(tx, key)
		}
	case !slot.Valid(), !root.Valid(): // linearized here, if the head proves unchanged
		return m.loadSlow(tx, key)
	case unsafe.Sizeof(key) <= 8 && unsafe.Sizeof(value) <= 16 && uint64(s.rest())|uint64(tags&filterOf(h)) == 0:
		// There is at most one slot to look at. No branch here depends on whether the key
		// is present, which the processor cannot predict.
		e := (*entry[K, V])(unsafe.Add(shown(head).entries(), uintptr(s.first()&7)*unsafe.Sizeof(entry[K, V]{})))
		stored, results := core.Peek(&e.key), [2]V{1: core.Peek(&e.value)}
		if !head.Valid() {
			return m.loadSlow(tx, key)
		}
		hit := one(stored == key) & one(s != 0)
		return results[hit&1], hit != 0
	}
	for b, inB := shown(head), tags; ; inB = core.Peek(&b.tags) {
		for s := inB.match(h); s != 0; s = s.rest() {
			e := d.entryAt(b, s.first())
			stored := core.Peek((*K)(d.keyOf(e)))
			if !head.Valid() {
				return m.loadSlow(tx, key)
			}
			if stored != key {
				continue
			}
			if unsafe.Sizeof(value) <= maxInline {
				if core.PeekTo(&value, (*V)(e)); head.Valid() {
					return value, true
				}
			} else if box := core.Peek((**V)(e)); head.Valid() {
				return *box, true
			}
			return m.loadSlow(tx, key)
		}
		next := core.Peek(&b.next)
		if !head.Valid() {
			return m.loadSlow(tx, key)
		}
		if tags&filterOf(h) == 0 || next == nil {
			return value, false
		}
		b = bucketOf(next)
	}
}

// one compiles to no branch.
func one(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

//go:noinline
func (m *Map[K, V]) loadSlow(tx core.Tx, key K) (value V, ok bool) {
	ok = (*table)(&m.s).Load((*types[K, V])(nil), tx, raw.Hide(unsafe.Pointer(&key)), raw.Hide(unsafe.Pointer(&value)))
	return value, ok
}

func (f *front[K, V]) Apply(tx core.Tx, w *mapop.Write) (loaded, changed bool) {
	t, key, boxed := (*table)(f), (*K)(w.Key), unsafe.Sizeof(*(*V)(nil)) > maxInline
	root, d := t.root.Glance(), core.Peek(&t.dir)
	if d == nil || boxed && w.Old != nil || !root.Valid() {
		return t.Apply(tx, w)
	}
	var h uint64
	if unsafe.Sizeof(*key) <= 8 && d.salt != 0 {
		h = d.hashInteger(integerAt(w.Key, unsafe.Sizeof(*key)))
	} else {
		h = hashKey(d.seed, *key) & d.mask
	}
	slot, seg := d.glanceAt(h)
	if !slot.Valid() {
		return t.Apply(tx, w)
	}
	head := d.head(seg, seg.index(h)).Glance()
	switch {
	case !tx.Direct():
		if !tx.Adopt(root, slot, head, topicOf(h)) {
			return t.Apply(tx, w)
		}
	case !slot.Valid(), !root.Valid():
		return t.Apply(tx, w)
	}
	tags := core.Peek(&shown(head).tags)
	s := tags.match(h)
	for ; s != 0; s = s.rest() {
		e := d.entryAt(shown(head), s.first())
		stored := core.Peek((*K)(d.keyOf(e)))
		if !head.Valid() {
			return t.Apply(tx, w)
		}
		if stored == *key {
			if w.Old != nil {
				core.PeekTo((*V)(w.Old), (*V)(e))
			}
			break
		}
	}
	if !head.Valid() || s == 0 && tags&filterOf(h) != 0 {
		return t.applyAfresh(d, tx, w)
	}

	op := w.Decide(s != 0)
	switch op {
	case 0:
		return s != 0, false
	case mapop.Insert:
		if s = tags.free(); s == 0 || *key != *key {
			return t.Apply(tx, w)
		}
	case mapop.Remove:
		if tags.chained() {
			return t.applyAfresh(d, tx, w)
		}
	}
	var box *V
	if boxed && op != mapop.Remove {
		box = new(V)
		*box = *(*V)(w.Value)
	}
	var e unsafe.Pointer
	var version uint64
	if tx.Direct() {
		if e = d.entryAt(shown(head), s.first()); op != mapop.Remove || d.entry.HasPointers() {
			prefetch.ToWrite(e, d.entry.Size) // or its miss would come only after the lock's
		}
		if version = head.Lock(d.layout, root, &d.gen.count, op.Delta()); version == 0 {
			return t.applyAfresh(d, tx, w)
		}
		if op == mapop.Remove {
			d.drop(shown(head), s.first())
		} else {
			shown(head).tags = tags.with(s.first(), tagOf(h))
		}
	} else {
		if op != mapop.Replace {
			d.gen.count.Add(tx, op.Delta())
		}
		e = tx.Defer(head, d.layout, core.Edit{Op: uint8(op), Tag: tagOf(h), Slot: uint16(s.first())}, topicOf(h), op != mapop.Remove)
	}
	switch {
	case op == mapop.Remove:
	case boxed:
		(*entry[K, *V])(e).value, (*entry[K, *V])(e).key = box, *key
	default:
		(*entry[K, V])(e).value, (*entry[K, V])(e).key = *(*V)(w.Value), *key
	}
	if version != 0 {
		head.Cell().Publish(version, topicOf(h))
	}
	if op == mapop.Remove && tags.used().rest() == 0 {
		t.afterEmptying(tx, d, h)
	}
	return op != mapop.Insert, true
}

// applyAfresh is Apply for a front that may have left a value in *w.Old.
//
//go:noinline
func (t *table) applyAfresh(d *directory, tx core.Tx, w *mapop.Write) (loaded, changed bool) {
	d.value.Zero(w.Old)
	return t.Apply(tx, w)
}

// glanceAt returns the segment of hash h, which is whole if the witness of its slot is valid.
func (d *directory) glanceAt(h uint64) (core.Witness, segment) {
	s := &d.slots[d.index(h)]
	return s.Glance(), core.Peek(&s.segment)
}

package hashmap

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/keyhash"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/prefetch"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// This file has typed copies of cursor.find and of the simple case of table.Apply, with every step
// written out. On integers they run about half the instructions. They search as a direct call
// does, and a transaction then adopts the witnesses. Whatever is out of the ordinary they leave
// to the table.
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

// largeDepth is that of a table of word-sized keys and values which takes a megabyte.
const largeDepth = 5

// lookUp is Load.
func lookUp[C mapop.Caller, K comparable, V any](m *Map[K, V], tx core.Tx, key K) (value V, ok bool) {
	if unsafe.Sizeof(*(*C)(nil)) == 0 {
		tx = core.Tx{}
	}
	root, d := m.s.root.Glance(), core.Peek(&m.s.dir)
	if d == nil {
		return m.loadSlow(tx, key)
	}
	if !root.Valid() {
		return m.loadSlow(tx, key)
	}
	var h uint64
	if unsafe.Sizeof(key) <= 8 && d.salt != 0 {
		h = d.hashInteger(integerAt(unsafe.Pointer(&key), unsafe.Sizeof(key)))
	} else {
		h = keyhash.Of(d.seed, key) & d.mask
	}
	way, seg := d.glanceAt(h)
	if !way.Valid() {
		return m.loadSlow(tx, key)
	}
	stride, size, keyAt := unsafe.Sizeof(typedBucket[K, V]{}), unsafe.Sizeof(entry[K, V]{}), unsafe.Offsetof(entry[K, V]{}.key)
	if unsafe.Sizeof(value) > maxInline {
		stride, size, keyAt = d.stride, d.entry.Size, d.keyOffset
	}
	// In a large table, the entry's cache line would miss only after that of the tags.
	at, large := seg.at(h, stride), seg.depth >= largeDepth
	newest := max(root.Date(), way.Date())
	var finger *core.Finger
	if !tx.Direct() {
		if large {
			prefetch.Three(at, unsafe.Add(at, min(stride-8, 64)), unsafe.Add(at, min(stride-8, 128)))
		}
		if finger = tx.Expect(root, newest, (*core.Cell)(at)); finger == nil && !tx.Adopts() {
			return m.loadSlow(tx, key)
		}
	}
	head := (*core.Cell)(at).Glance()
	if unsafe.Sizeof(*(*C)(nil)) == 0 && stride > 64 && stride <= 128 && large {
		prefetch.Touch(unsafe.Add(at, 64))
	}
	if !way.Valid() {
		return m.loadSlow(tx, key)
	}
	if !root.Valid() { // a direct call is linearized here, if the head proves unchanged
		return m.loadSlow(tx, key)
	}
	if unsafe.Sizeof(*(*C)(nil)) == 0 && unsafe.Sizeof(key) <= 8 && unsafe.Sizeof(value) <= 16 {
		// If there is at most one slot to look at, no branch depends on whether the key is
		// present, which the processor cannot predict.
		tags := core.Peek(&shown(head).tags)
		if s := tags.match(h); s.rest() == 0 && !tags.mayChain(h) {
			e := (*entry[K, V])(unsafe.Add(shown(head).entries(), uintptr(s.first()&7)*size))
			stored, results := core.Peek(&e.key), [2]V{1: core.Peek(&e.value)}
			if head.Valid() {
				hit := one(stored == key) & one(s != 0)
				return results[hit&1], hit != 0
			}
		}
	}
	slot := -1
	var box *V
chain:
	for b, passed := shown(head), 0; ; passed += bucketSlots {
		tags := core.Peek(&b.tags)
		for s := tags.match(h); s != 0; s = s.rest() {
			e := unsafe.Add(b.entries(), uintptr(s.first())*size)
			stored := core.Peek((*K)(unsafe.Add(e, keyAt)))
			if !head.Valid() {
				return m.loadSlow(tx, key)
			}
			if stored != key {
				continue
			}
			if ok = true; unsafe.Sizeof(value) <= maxInline {
				core.PeekTo(&value, (*V)(e))
			} else {
				box = core.Peek((**V)(e))
			}
			slot = passed + s.first()
			break chain
		}
		if passed == 0 && !tags.mayChain(h) {
			break
		}
		next := core.Peek(&b.next)
		if !head.Valid() {
			return m.loadSlow(tx, key)
		}
		if next == nil {
			break
		}
		b = bucketOf(next)
	}
	if !head.Valid() {
		return m.loadSlow(tx, key)
	}
	if !tx.Direct() && !finger.Keep(tx, head, topicOf(h), slot) && !tx.Adopt(root, head, max(newest, head.Date()), topicOf(h), slot) {
		return m.loadSlow(tx, key)
	}
	if box != nil {
		return *box, true
	}
	return value, ok
}

// storeAgain is Store in tx, without a search, if key is the one that tx found last. It reports whether it was.
func (m *Map[K, V]) storeAgain(tx core.Tx, key K, value V) bool {
	head, topic, slot := tx.Recall(&m.s.root)
	if slot < 0 || unsafe.Sizeof(value) > maxInline {
		return false
	}
	root, d := m.s.root.Glance(), core.Peek(&m.s.dir)
	if !root.Valid() || d == nil {
		return false
	}
	var e *entry[K, V]
	if slot >= bucketSlots {
		key := key // so that the other branch keeps it in a register
		if e = (*entry[K, V])(d.againBehind(tx, head, slot, topic, raw.Hide(unsafe.Pointer(&key)))); e != nil {
			e.value, e.key = value, key
		}
		return e != nil
	}
	stored := core.Peek(&(*entry[K, V])(unsafe.Add(shown(head).entries(), uintptr(slot)*unsafe.Sizeof(entry[K, V]{}))).key)
	if !head.Valid() || stored != key {
		return false
	}
	e = (*entry[K, V])(tx.Defer(head, d.layout, core.Edit{Op: uint8(mapop.Replace), Slot: uint16(slot)}, topic))
	e.value, e.key = value, key
	return true
}

// againBehind is storeAgain for the n'th slot of a chain, which is not in its head. It returns
// the entry to be filled, or nil.
func (k *kind) againBehind(tx core.Tx, head core.Witness, n int, topic core.Topic, key unsafe.Pointer) unsafe.Pointer {
	at := link{head.Cell(), head}
	for ; n >= bucketSlots; n -= bucketSlots {
		next := at.next()
		if !head.Valid() {
			return nil
		}
		at = link{next, next.Glance()}
	}
	if equal, _ := k.keys.match(key, k.keyOf(k.entryAt(shown(at.Witness), n)), at.Witness); !equal || !head.Valid() {
		return nil
	}
	return k.replaceBehind(tx, link{head.Cell(), head}, at, n, topic)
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
	if d == nil || boxed && w.Old != nil {
		return t.Apply(tx, w)
	}
	if !root.Valid() || !tx.Direct() && !tx.Adopts() {
		return t.Apply(tx, w)
	}
	var h uint64
	if unsafe.Sizeof(*key) <= 8 && d.salt != 0 {
		h = d.hashInteger(integerAt(w.Key, unsafe.Sizeof(*key)))
	} else {
		h = keyhash.Of(d.seed, *key) & d.mask
	}
	way, seg := d.glanceAt(h)
	if !way.Valid() {
		return t.Apply(tx, w)
	}
	stride, size, keyAt := unsafe.Sizeof(typedBucket[K, V]{}), unsafe.Sizeof(entry[K, V]{}), unsafe.Offsetof(entry[K, V]{}.key)
	if boxed {
		stride, size, keyAt = d.stride, d.entry.Size, d.keyOffset
	}
	head := (*core.Cell)(seg.at(h, stride)).Glance()
	if !way.Valid() {
		return t.Apply(tx, w)
	}
	if !root.Valid() {
		return t.Apply(tx, w)
	}
	if !tx.Direct() {
		if !head.Valid() || !tx.Adopt(root, head, max(root.Date(), way.Date(), head.Date()), topicOf(h), -1) {
			return t.Apply(tx, w)
		}
	}
	tags := core.Peek(&shown(head).tags)
	s := tags.match(h)
	for ; s != 0; s = s.rest() {
		e := unsafe.Add(shown(head).entries(), uintptr(s.first())*size)
		stored := core.Peek((*K)(unsafe.Add(e, keyAt)))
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
	if !head.Valid() {
		return t.applyAfresh(d, tx, w)
	}
	if s == 0 && tags.mayChain(h) {
		return t.Apply(tx, w)
	}

	op := w.Decide(s != 0)
	switch op {
	case 0:
		return s != 0, false
	case mapop.Insert:
		if *key != *key {
			return t.Apply(tx, w)
		}
		if s = tags.free(); s == 0 {
			return t.applyToChain(tx, w, op, root, head, d, h, 0)
		}
	case mapop.Remove:
		if tags.chained() {
			return t.applyToChain(tx, w, op, root, head, d, h, s.first())
		}
	}
	slot := s.first()
	var box *V
	if boxed && op != mapop.Remove {
		box = new(V)
		*box = *(*V)(w.Value)
	}
	var e unsafe.Pointer
	var version uint64
	if tx.Direct() {
		if e = unsafe.Add(shown(head).entries(), uintptr(slot)*size); op != mapop.Remove || d.entry.HasPointers() {
			prefetch.ToWrite(e, size) // or its miss would come only after the lock's
		}
		if version = t.dating.Lock(head, d.layout, root, &d.gen.count, op.Delta()); version == 0 {
			return t.applyAfresh(d, tx, w)
		}
		if op == mapop.Remove {
			d.drop(shown(head), slot)
		} else {
			shown(head).tags = tags.with(slot, tagOf(h))
		}
	} else {
		if op != mapop.Replace {
			d.gen.count.Add(tx, op.Delta())
		}
		e = d.note(tx, link{head.Cell(), head}, core.Edit{Op: uint8(op), Tag: tagOf(h), Slot: uint16(slot)}, topicOf(h))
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

// applyToChain goes on with an insertion into a full head, or a removal from one that has a chain.
func (t *table) applyToChain(tx core.Tx, w *mapop.Write, op mapop.Op, root, head core.Witness, d *directory, h uint64, slot int) (loaded, changed bool) {
	at := link{head.Cell(), head}
	c := cursor{root: root, dir: d, hash: h, head: at, found: op == mapop.Remove, slot: slot, holder: at}
	if !t.changeChain(&c, tx, w, op) {
		return t.applyAfresh(d, tx, w)
	}
	return c.found, true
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
	s := d.slotOf(h)
	return s.Glance(), core.Peek(&s.segment)
}

package hashmap

import (
	"hash/maphash"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/keyhash"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Go compiles this file again for each K and V, so it has only code that is much faster typed. Above
// all that is two copies of table.find with every step written out: lookUp for reads, and Locate for
// writes. They search as a direct call does, and a transaction then adopts the witnesses. Whatever is
// out of the ordinary they leave to the table.
//
// The pointers here come from a table that has been given only the Types of this Map, so they point
// to what they are read as.

// A typedTable is a table with the typed searches. It is a mapop.Structure and a mapop.Source.
type typedTable[K comparable, V any] table

func (t *typedTable[K, V]) Len(types mapop.Types, tx node.Tx) int { return (*table)(t).Len(types, tx) }
func (t *typedTable[K, V]) Clear(types mapop.Types, tx node.Tx)   { (*table)(t).Clear(types, tx) }

func (t *typedTable[K, V]) Load(types mapop.Types, tx node.Tx, key, value mem.Ptr) bool {
	return (*table)(t).Load(types, tx, key, value)
}

func (t *typedTable[K, V]) CloneTo(types mapop.Types, dst *typedTable[K, V]) {
	(*table)(t).CloneTo(types, (*table)(dst))
}

func (t *typedTable[K, V]) Edit(p *place, w *mapop.Write, b *node.Batch) bool {
	return (*table)(t).Edit(p, w, b)
}

func (*typedTable[K, V]) SameKey(_ mapop.Types, a, b mem.Ptr) bool { return *(*K)(a) == *(*K)(b) }

// An entry is laid out as a kind's are, if its values are of type S in a bucket.
type entry[K, S any] struct {
	value S
	key   K
}

// A typedBucket is laid out as a kind's are with their cells, if it has no boxes.
type typedBucket[K, V any] struct {
	_ node.Cell
	_ bucket
	_ [bucketSlots]entry[K, V]
}

// largeDepth is that of a table of word-sized keys and values which takes a megabyte. In such a
// table, an entry's cache line would miss only after that of the tags, unless it is prefetched.
const largeDepth = 5

// lookUp is Load.
func lookUp[C mapop.Caller, K comparable, V any](m *Map[K, V], tx node.Tx, key K) (value V, ok bool) {
	if unsafe.Sizeof(*(*C)(nil)) == 0 {
		tx = node.Tx{}
	} else if !tx.Adopts() {
		return m.loadSlow(tx, key)
	}
	root, d := m.s.root.Witness(), mem.Peek(&m.s.root.Value)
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
	way, seg := d.peekSlot(h)
	if !way.Valid() {
		return m.loadSlow(tx, key)
	}
	stride, size, keyAt := unsafe.Sizeof(typedBucket[K, V]{}), unsafe.Sizeof(entry[K, V]{}), unsafe.Offsetof(entry[K, V]{}.key)
	if unsafe.Sizeof(value) > maxInline {
		stride, size, keyAt = d.stride, d.entry.Size, d.keyOffset
	}
	at, large := seg.headOf(h, stride), seg.depth >= largeDepth
	if !tx.Direct() && large {
		prefetchBucket(at, stride)
	}
	head := at.Witness()
	if unsafe.Sizeof(*(*C)(nil)) == 0 && stride > mem.CacheLine && stride <= 2*mem.CacheLine && large {
		mem.Touch(unsafe.Add(unsafe.Pointer(at), mem.CacheLine))
	}
	if !way.Valid() {
		return m.loadSlow(tx, key)
	}
	if !root.Valid() { // a direct call is linearized here, if the head proves unchanged
		return m.loadSlow(tx, key)
	}
	b := (*bucket)(head.Payload())
	if unsafe.Sizeof(*(*C)(nil)) == 0 && unsafe.Sizeof(key) <= 8 && unsafe.Sizeof(value) <= 16 {
		// If there is at most one slot to look at, no branch depends on whether the key is
		// present, which the processor cannot predict.
		tags := mem.Peek(&b.tags)
		if s := tags.match(h); s.rest() == 0 && !tags.mayChain(h) {
			e := (*entry[K, V])(unsafe.Add(b.entries(), uintptr(s.first()&7)*size))
			stored, results := mem.Peek(&e.key), [2]V{1: mem.Peek(&e.value)}
			if head.Valid() {
				hit := one(stored == key) & one(s != 0)
				return results[hit&1], hit != 0
			}
		}
	}
	slot := -1 // counted along the chain
	var box *V
chain:
	for passed := 0; ; passed += bucketSlots {
		tags := mem.Peek(&b.tags)
		for s := tags.match(h); s != 0; s = s.rest() {
			e := unsafe.Add(b.entries(), uintptr(s.first())*size)
			stored := mem.Peek((*K)(unsafe.Add(e, keyAt)))
			if !head.Valid() {
				return m.loadSlow(tx, key)
			}
			if stored != key {
				continue
			}
			if unsafe.Sizeof(value) <= maxInline {
				mem.PeekTo(&value, (*V)(e))
			} else {
				box = mem.Peek((**V)(e))
			}
			ok, slot = true, passed+s.first()
			break chain
		}
		if passed == 0 && !tags.mayChain(h) {
			break
		}
		next := mem.Peek(&b.next)
		if !head.Valid() {
			return m.loadSlow(tx, key)
		}
		if next == nil {
			break
		}
		b = (*bucket)(next.Payload())
	}
	if !head.Valid() {
		return m.loadSlow(tx, key)
	}
	if !tx.Direct() && !tx.Adopt(root, head, node.Seen{}.With(root).With(way).With(head), wakeKeyOf(h), slot) {
		return m.loadSlow(tx, key)
	}
	if box != nil {
		return *box, true
	}
	return value, ok
}

// one compiles to no branch.
func one(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

//go:noinline
func (m *Map[K, V]) loadSlow(tx node.Tx, key K) (value V, ok bool) {
	ok = (*table)(&m.s).Load((*types[K, V])(nil), tx, mem.Hide(unsafe.Pointer(&key)), mem.Hide(unsafe.Pointer(&value)))
	return value, ok
}

// Locate is that of mapop.Locator. It is table.find for a direct call that meets no writer.
func (t *typedTable[K, V]) Locate(keyAt, valueAt mem.Ptr, p *place) bool {
	key, value := (*K)(keyAt), (*V)(valueAt)
	root, d := t.root.Witness(), mem.Peek(&t.root.Value)
	if d == nil || !root.Valid() {
		return false
	}
	var h uint64
	if unsafe.Sizeof(*key) <= 8 && d.salt != 0 {
		h = d.hashInteger(integerAt(unsafe.Pointer(key), unsafe.Sizeof(*key)))
	} else {
		h = keyhash.Of(d.seed, *key) & d.mask
	}
	way, seg := d.peekSlot(h)
	if !way.Valid() {
		return false
	}
	stride, size, offset := unsafe.Sizeof(typedBucket[K, V]{}), unsafe.Sizeof(entry[K, V]{}), unsafe.Offsetof(entry[K, V]{}.key)
	if unsafe.Sizeof(*value) > maxInline {
		stride, size, offset = d.stride, d.entry.Size, d.keyOffset
	}
	first := seg.headOf(h, stride)
	if seg.depth >= largeDepth {
		prefetchBucket(first, stride)
		p.Meanwhile()
	}
	head := first.Witness()
	if !way.Valid() || !root.Valid() {
		return false
	}
	var layout *node.Layout // a value in a box fits no single edit, since that has yet to be made
	if unsafe.Sizeof(*value) <= maxInline {
		layout = d.layout
	}
	count := &d.gen.count
	p.Key, p.Seen = wakeKeyOf(h), node.Seen{}.With(way)
	p.Guard, p.At, p.Layout = root, node.RefTo(head), layout
	p.Add(count, 0)

	// Fits gets the ops that change only the head, and call for no resizing.
	headTags := tagsOf(head)
	for b, tags := (*bucket)(head.Payload()), headTags; ; tags = mem.Peek(&b.tags) {
		for s := tags.match(h); s != 0; s = s.rest() {
			e := unsafe.Add(b.entries(), uintptr(s.first())*size)
			stored := mem.Peek((*K)(unsafe.Add(e, offset)))
			if !head.Valid() {
				return false
			}
			if stored != *key {
				continue
			}
			p.Found, p.Edit = true, editOf(0, s.first(), h)
			if unsafe.Sizeof(*value) > maxInline {
				box := mem.Peek((**V)(e))
				valid := head.Valid()
				if valid && value != nil {
					*value = *box
				}
				return valid
			}
			if value != nil {
				mem.PeekTo(value, (*V)(e))
			}
			if p.Behind == nil {
				p.Fits = mapop.Replace | mapop.Remove*mapop.Op(one(tags.hasSurplus())) // an if would be mispredicted
			}
			return head.Valid()
		}
		next := mem.Peek(&b.next)
		if !head.Valid() {
			return false
		}
		if next == nil || !headTags.mayChain(h) {
			break
		}
		b, p.Behind = (*bucket)(next.Payload()), next
	}
	if free := headTags.free(); free != 0 && layout != nil && *key == *key {
		p.Fits, p.Edit = mapop.Insert, editOf(0, free.first(), h)
	}
	return true
}

// Apply implements mapop.Store.
func (t *typedTable[K, V]) Apply(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	var p place
	if tx.Adopts() && t.Locate(w.Key, w.Old, &p) && tx.Adopt(p.Guard, p.At.Witness, p.Seen.With(p.Guard).With(p.At.Witness), p.Key, -1) {
		op, done := w.Decide(p.Found), true
		if op&p.Fits != 0 {
			p.Describe(op, w)
			done = tx.Write(&p.Write)
		} else if op != 0 {
			done = (*table)(t).changeLocated(tx, nil, &p, w, op)
		}
		if done {
			return p.Found, op != 0
		}
	}
	if w.Old != nil {
		var zero V
		*(*V)(w.Old) = zero
	}
	return (*table)(t).Apply(tx, w)
}

// storeAgain replaces the entry that tx found last, if that has this key. It reports whether it did.
func (t *typedTable[K, V]) storeAgain(tx node.Tx, key, value mem.Ptr) bool {
	head, wakeKey, slot := tx.Recall(&t.root.Cell)
	root, d := t.root.Witness(), mem.Peek(&t.root.Value)
	if slot < 0 || !root.Valid() || d == nil || unsafe.Sizeof(*(*V)(value)) > maxInline {
		return false
	}
	if slot >= bucketSlots {
		return d.storeBehind(tx, head, wakeKey, slot, key, value)
	}
	e := (*entry[K, V])(unsafe.Add((*bucket)(head.Payload()).entries(), uintptr(slot)*unsafe.Sizeof(entry[K, V]{})))
	stored := mem.Peek(&e.key)
	if !head.Valid() || stored != *(*K)(key) {
		return false
	}
	var w node.Write
	w.At, w.Key = node.RefTo(head), wakeKey
	w.Layout, w.Edit, w.X, w.Y = d.layout, editOf(mapop.Replace, slot, hashOf(wakeKey)), key, value
	return tx.Write(&w)
}

//go:noinline
func (*types[K, V]) applier(k *kind) node.Applier {
	return func(payload mem.Ptr, e node.Edit, key, value mem.Ptr) {
		if unsafe.Sizeof(*(*V)(nil)) > maxInline || e.Op == 0 || e.Op&^opStore != 0 {
			k.apply(payload, e, key, value)
			return
		}
		b := (*bucket)(payload)
		if mapop.Op(e.Op) == mapop.Insert {
			b.tags = b.tags.with(int(e.Slot), e.Tag)
		}
		to := (*entry[K, V])(unsafe.Add(b.entries(), uintptr(e.Slot)*unsafe.Sizeof(entry[K, V]{})))
		to.value, to.key = *(*V)(value), *(*K)(key)
	}
}

func (*types[K, V]) hash(seed maphash.Seed, key mem.Ptr) uint64 { return keyhash.Of(seed, *(*K)(key)) }

func (*types[K, V]) match(key, stored mem.Ptr, w node.Witness) (equal, valid bool) {
	k := mem.Peek((*K)(stored))
	valid = w.Valid()
	return valid && k == *(*K)(key), valid
}

// each is Range. It lends the walk room for a usual chain, so that it need not allocate.
func (m *Map[K, V]) each(tx node.Tx, yield func(K, V) bool) {
	w := walk{table: (*table)(&m.s), tx: tx, chain: entryList{cap: usualChain + 1}}
	size, keyAt := unsafe.Sizeof(entry[K, V]{}), unsafe.Offsetof(entry[K, V]{}.key)
	if unsafe.Sizeof(*(*V)(nil)) <= maxInline {
		w.chain.first = mem.Hide(unsafe.Pointer(new([usualChain + 1]entry[K, V])))
	} else {
		size, keyAt = unsafe.Sizeof(entry[K, mem.Ptr]{}), unsafe.Offsetof(entry[K, mem.Ptr]{}.key)
		w.chain.first = mem.Hide(unsafe.Pointer(new([usualChain + 1]entry[K, mem.Ptr])))
	}
	for w.openAdjacent() && copyChain[K, V](&w) || w.nextChain() {
		for i := range w.chain.len {
			e := unsafe.Add(w.chain.first, uintptr(i)*size)
			if w.replaced || tx.Edits() != w.edits || !w.head.Valid() || !w.root.Valid() {
				e = w.refresh(e)
			}
			if e == nil {
				continue
			}
			var value *V
			if unsafe.Sizeof(*value) > maxInline {
				value = *(**V)(e)
			} else {
				value = (*V)(e)
			}
			if !yield(*(*K)(unsafe.Add(e, keyAt)), *value) {
				return
			}
		}
	}
	for e := w.nextStray(); e != nil; e = w.nextStray() {
		if !yield(*(*K)(w.dir.keyOf(e)), *(*V)(w.dir.valueOf(e))) {
			return
		}
	}
}

// usualChain is the most entries that copyChain takes. A walk needs room for one more.
const usualChain = 2 * bucketSlots

// copyChain is kind.collect for the head that w has just opened, unless the chain is long or changes.
func copyChain[K, V any](w *walk) bool {
	n := 0
	for at := w.head; n+bucketSlots <= usualChain; {
		b := (*bucket)(at.Payload())
		for s := mem.Peek(&b.tags).used(); s != 0; s = s.rest() {
			if unsafe.Sizeof(*(*V)(nil)) <= maxInline {
				mem.PeekTo(&(*[usualChain]entry[K, V])(w.chain.first)[n], &(*[bucketSlots]entry[K, V])(b.entries())[s.first()])
			} else {
				w.dir.entry.Peek(w.dir.item(&w.chain, n), w.dir.entryAt(b, s.first()))
			}
			n++
		}
		next := mem.Peek(&b.next)
		if !at.Valid() {
			return false
		}
		if next == nil {
			return w.advance(n)
		}
		at = w.tx.Open(next).Witness
	}
	return false
}

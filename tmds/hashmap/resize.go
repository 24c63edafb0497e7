package hashmap

import (
	"math/bits"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A segment keeps no count of its entries, for which its writers would contend.
// Instead a write that happens on a rare sign, a long chain or a run of empty
// buckets, takes a census of the segment. That is local on purpose: deleting or
// inserting in iteration order loads one segment at a time.
//
// Loads are in eighths of an entry a bucket.
const (
	growLoad    = 34 // above it, a seventh of the chains have overflowed
	shrinkLoad  = 4
	shrunkLoad  = 18 // what shrinking aims for
	reserveLoad = 31 // what a capacity hint aims for, safely short of growLoad

	// emptyRun empty buckets in a row are all but unknown above shrunkLoad.
	emptyRun = 8

	// A chain of skewedChain entries grows its segment whatever the load, if that
	// can part them. It arises when keys come back in the order they were iterated in.
	skewedChain = 4 * bucketSlots
	partingBits = 32
)

// orderFor returns the least order whose buckets hold n entries at load.
func orderFor(n, load int) uint8 { return uint8(bits.Len(uint(max(8*n-1, 0) / load))) }

// afterSpilling follows an insertion behind a full head, and grows its segment if that is due.
func (t *table) afterSpilling(tx node.Tx, d *directory, head *node.Cell, h uint64) {
	// The larger the segment, the rarer the sign: a census stays at a few
	// buckets for each insertion, and growth at a few percent late.
	seg, n := d.glance(tx, h), chainLength(tx, head, skewedChain)
	if n > bucketSlots+int(seg.order())/2 && (n >= skewedChain || d.overloaded(tx, seg)) {
		node.Within(tx, func(tx node.Tx) { t.resize(tx, h) })
	}
}

// afterEmptying follows a deletion that has emptied the chain of hash h, and shrinks its
// segment, or the table, if that is due.
func (t *table) afterEmptying(tx node.Tx, d *directory, h uint64) {
	seg := d.glance(tx, h)
	from := seg.index(h) &^ (emptyRun - 1)
	if d.census(tx, seg, from, min(from+emptyRun, seg.size()), 0) == 0 && (d.underloaded(tx, seg) || d.sparse(tx)) {
		node.Within(tx, func(tx node.Tx) { t.resize(tx, h) })
	}
}

// glance returns the segment of hash h. Like the estimates here, it keeps no witness.
func (d *directory) glance(tx node.Tx, h uint64) segment {
	return node.Glance(tx, &d.slots[d.index(h)])
}

// chainLength estimates the entries in a chain, up to about limit.
func chainLength(tx node.Tx, cell *node.Cell, limit int) (n int) {
	for steps := 0; cell != nil && steps*bucketSlots <= limit; steps++ {
		at := tx.Open(cell)
		n += tagsOf(at.Witness).used().size()
		cell = nextOf(at.Witness)
		if !at.Valid() {
			break
		}
	}
	return n
}

// census estimates the entries in some buckets of s, and stops once they exceed limit.
func (k *kind) census(tx node.Tx, s segment, from, to, limit int) (n int) {
	const typicalOverflow = 2 // a guess saves a cache miss
	c := tx.Cursor()
	for i := from; i < to && n <= limit; i++ {
		w, ok := c.TryOpen(k.head(s, i))
		if !ok {
			w = c.Open(k.head(s, i)).Witness
		}
		tags := tagsOf(w)
		n += tags.used().size()
		if tags.chained() {
			n += typicalOverflow
		}
	}
	return n
}

func (k *kind) overloaded(tx node.Tx, s segment) bool {
	limit := s.size() * growLoad / 8
	return k.census(tx, s, 0, s.size(), limit) > limit
}

func (k *kind) underloaded(tx node.Tx, s segment) bool {
	limit := s.size() * shrinkLoad / 8
	return k.census(tx, s, 0, s.size(), limit) < limit
}

// sparse reports whether d seems to have under an entry for every two slots. Segments
// shrink to one bucket but never merge, so what is left is then rebuilt as a whole.
func (d *directory) sparse(tx node.Tx) bool {
	return len(d.slots) > 1 && d.gen.count.Estimate(tx) < len(d.slots)/2
}

// resize rebuilds the segment of hash h, or the table, if it needs that.
func (t *table) resize(tx node.Tx, h uint64) {
	d := t.directory(tx)
	if d == nil {
		return
	}
	if d.sparse(tx) {
		node.Store(tx, &t.root, d.compacted(tx))
		return
	}
	switch seg := d.segment(tx, d.index(h)); {
	case d.overloaded(tx, seg) || d.skewed(tx, seg, h):
		if seg.order() < tuning.SegmentOrder {
			d.rebuild(tx, h, seg, d.newSegment(seg.depth, seg.order()+1))
			return
		}
		if seg.depth == d.depth() {
			d = d.doubled(tx)
			node.Store(tx, &t.root, d)
		}
		d.rebuild(tx, h, seg, d.newSegment(seg.depth+1, tuning.SegmentOrder), d.newSegment(seg.depth+1, tuning.SegmentOrder))
	case d.underloaded(tx, seg):
		n := d.census(tx, seg, 0, seg.size(), seg.size())
		d.rebuild(tx, h, seg, d.newSegment(seg.depth, orderFor(n, shrunkLoad)))
	}
}

// skewed reports whether the chain of hash h is long, with keys that growth would part.
func (d *directory) skewed(tx node.Tx, s segment, h uint64) bool {
	var chain entryList
	d.appendChain(tx, d.head(s, s.index(h)), &chain)
	var differ uint64
	for i := range chain.len {
		differ |= h ^ d.hash(d.keyOf(d.item(&chain, i)))
	}
	return chain.len >= skewedChain && differ>>(hashBits-partingBits) != 0
}

// doubled returns a directory with two slots for each of d's.
func (d *directory) doubled(tx node.Tx) *directory {
	wide := &directory{d.hasher, make([]node.Var[segment], 2*len(d.slots)), d.shift - 1, d.gen}
	for i := range d.slots {
		seg := d.segment(tx, i)
		wide.initSlot(2*i, seg)
		wide.initSlot(2*i+1, seg)
	}
	return wide
}

// compacted returns a directory just large enough for d's entries. It has a new hash
// function, since what is left may all lie in one range of the old.
func (d *directory) compacted(tx node.Tx) *directory {
	small := newDirectory(d.gen, orderFor(d.gen.count.Estimate(tx), shrunkLoad))
	d.copyTo(tx, small)
	return small
}

// copyTo places the entries of d's buckets in fresh, which no other goroutine can reach yet.
func (d *directory) copyTo(tx node.Tx, fresh *directory) {
	var chain entryList
	for slot := 0; slot < len(d.slots); {
		seg := d.segment(tx, slot)
		fresh.scatter(tx, seg, &chain, func(slot int) segment { return fresh.slots[slot].Value })
		slot += d.span(seg)
	}
}

// rebuild moves the entries of old, the segment of hash h, into one new segment or
// two, which share its slots evenly.
func (d *directory) rebuild(tx node.Tx, h uint64, old segment, parts ...segment) {
	first := d.index(h) &^ (d.span(old) - 1)
	part := func(slot int) segment { return parts[(slot-first)*len(parts)>>(d.depth()-old.depth)] }
	d.scatter(tx, old, new(entryList), part)
	for i := range old.size() {
		tx.Retire(d.head(old, i))
	}
	for slot := first; slot < first+d.span(old); slot++ {
		node.Store(tx, &d.slots[slot], part(slot))
	}
}

// scatter places each entry of old in the new segment that part gives for its slot of d.
// chain is scratch space.
func (d *directory) scatter(tx node.Tx, old segment, chain *entryList, part func(slot int) segment) {
	for i := range old.size() {
		chain.len = 0
		d.appendChain(tx, d.head(old, i), chain)
		for j := range chain.len {
			entry := d.item(chain, j)
			h := d.hash(d.keyOf(entry))
			d.entry.Copy(d.place(part(d.index(h)), h), entry)
		}
	}
}

// place returns room for a key with hash h in a segment that no other goroutine can reach yet.
func (k *kind) place(s segment, h uint64) mem.Ptr {
	head := bucketAt(s.headOf(h, k.stride).Payload())
	if head.tags.free() != 0 {
		return k.occupy(head, h)
	}
	if head.next == nil || bucketAt(head.next.Payload()).tags.free() == 0 {
		head.next, _ = k.newBucket(head.next)
	}
	head.tags |= filterAt(filterBitOf(h))
	return k.occupy(bucketAt(head.next.Payload()), h)
}

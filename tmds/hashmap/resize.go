package hashmap

import (
	"math/bits"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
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

// maintain resizes, if that is due, the segment in which op has just been done at c.
func (t *table[K, V]) maintain(tx engine.Tx, c *cursor[K, V], op mapop.Op) {
	if op == mapop.Replace {
		return
	}
	n := chainLength(tx, c.head.cell, skewedChain)
	if op == mapop.Insert && n <= bucketSlots || op == mapop.Remove && n != 0 {
		return
	}
	seg, ok := c.openHead(tx)
	switch {
	case !ok:
		if op == mapop.Remove { // the last deletion gets no second chance
			t.resize(tx, c.hash)
		}
	case op == mapop.Remove:
		t.afterEmptying(tx, seg, c.hash)
	case n > bucketSlots+int(seg.order())/2:
		// The larger the segment, the rarer the sign: a census stays at a few
		// buckets for each insertion, and growth at a few percent late.
		if n >= skewedChain || seg.overloaded(tx) {
			t.resize(tx, c.hash)
		}
	}
}

// afterEmptying is maintain for a deletion that has emptied the chain of hash h.
func (t *table[K, V]) afterEmptying(tx engine.Tx, seg segment[K, V], h uint64) {
	from := seg.index(h) &^ (emptyRun - 1)
	if census(tx, seg.buckets[from:min(from+emptyRun, len(seg.buckets))], 0) != 0 {
		return
	}
	if seg.underloaded(tx) || t.root.Load(tx).abandoned(tx) {
		t.resize(tx, h)
	}
}

// chainLength estimates the entries in a chain, up to about limit. Like the other
// estimates here, it validates nothing and keeps no witness.
func chainLength[K comparable, V any](tx engine.Tx, cell *engine.Var[bucket[K, V]], limit int) (n int) {
	for steps := 0; cell != nil && steps*bucketSlots <= limit; steps++ {
		view := cell.Open(tx)
		n += engine.Peek(&view.Ptr().tags).used().size()
		if cell = engine.Peek(&view.Ptr().next); !view.Valid() {
			break
		}
	}
	return n
}

// census estimates the entries in buckets, and stops once they exceed limit.
func census[K comparable, V any](tx engine.Tx, buckets []engine.Var[bucket[K, V]], limit int) (n int) {
	const typicalOverflow = 2 // a guess saves a cache miss
	for i := 0; i < len(buckets) && n <= limit; i++ {
		tags := engine.Peek(&buckets[i].Open(tx).Ptr().tags)
		if n += tags.used().size(); tags&^slotBits != 0 {
			n += typicalOverflow
		}
	}
	return n
}

func (s segment[K, V]) overloaded(tx engine.Tx) bool {
	limit := len(s.buckets) * growLoad / 8
	return census(tx, s.buckets, limit) > limit
}

func (s segment[K, V]) underloaded(tx engine.Tx) bool {
	limit := len(s.buckets) * shrinkLoad / 8
	return census(tx, s.buckets, limit) < limit
}

// abandoned reports whether d is large and looks empty. Segments shrink to one
// bucket but never merge, so what is left of a table is given back as a whole.
func (d directory[K, V]) abandoned(tx engine.Tx) bool {
	return d.depth() > 0 && estimate(tx, &d.gen.count) == 0
}

// resize rebuilds the segment of hash h if it needs that, in tx or, if that is zero,
// in a transaction of its own.
func (t *table[K, V]) resize(tx engine.Tx, h uint64) {
	if tx == (engine.Tx{}) {
		engine.Run(func(tx engine.Tx) { t.resizeIn(tx, h) })
	} else {
		t.resizeIn(tx, h)
	}
}

func (t *table[K, V]) resizeIn(tx engine.Tx, h uint64) {
	dir := t.root.Load(tx)
	if dir.gen == nil {
		return
	}
	if dir.abandoned(tx) && dir.gen.count.Load(tx) == 0 {
		t.clear(tx)
		return
	}
	seg := dir.slots[dir.index(h)].Load(tx)
	switch {
	case seg.overloaded(tx) || seg.skewed(tx, dir, h):
		if seg.order() < tuning.SegmentOrder {
			dir.rebuild(tx, h, seg, newSegment[K, V](seg.depth, seg.order()+1))
			return
		}
		if seg.depth == dir.depth() {
			dir = dir.doubled(tx)
			t.root.Store(tx, dir)
		}
		dir.rebuild(tx, h, seg, newSegment[K, V](seg.depth+1, tuning.SegmentOrder), newSegment[K, V](seg.depth+1, tuning.SegmentOrder))
	case seg.underloaded(tx):
		n := census(tx, seg.buckets, len(seg.buckets))
		dir.rebuild(tx, h, seg, newSegment[K, V](seg.depth, orderFor(n, shrunkLoad)))
	}
}

// skewed reports whether the chain of hash h is long, with keys that growth would part.
func (s segment[K, V]) skewed(tx engine.Tx, dir directory[K, V], h uint64) bool {
	entries := chainEntries(tx, &s.buckets[s.index(h)], nil)
	var differ uint64
	for _, e := range entries {
		differ |= h ^ dir.hash(e.key)
	}
	return len(entries) >= skewedChain && differ>>(hashBits-partingBits) != 0
}

// chainEntries is collect until it succeeds, in a transaction.
func chainEntries[K comparable, V any](tx engine.Tx, head *engine.Var[bucket[K, V]], buf []entry[K, V]) []entry[K, V] {
	for {
		if entries, ok := collect(tx, open(tx, head), buf[:0]); ok {
			return entries
		}
	}
}

// doubled returns a directory with two slots for each of d's.
func (d directory[K, V]) doubled(tx engine.Tx) directory[K, V] {
	wide := newDirectory(d.depth()+1, d.gen, d.salt)
	for i := range d.slots {
		seg := d.slots[i].Load(tx)
		*wide.slots[2*i].Init(), *wide.slots[2*i+1].Init() = seg, seg
	}
	return wide
}

// rebuild moves the entries of old, the segment of hash h, into one new segment or
// two, which share its slots evenly.
func (d directory[K, V]) rebuild(tx engine.Tx, h uint64, old segment[K, V], parts ...segment[K, V]) {
	span := 1 << (d.depth() - old.depth)
	first := d.index(h) &^ (span - 1)
	part := func(slot int) segment[K, V] { return parts[(slot-first)*len(parts)>>(d.depth()-old.depth)] }

	entries := make([]entry[K, V], 0, 2*bucketSlots)
	for i := range old.buckets {
		entries = chainEntries(tx, &old.buckets[i], entries)
		for _, e := range entries {
			h := d.hash(e.key)
			part(d.index(h)).place(h, e)
		}
		for cell := &old.buckets[i]; cell != nil; cell = cell.Load(tx).next {
			cell.Retire(tx)
		}
	}
	for slot := first; slot < first+span; slot++ {
		d.slots[slot].Store(tx, part(slot))
	}
}

// place inserts e into a segment that no other goroutine can reach yet.
func (s segment[K, V]) place(h uint64, e entry[K, V]) {
	head := s.buckets[s.index(h)].Init()
	var spare room[K, V]
	if head.next != nil {
		spare.bucket = head.next.Init()
	}
	if head.tags.free() == 0 && (spare.bucket == nil || spare.tags.free() == 0) {
		spare = newRoom[K, V]()
	}
	head.insert(spare, h, e)
}

package hashmap

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/specstm"
)

// A table is an extendible hash table. A hash is read from the top: its first bits
// choose a slot of the directory, which names a segment, and the bits after those
// that the segment's keys share choose a bucket.
//
//	root ─▶ directory   slots[00] ─┬▶ segment "0"    bucket  bucket ─▶ overflow
//	                    slots[01] ─┘
//	                    slots[10] ──▶ segment "10"   bucket  bucket  bucket  bucket
//	                    slots[11] ──▶ segment "11"   bucket
//
// So a resize rebuilds one segment and never the whole table, and buckets lie in
// hash order, which lets an iteration resume from a hash whatever has been resized.
//
// The root, each slot and each bucket is a Var. Invariants:
//
//  1. Every operation keeps the root as a witness. Clear just replaces it.
//  2. A resize retires every bucket that it replaces, so no operation keeps a slot.
//  3. Every insertion and deletion writes the first bucket of its chain, the head. So
//     the head is the witness of a miss, and the bucket with the key that of a hit.
//  4. In a chain, only the bucket right after the head can have a free slot, and
//     that one is not empty.
//
// Linear hashing was rejected because its unsplit buckets run at twice the load, and
// migrating between two whole tables because a map that stops being written would
// stay half migrated.
type table[K comparable, V any] struct {
	root engine.Var[directory[K, V]]
}

// A directory is zero until the first insertion.
type directory[K comparable, V any] struct {
	slots []engine.Var[segment[K, V]]
	gen   *generation[K, V]
	salt  uint64 // for hashInteger; 0 if keys go through gen.hash
	shift uint8  // drops the bits of a hash that come after the slot's index
}

// A generation is what lasts from the first insertion until Clear.
type generation[K comparable, V any] struct {
	hasher
	count engine.Counter

	// strays are the entries whose keys do not equal themselves, as NaN does not.
	// They can never be found and have no stable hash, so they stay out of the buckets.
	strays engine.Var[*stray[K, V]]
}

// A stray is a link of an immutable list.
type stray[K comparable, V any] struct {
	entry[K, V]
	next *stray[K, V]
}

// A segment holds the keys whose hashes share their first depth bits.
type segment[K comparable, V any] struct {
	buckets []engine.Var[bucket[K, V]] // a power of two of them
	depth   uint8
	shift   uint8 // drops the bits of a hash that come after the bucket's index
}

func newDirectory[K comparable, V any](depth uint8, gen *generation[K, V], salt uint64) directory[K, V] {
	return directory[K, V]{make([]engine.Var[segment[K, V]], 1<<depth), gen, salt, hashBits - depth}
}

// newGeneration returns the directory of an empty table with 1<<order buckets.
func newGeneration[K comparable, V any](order uint8) directory[K, V] {
	g := &generation[K, V]{hasher: newHasher()}
	g.count.Init()
	g.strays.Init()
	depth := order - min(order, tuning.SegmentOrder)
	dir := newDirectory(depth, g, newSalt[K]())
	for i := range dir.slots {
		*dir.slots[i].Init() = newSegment[K, V](depth, order-depth)
	}
	return dir
}

// newSegment returns an empty segment with 1<<order buckets.
func newSegment[K comparable, V any](depth, order uint8) segment[K, V] {
	s := segment[K, V]{make([]engine.Var[bucket[K, V]], 1<<order), depth, hashBits - depth - order}
	for i := range s.buckets {
		s.buckets[i].Init()
	}
	return s
}

// hashBits is the width of a hash. Being under 64, it keeps every shift under 64
// too, which spares the check that Go's shifts otherwise need.
const hashBits = 63

func (d directory[K, V]) index(h uint64) int { return int(h >> (d.shift & 63)) }

func (d directory[K, V]) depth() uint8 { return hashBits - d.shift }

func (s segment[K, V]) index(h uint64) int { return int(h>>(s.shift&63)) & (len(s.buckets) - 1) }

func (s segment[K, V]) order() uint8 { return hashBits - s.depth - s.shift }

// maxReserve bounds what a hint may allocate.
const maxReserve = 1 << 27

// reserve sizes a new table for n entries.
func (t *table[K, V]) reserve(n int) {
	specstm.Write(&t.root, newGeneration[K, V](orderFor(min(n, maxReserve), reserveLoad)))
}

func (t *table[K, V]) len(tx engine.Tx) (n int) {
	engine.Search(tx, func(tx engine.Tx) bool {
		root := t.root.Open(tx)
		gen := engine.Peek(&root.Ptr().gen)
		if n = 0; !root.Keep(tx) {
			return false
		}
		if gen != nil {
			n = gen.count.Load(tx)
		}
		return root.Valid()
	})
	return n
}

func (t *table[K, V]) clear(tx engine.Tx) {
	if t.root.Load(tx).gen != nil {
		t.root.Store(tx, directory[K, V]{})
	}
}

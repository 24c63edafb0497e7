package hashmap

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/core"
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
// So growth rebuilds one segment and never the whole table, and buckets lie in hash
// order, which lets an iteration resume from a hash whatever has been resized.
//
// The root, each slot and each bucket is a cell. Invariants:
//
//  1. Every operation keeps the root as a witness. Clear just replaces the directory,
//     and so does the rebuilding of a table that is nearly empty.
//  2. A resize retires the first bucket, the head, of every chain that it replaces. So
//     no operation keeps a slot.
//  3. Every write to a chain changes the version of its head. So the head is the one
//     witness of a hit or a miss. It is kept and written under the topic of the key's
//     hash, which lets a sleeper sleep through writes of other keys.
//  4. In a chain, only the bucket right after the head can have a free slot, and
//     that one is not empty.
//
// Operations on different chains share only the count's stripes, but for one that sees a sign
// that a resize may be due (resize.go): it reads the tags of other buckets.
//
// Linear hashing was rejected because its unsplit buckets run at twice the load, and
// migrating between two whole tables because a map that stops being written would
// stay half migrated.
type table struct {
	root core.Cell
	dir  *directory // the root's payload; nil until the first insertion

	dating core.Dating
}

// A directory never changes, but for the payloads of its slots.
type directory struct {
	hasher
	slots []slot
	shift uint8 // drops the bits of a hash that come after the slot's index
	gen   *generation
}

type slot struct {
	core.Cell
	segment segment
}

// A segment holds the keys whose hashes share their first depth bits.
type segment struct {
	buckets unsafe.Pointer // a power of two of them
	last    uint32         // the highest index
	depth   uint8
	shift   uint8 // drops the bits of a hash that come after the bucket's index
}

// A generation is what lasts from the first insertion until Clear.
type generation struct {
	kind  *kind
	count core.Counter

	// strays lists the entries whose keys do not equal themselves, as NaN does not.
	// They can never be found and have no stable hash, so they stay out of the buckets.
	strays core.Cell
	first  *stray // the payload of strays
}

// A stray is a link of an immutable list.
type stray struct {
	entry unsafe.Pointer
	next  *stray
}

func newGeneration(types mapop.Types) *generation {
	g := &generation{kind: kinds.Of(types, newKind)}
	g.count.Init()
	g.strays.Init()
	return g
}

// newDirectory returns that of an empty table with 1<<order buckets, and a new hash function.
func newDirectory(g *generation, order uint8) *directory {
	depth := order - min(order, tuning.SegmentOrder)
	d := &directory{newHasher(g.kind), make([]slot, 1<<depth), hashBits - depth, g}
	for i := range d.slots {
		d.slots[i].init(d.newSegment(depth, order-depth))
	}
	return d
}

func (s *slot) init(seg segment) {
	s.Init()
	s.segment = seg
}

// newSegment returns an empty segment with 1<<order buckets.
func (k *kind) newSegment(depth, order uint8) segment {
	s := segment{allocate(k.buckets, 1<<order), 1<<order - 1, depth, hashBits - depth - order}
	for i := range s.size() {
		k.head(s, i).Init()
	}
	return s
}

func (d *directory) index(h uint64) int { return int(h >> (d.shift & 63)) }
func (d *directory) depth() uint8       { return hashBits - d.shift }

// span returns the number of slots that name s.
func (d *directory) span(s segment) int { return 1 << (d.depth() - s.depth) }

func (s segment) index(h uint64) int { return int(uint32(h>>(s.shift&63)) & s.last) }
func (s segment) size() int          { return int(s.last) + 1 }
func (s segment) order() uint8       { return hashBits - s.depth - s.shift }

func (t *table) directory(tx core.Tx) *directory { return core.Load[*directory](tx, &t.root) }
func (d *directory) segment(tx core.Tx, slot int) segment {
	return core.Load[segment](tx, &d.slots[slot].Cell)
}

// adopt gives a new table the directory d, which has n entries.
func (t *table) adopt(d *directory, n int) {
	core.Run(func(tx core.Tx) {
		core.Store(tx, &t.root, d)
		if n != 0 {
			d.gen.count.Add(tx, n)
		}
	})
}

// Len implements mapop.Structure.
func (t *table) Len(_ mapop.Types, tx core.Tx) (n int) {
	core.Search(tx, func(tx core.Tx) bool {
		root := tx.Open(&t.root)
		d := core.Peek((**directory)(root.Payload()))
		if n = 0; !root.Keep(tx) {
			return false
		}
		if d != nil {
			n = d.gen.count.Load(tx)
		}
		return root.Valid()
	})
	return n
}

// Clear implements mapop.Structure.
func (t *table) Clear(_ mapop.Types, tx core.Tx) {
	if t.directory(tx) != nil {
		core.Store[*directory](tx, &t.root, nil)
	}
}

// CloneTo copies one state of t to dst, which is new.
func (t *table) CloneTo(types mapop.Types, dst *table) {
	var clone *directory
	var n int
	core.RunSnapshot(func(tx core.Tx) {
		if n = t.Len(types, tx); n == 0 {
			return
		}
		d := t.directory(tx)
		clone = newDirectory(newGeneration(types), orderFor(n, reserveLoad))
		clone.gen.first = core.Load[*stray](tx, &d.gen.strays)
		d.copyTo(tx, clone)
	})
	if clone != nil {
		dst.adopt(clone, n)
	}
}

package hashmap

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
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
//     witness of a hit or a miss. It is kept and written with the key's hash as
//     the wake key, which lets a sleeper sleep through writes of other keys.
//  4. In a chain, only the bucket right after the head can have a free slot, and
//     that one is not empty. Only a head's link ever changes.
//
// Operations on different chains share only the count's stripes, but for one that sees a sign
// that a resize may be due (resize.go): it reads the tags of other buckets.
//
// Linear hashing was rejected because its unsplit buckets run at twice the load, and
// migrating between two whole tables because a map that stops being written would
// stay half migrated.
type table struct {
	root node.Var[*directory] // nil until the first insertion
}

// A directory never changes, but for the payloads of its slots.
type directory struct {
	hasher
	slots []node.Var[segment]
	shift uint8 // drops the bits of a hash that come after the slot's index
	gen   *generation
}

// A segment holds the keys whose hashes share their first depth bits.
type segment struct {
	buckets mem.Ptr // a power of two of them
	last    uint32  // the highest index
	depth   uint8
	shift   uint8 // drops the bits of a hash that come after the bucket's index
}

// A generation is what lasts from the first insertion until Clear.
type generation struct {
	kind  *kind
	count node.Counter

	// strays lists the entries whose keys do not equal themselves, as NaN does not.
	// They can never be found and have no stable hash, so they stay out of the buckets.
	strays node.Var[*stray]
}

// A stray is a link of an immutable list.
type stray struct {
	entry mem.Ptr
	next  *stray
}

// newGeneration returns one that will have n entries when it is first reached.
func newGeneration(types mapop.Types, n int) *generation {
	g := &generation{kind: kinds.Of(types, newKind)}
	g.count.Init(n)
	node.Init(&g.strays.Cell)
	return g
}

// newDirectory returns that of an empty table with 1<<order buckets, and a new hash function.
func newDirectory(g *generation, order uint8) *directory {
	depth := order - min(order, tuning.SegmentOrder)
	d := &directory{newHasher(g.kind), make([]node.Var[segment], 1<<depth), hashBits - depth, g}
	for i := range d.slots {
		d.initSlot(i, d.newSegment(depth, order-depth))
	}
	return d
}

func (d *directory) initSlot(i int, seg segment) {
	node.Init(&d.slots[i].Cell)
	d.slots[i].Value = seg
}

// newSegment returns an empty segment with 1<<order buckets.
func (k *kind) newSegment(depth, order uint8) segment {
	s := segment{mem.NewArray(k.buckets, 1<<order), 1<<order - 1, depth, hashBits - depth - order}
	for i := range s.size() {
		node.Init(k.head(s, i))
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

func (t *table) directory(tx node.Tx) *directory { return node.Load(tx, &t.root) }

func (d *directory) segment(tx node.Tx, slot int) segment { return node.Load(tx, &d.slots[slot]) }

// Len implements mapop.Structure.
func (t *table) Len(_ mapop.Types, tx node.Tx) int {
	n, _ := node.Len(tx, &t.root, func(d *directory) *node.Counter { return &d.gen.count })
	return n
}

// Clear implements mapop.Structure.
func (t *table) Clear(_ mapop.Types, tx node.Tx) {
	if t.directory(tx) != nil {
		node.Store(tx, &t.root, nil)
	}
}

// CloneTo copies one state of t to dst, which is new.
func (t *table) CloneTo(types mapop.Types, dst *table) {
	var clone *directory
	node.Snapshot(func(tx node.Tx) {
		n := t.Len(types, tx)
		if n == 0 {
			return
		}
		d := t.directory(tx)
		clone = newDirectory(newGeneration(types, n), orderFor(n, reserveLoad))
		clone.gen.strays.Value = node.Load(tx, &d.gen.strays)
		d.copyTo(tx, clone)
	})
	if clone != nil {
		node.InitRoot(&dst.root, clone)
	}
}

package hashmap

import (
	"math/bits"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// bucketSlots makes a bucket of word-sized keys and values, with its cell, two cache lines.
const bucketSlots = 6

// A bucket is the start of a cell's payload, whose rest is bucketSlots entries.
type bucket struct {
	_    [0]atomic.Uint64 // so that entries of any alignment follow directly
	tags tags
	next *node.Cell
}

// tags has a byte for each slot: 0 if the slot is free, and otherwise a set high bit
// above seven bits of the key's hash. In a head, the two bytes left over are a Bloom
// filter of the keys in the rest of the chain, which spares most misses the walk.
type tags uint64

const (
	lowBits  = 0x0000_0101_0101_0101
	highBits = 0x0000_8080_8080_8080
	slotBits = 0x0000_ffff_ffff_ffff
)

// A slotSet has the high bit of each member's byte set.
type slotSet uint64

func (s slotSet) first() int     { return bits.TrailingZeros64(uint64(s)) / 8 }
func (s slotSet) rest() slotSet  { return s & (s - 1) }
func (s slotSet) size() int      { return bits.OnesCount64(uint64(s)) }
func (t tags) used() slotSet     { return slotSet(t & highBits) }
func (t tags) free() slotSet     { return slotSet(^t & highBits) }
func (t tags) chained() bool     { return t&^slotBits != 0 }
func (t tags) at(slot int) uint8 { return uint8(t >> (8 * slot & 63)) }

// hasSurplus reports whether a head can lose an entry, and neither refill from its chain nor become empty.
// It has no branch, which the processor could not predict.
func (t tags) hasSurplus() bool { return one(t.chained())|one(t.used().rest() == 0) == 0 }

func tagOf(h uint64) uint8 { return uint8(h) | 0x80 }

// filterBitOf returns the number of the bit that stands for hash h in a filter.
func filterBitOf(h uint64) uint8 { return uint8(h >> 7 & 15) }
func filterAt(bit uint8) tags    { return 1 << (8*bucketSlots + bit&15) }

// mayChain reports whether a key with hash h may lie behind the head that has t.
func (t tags) mayChain(h uint64) bool { return t&filterAt(filterBitOf(h)) != 0 }

// with returns t with another tag, or 0, for a slot.
func (t tags) with(slot int, tag uint8) tags { return t&^(0xff<<(8*slot&63)) | tags(tag)<<(8*slot&63) }

// match returns the used slots that may hold a key with hash h.
func (t tags) match(h uint64) slotSet {
	x := uint64(t) ^ lowBits*uint64(tagOf(h))
	return slotSet((x - lowBits) &^ x & highBits)
}

// The Op of a bucket's edit is a set of these bits and those of mapop.Op. Insert and Replace store
// the operands, a key and a value, in the edit's Slot. Insert also gives that its Tag, which Replace finds there.
// The zero Op changes nothing.
const (
	// opFilter sets the bit of a head's filter that the Tag numbers.
	opFilter = 0x10
	// opUnlink takes the bucket after a head out of the chain.
	opUnlink = 0x20

	opStore  = uint8(mapop.Insert | mapop.Replace)
	opRemove = uint8(mapop.Remove)
)

// editOf returns the edit that does op in a slot, for a key with hash h.
func editOf(op mapop.Op, slot int, h uint64) node.Edit {
	return node.Edit{Op: uint8(op), Tag: tagOf(h), Slot: uint16(slot)}
}

// apply is the node.Applier of buckets.
func (k *kind) apply(payload mem.Ptr, e node.Edit, key, value mem.Ptr) {
	b, slot := bucketAt(payload), int(e.Slot)
	switch {
	case e.Op&opStore != 0:
		b.tags = b.tags.with(slot, e.Tag)
		k.fill(k.entryAt(b, slot), key, value)
	case e.Op&opRemove != 0:
		b.tags = b.tags.with(slot, 0)
		if k.entry.HasPointers() { // otherwise other cores may as well keep the entry's cache line
			k.entry.Clear(k.entryAt(b, slot))
		}
	case e.Op&opFilter != 0:
		b.tags |= filterAt(e.Tag)
	}
	if e.Op&opUnlink != 0 {
		b.next = bucketAt(b.next.Payload()).next
		if b.next == nil {
			b.tags &= slotBits
		}
	}
}

// applyLink is the node.Applier that puts a new bucket, the operand, behind a head. Like opFilter,
// it sets a bit of the filter.
func applyLink(payload mem.Ptr, e node.Edit, next, _ mem.Ptr) {
	head := bucketAt(payload)
	head.next = cellAt(next)
	head.tags |= filterAt(e.Tag)
}

// fill copies a key, and a value as a bucket holds it, to an entry.
func (k *kind) fill(entry, key, value mem.Ptr) {
	k.key.Copy(k.keyOf(entry), key)
	k.value.Copy(entry, value)
}

// occupy tags a free slot of b, which no other goroutine can reach yet, and returns its entry to be filled.
func (k *kind) occupy(b *bucket, h uint64) mem.Ptr {
	slot := b.tags.free().first()
	b.tags = b.tags.with(slot, tagOf(h))
	return k.entryAt(b, slot)
}

// newBucket returns an empty one that leads to next.
func (k *kind) newBucket(next *node.Cell) (*node.Cell, *bucket) {
	c := node.New(k.layout.Holder)
	b := bucketAt(c.Payload())
	b.next = next
	return c, b
}

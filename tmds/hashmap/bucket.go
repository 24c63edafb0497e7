package hashmap

import (
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// bucketSlots makes a bucket of word-sized keys and values, with its cell, two cache lines.
const bucketSlots = 6

// A bucket is the start of a cell's payload, whose rest is bucketSlots entries.
//
// The functions that change one are sequential code. They run on the locked bucket in a
// commit, on a private copy in a transaction, and on a new one in a resize.
type bucket struct {
	_    [0]atomic.Uint64 // so that entries of any alignment follow directly
	tags tags
	next *core.Cell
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

func tagOf(h uint64) uint8   { return uint8(h) | 0x80 }
func filterOf(h uint64) tags { return 1 << (8*bucketSlots + h>>7&15) }

// mayChain reports whether a key with hash h may lie behind the head that has t.
func (t tags) mayChain(h uint64) bool { return t&filterOf(h) != 0 }

// with returns t with another tag, or 0, for a slot.
func (t tags) with(slot int, tag uint8) tags { return t&^(0xff<<(8*slot&63)) | tags(tag)<<(8*slot&63) }

// match returns the used slots that may hold a key with hash h.
func (t tags) match(h uint64) slotSet {
	x := uint64(t) ^ lowBits*uint64(tagOf(h))
	return slotSet((x - lowBits) &^ x & highBits)
}

// occupy tags a free slot of b, and returns its entry to be filled.
func (k *kind) occupy(b *bucket, tag uint8) unsafe.Pointer {
	slot := b.tags.free().first()
	b.tags = b.tags.with(slot, tag)
	return k.entryAt(b, slot)
}

// drop frees a slot.
func (k *kind) drop(b *bucket, slot int) {
	b.tags = b.tags.with(slot, 0)
	if k.entry.HasPointers() { // otherwise other cores may as well keep the entry's cache line
		k.entry.Clear(k.entryAt(b, slot))
	}
}

// edit makes a change that concerns only b; the zero Edit makes none. It returns the entry
// to be filled, if any.
func (k *kind) edit(b *bucket, e core.Edit) unsafe.Pointer {
	switch mapop.Op(e.Op) {
	case mapop.Replace:
		return k.entryAt(b, int(e.Slot))
	case mapop.Insert:
		return k.occupy(b, e.Tag)
	case mapop.Remove:
		k.drop(b, int(e.Slot))
	}
	return nil
}

// spill makes room for a key with hash h behind head, which is full: in second, the bucket
// after it, or if that is nil in fresh, which it links in. It returns the entry to be filled.
func (k *kind) spill(head, second *bucket, fresh *core.Cell, h uint64) unsafe.Pointer {
	if second == nil {
		second = bucketOf(fresh)
		second.next, head.next = head.next, fresh
	}
	head.tags |= filterOf(h)
	return k.occupy(second, tagOf(h))
}

// remove deletes a slot of holder from the chain of head, and fills the gap from second,
// the bucket after head. holder may be either of them.
func (k *kind) remove(head, second, holder *bucket, slot int) {
	k.drop(holder, slot)
	if holder != second {
		last := second.tags.used().first()
		k.entry.Copy(k.occupy(holder, second.tags.at(last)), k.entryAt(second, last))
		k.drop(second, last)
	}
	if second.tags.used() == 0 {
		if head.next = second.next; head.next == nil {
			head.tags &= slotBits
		}
	}
}

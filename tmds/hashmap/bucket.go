package hashmap

import (
	"math/bits"

	"github.com/go-tmds/stm/engine"
)

// bucketSlots makes a Var[bucket] of word-sized keys and values two cache lines.
const bucketSlots = 6

// A bucket's methods are sequential code. They run on the locked bucket in a short
// transaction, on a private copy in a general one, and on a new one in a resize.
type bucket[K comparable, V any] struct {
	tags    tags
	entries [bucketSlots]entry[K, V]
	next    *engine.Var[bucket[K, V]] // last, so that reading it fetches the second cache line early
}

// An entry has its value first, where a zero-size one adds no padding.
type entry[K comparable, V any] struct {
	value V
	key   K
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
func (t tags) at(slot int) uint8 { return uint8(t >> (8 * slot & 63)) }

func tagOf(h uint64) uint8   { return uint8(h) | 0x80 }
func filterOf(h uint64) tags { return 1 << (8*bucketSlots + h>>7&15) }

// match returns the used slots that may hold a key with hash h.
func (t tags) match(h uint64) slotSet {
	x := uint64(t) ^ lowBits*uint64(tagOf(h))
	return slotSet((x - lowBits) &^ x & highBits)
}

// put fills a free slot.
func (b *bucket[K, V]) put(tag uint8, e entry[K, V]) {
	slot := b.tags.free().first()
	b.tags |= tags(tag) << (8 * slot & 63)
	b.entries[slot] = e
}

// drop frees a slot.
func (b *bucket[K, V]) drop(slot int) {
	b.tags &^= 0xff << (8 * slot & 63)
	b.entries[slot] = entry[K, V]{}
}

// A room is where a chain whose head is full has a free slot.
type room[K comparable, V any] struct {
	*bucket[K, V]
	fresh *engine.Var[bucket[K, V]] // its Var, if that has yet to be linked in
}

func newRoom[K comparable, V any]() room[K, V] {
	fresh := new(engine.Var[bucket[K, V]])
	return room[K, V]{fresh.Init(), fresh}
}

// insert adds e to the chain that b heads, in spare if b is full.
func (b *bucket[K, V]) insert(spare room[K, V], h uint64, e entry[K, V]) {
	if b.tags.free() != 0 {
		b.put(tagOf(h), e)
		return
	}
	if spare.fresh != nil {
		spare.next, b.next = b.next, spare.fresh
	}
	spare.put(tagOf(h), e)
	b.tags |= filterOf(h)
}

// remove deletes a slot of holder from the chain that b heads, and fills the gap from
// second, the bucket after b, or nil if there is none. holder may be either of them.
func (b *bucket[K, V]) remove(second, holder *bucket[K, V], slot int) {
	holder.drop(slot)
	if second == nil {
		return
	}
	if holder != second {
		last := second.tags.used().first()
		holder.put(second.tags.at(last), second.entries[last])
		second.drop(last)
	}
	if second.tags.used() == 0 {
		if b.next = second.next; b.next == nil {
			b.tags &= slotBits
		}
	}
}

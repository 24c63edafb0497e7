package btree

import (
	"math/bits"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// search returns how many of the first count keys of n, which w shows, are less than key, and
// whether the next one equals it. It gives up if w proves invalid. If it does not, the caller
// has yet to validate w: until then the answer is some position up to the slots and no more.
func (n node) search(w core.Witness, count int, key pointer, by searcher) (i int, found, ok bool) {
	if n.headed {
		return n.searchHeads(w, count, key)
	}
	if n.width == 0 {
		return by(w, n.key(0), count, key)
	}
	sought := bitsAt(key, n.width)
	switch rank := sought ^ n.sign; n.width {
	case 8:
		i = countBelow[uint64](n.ranks(), n.slots, count, n.sign, rank)
	case 4:
		i = countBelow[uint32](n.ranks(), n.slots, count, n.sign, rank)
	case 2:
		i = countBelow[uint16](n.ranks(), n.slots, count, n.sign, rank)
	default:
		i = countBelow[uint8](n.ranks(), n.slots, count, n.sign, rank)
	}
	return i, i < count && bitsAt(n.key(i), n.width) == sought, true
}

// A searcher is [node.search] in an array of keys, by comparisons.
type searcher func(w core.Witness, keys pointer, count int, key pointer) (i int, found, ok bool)

// searchBy returns the binary search with compare, which it never gives a torn key. It is
// generic so that a probe costs one indirect call, where an untyped one would cost three.
func searchBy[K any](compare func(a, b K) int) searcher {
	return func(w core.Witness, keys pointer, end int, key pointer) (i int, found, ok bool) {
		for i < end {
			mid := int(uint(i+end) / 2)
			var probe K
			if unsafe.Sizeof(probe) <= maxInline {
				if probe = core.Peek(nth[K](keys, mid)); !w.Valid() {
					return 0, false, false
				}
			} else if box := core.Peek(nth[*K](keys, mid)); w.Valid() {
				probe = *box
			} else {
				return 0, false, false
			}
			switch c := compare(probe, *(*K)(key)); {
			case c < 0:
				i = mid + 1
			case c > 0:
				end = mid
			default:
				return mid, true, true
			}
		}
		return i, false, true
	}
}

// runLength is the distance between the keys that countBelow looks at first. A node's slots are
// one short of a multiple of it.
const runLength = 7

// countBelow returns how many integers of a sorted array rank below rank. An integer's rank is
// its bits with the sign flipped. Only the first count may do so, and the result is at most slots
// whatever the array holds.
//
// A binary search would wait for six loads in turn, and mispredict every other one. This has no
// branch on a key and waits twice: for the keys that part up to nine runs of six, then for a run.
//
//go:norace
//go:nocheckptr
func countBelow[T uint8 | uint16 | uint32 | uint64](array pointer, slots, count int, sign, rank uint64) int {
	var i uint64
	switch {
	case count < runLength: // as a top node often is
	case slots == tuning.NodeSlots:
		keys := (*[tuning.NodeSlots]T)(array)
		i = tally(i, uint64(keys[6])^sign, rank)
		i = tally(i, uint64(keys[13])^sign, rank)
		i = tally(i, uint64(keys[20])^sign, rank)
		i = tally(i, uint64(keys[27])^sign, rank)
		i = tally(i, uint64(keys[34])^sign, rank)
		i = tally(i, uint64(keys[41])^sign, rank)
		i = tally(i, uint64(keys[48])^sign, rank)
		i = tally(i, uint64(keys[55])^sign, rank)
	default:
		for j := runLength - 1; j < slots; j += runLength {
			i = tally(i, uint64(*nth[T](array, j))^sign, rank)
		}
	}
	i *= runLength
	run := (*[runLength - 1]T)(unsafe.Add(array, uintptr(i)*unsafe.Sizeof(T(0))))
	i = tally(i, uint64(run[0])^sign, rank)
	i = tally(i, uint64(run[1])^sign, rank)
	i = tally(i, uint64(run[2])^sign, rank)
	i = tally(i, uint64(run[3])^sign, rank)
	i = tally(i, uint64(run[4])^sign, rank)
	i = tally(i, uint64(run[5])^sign, rank)
	return int(i)
}

// tally returns count, plus one if a is less than b.
func tally(count, a, b uint64) uint64 {
	_, below := bits.Sub64(a, b, 0)
	count, _ = bits.Add64(count, 0, below)
	return count
}

// precedes reports whether the ith key of n is less than key, unless w proves invalid.
func (n node) precedes(w core.Witness, i int, key pointer, by searcher) bool {
	if n.width != 0 {
		return bitsAt(n.key(i), n.width)^n.sign < bitsAt(key, n.width)^n.sign
	}
	less, _, _ := by(w, n.key(i), 1, key)
	return less == 1
}

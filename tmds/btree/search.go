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
		if n.parts != nil {
			return n.searchRanks(w, count, key, by)
		}
		return n.searchHeads(w, count, key)
	}
	if n.width == 0 {
		return by(w, n.key(0), n.entry.Size, count, key)
	}
	sought := bitsAt(key, n.width)
	switch rank := sought ^ n.sign; n.width {
	case 8:
		i = countBelow[uint64, anyEntry](n.ranks(), n.entry.Size, n.slots, count, n.sign, rank)
	case 4:
		i = countBelow[uint32, anyEntry](n.ranks(), n.entry.Size, n.slots, count, n.sign, rank)
	case 2:
		i = countBelow[uint16, anyEntry](n.ranks(), n.entry.Size, n.slots, count, n.sign, rank)
	default:
		i = countBelow[uint8, anyEntry](n.ranks(), n.entry.Size, n.slots, count, n.sign, rank)
	}
	return i, i < count && bitsAt(n.key(i), n.width) == sought, true
}

// A searcher is [node.search] by comparisons, among keys that are stride bytes apart.
type searcher func(w core.Witness, keys pointer, stride uintptr, count int, key pointer) (i int, found, ok bool)

// runLength is the distance between the keys that countBelow looks at first. A node's slots are
// one short of a multiple of it.
const runLength = 7

// anyEntry stands for an entry whose type is not known to the compiler.
type anyEntry struct{}

// countBelow returns how many of a node's integers, which are stride bytes apart, rank below rank.
// An integer's rank is its bits with the sign flipped. Only the first count may do so, and the
// result is at most slots whatever the node holds. Unless E is anyEntry, stride and slots are
// constants: the size of an E, and the most that there are.
//
// A binary search would wait for six loads in turn, and mispredict every other one. This has no
// branch on a key and waits twice: for the keys that part up to nine runs of six, then for a run.
//
//go:norace
//go:nocheckptr
func countBelow[T uint8 | uint16 | uint32 | uint64, E any](first pointer, stride uintptr, slots, count int, sign, rank uint64) int {
	var entry E
	if unsafe.Sizeof(entry) != 0 {
		stride, slots = unsafe.Sizeof(entry), tuning.NodeSlots
	}
	var i uint64
	switch {
	case count < runLength: // as a top node often is
	case slots == tuning.NodeSlots:
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 6*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 13*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 20*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 27*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 34*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 41*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 48*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 55*stride)))^sign, rank)
	default:
		for j := uintptr(runLength - 1); j < uintptr(slots); j += runLength {
			i = tally(i, uint64(*(*T)(unsafe.Add(first, j*stride)))^sign, rank)
		}
	}
	i *= runLength
	run := unsafe.Add(first, uintptr(i)*stride)
	i = tally(i, uint64(*(*T)(run))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 2*stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 3*stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 4*stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 5*stride)))^sign, rank)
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
	less, _, _ := by(w, n.key(i), 0, 1, key)
	return less == 1
}

// holds reports whether the ith key of n equals key, unless w proves invalid.
func (n node) holds(w core.Witness, i int, key pointer, by searcher) bool {
	if n.width != 0 {
		return bitsAt(n.key(i), n.width) == bitsAt(key, n.width)
	}
	_, found, _ := by(w, n.key(i), 0, 1, key)
	return found
}

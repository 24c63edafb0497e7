package btree

import (
	"github.com/go-tmds/stm/internal/protocol/node"
)

// search returns how many of the first count keys of n, which w shows, are less than key, and
// whether the next one equals it. It gives up if w proves invalid. If it does not, the caller
// has yet to validate w: until then the answer is some position up to the slots and no more.
func (n page) search(w node.Witness, count int, key pointer, by searcher) (i int, found, ok bool) {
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

// A searcher is [page.search] by comparisons, among keys that are stride bytes apart.
type searcher func(w node.Witness, keys pointer, stride uintptr, count int, key pointer) (i int, found, ok bool)

// precedes reports whether the ith key of n is less than key, unless w proves invalid.
func (n page) precedes(w node.Witness, i int, key pointer, by searcher) bool {
	if n.width != 0 {
		return bitsAt(n.key(i), n.width)^n.sign < bitsAt(key, n.width)^n.sign
	}
	less, _, _ := by(w, n.key(i), 0, 1, key)
	return less == 1
}

// holds reports whether the ith key of n equals key, unless w proves invalid.
func (n page) holds(w node.Witness, i int, key pointer, by searcher) bool {
	if n.width != 0 {
		return bitsAt(n.key(i), n.width) == bitsAt(key, n.width)
	}
	_, found, _ := by(w, n.key(i), 0, 1, key)
	return found
}

package btree

import (
	"math"
	"strings"

	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Beside each string key, a node has its head: the eight bytes that follow a prefix common to
// the node's keys, as an integer. Of two strings with that prefix, the one with the lesser head
// is the lesser. So the search for integers does most of the work, and reads no string.
//
//	keys   "user:1017"  "user:1023"  "user:11"     skip is 6
//	heads  "017"        "023"        "1"           each padded with zeros
//
// Times, bytes, arrays and structs have heads too: the ranks that [order.Parts] gives them.

// maxSkip bounds the work on a node that is locked. Keys that share more are told apart by comparisons.
const maxSkip = 1024

var searchStrings = searchBy(strings.Compare)

// resetHeads takes the longest prefix that n's keys share, if they have heads, and makes every head anew.
func (n page) resetHeads() {
	if !n.headed {
		return
	}
	count, skip := n.keyCount(n.size()), 0
	if count > 0 {
		skip = n.shared(0, count-1)
	}
	n.header().skip = int32(skip)
	for i := range n.size() {
		*n.head(i) = math.MaxUint64
		if i < count {
			*n.head(i) = n.headOf(i, skip)
		}
	}
}

// addHead gives a head to the ith key, which is new. Only at an end can it lack the prefix.
func (n page) addHead(i int) {
	switch last := n.size() - 1; {
	case n.inner, last == 0, (i == 0 || i == last) && !n.endHasPrefix(i):
		n.resetHeads()
	default:
		*n.head(i) = n.headOf(i, n.skip())
	}
}

// endHasPrefix reports whether the ith key, which is the first or the last, has the node's prefix.
func (n page) endHasPrefix(i int) bool {
	other := n.size() - 1 - i
	if n.parts != nil {
		return n.shared(i, other) >= n.skip()
	}
	return strings.HasPrefix(*n.stringKey(i), (*n.stringKey(other))[:n.skip()])
}

// shared returns the length of a prefix that the ith and jth keys have in common.
func (n page) shared(i, j int) (skip int) {
	if n.parts != nil {
		return int(n.parts.Shared(n.key(i), n.key(j)))
	}
	first, last := *n.stringKey(i), *n.stringKey(j)
	for skip < min(len(first), len(last), maxSkip) && first[skip] == last[skip] {
		skip++
	}
	return skip
}

// headOf works out the head of the ith key.
func (n page) headOf(i, skip int) uint64 {
	if n.parts != nil {
		return n.parts.Rank(n.key(i), order.Prefix(skip))
	}
	return order.TextRank(*n.stringKey(i), skip)
}

// searchHeads is [page.search] among count string keys.
func (n page) searchHeads(w node.Witness, count int, key pointer) (i int, found, ok bool) {
	sought, skip := stringAt(key), n.skip()
	h := order.TextRank(sought, skip)
	i = countBelow[uint64, anyEntry](n.ranks(), n.entry.Size, n.slots, count, 0, h)
	end := i // of the keys with the same head
	for end < count && mem.Peek(n.head(end)) == h {
		end++
	}

	// The heads have told the truth if the key has the prefix. Any key of the node shows what
	// that is, and the first is the likeliest to be in the cache.
	tied, sample := end > i, 0
	if tied {
		sample = i
	} else if skip == 0 || count == 0 {
		return i, false, true
	}
	other := mem.Peek(n.stringKey(sample))
	if !w.Valid() {
		return 0, false, false
	}
	if tied && other == sought {
		return i, true, true
	}
	switch prefix := other[:skip]; {
	case !strings.HasPrefix(sought, prefix):
		if sought < prefix {
			return 0, false, true
		}
		return count, false, true
	case tied:
		j, found, ok := searchStrings(w, n.key(i), n.entry.Size, end-i, key)
		return i + j, found, ok
	default:
		return i, false, true
	}
}

// searchRanks is [page.search] among count keys that have heads and are not strings.
func (n page) searchRanks(w node.Witness, count int, key pointer, by searcher) (i int, found, ok bool) {
	skip, stride := order.Prefix(n.skip()), n.entry.Size
	h := n.parts.Rank(key, skip)
	i = countBelow[uint64, anyEntry](n.ranks(), stride, n.slots, count, 0, h)
	if i < count && mem.Peek(n.head(i)) == h {
		ties := n.endOfTies(i, count, h) - i
		j, found, ok := by(w, n.key(i), stride, ties, key)
		i += j
		if found || !ok || 0 < j && j < ties {
			return i, found, ok
		}
	}
	if skip == 0 || count == 0 {
		return i, false, true
	}

	// The heads have told the truth if the key has the prefix, as all do from the first to the last.
	if i > 0 {
		below, _, ok := by(w, n.key(0), 0, 1, key)
		if below == 0 {
			return 0, false, ok
		}
	}
	if i < count {
		below, _, ok := by(w, n.key(count-1), 0, 1, key)
		if below == 1 || !ok {
			return count, false, ok
		}
	}
	return i, false, true
}

// endOfTies returns where the keys end that have the head h, as the ith of count does.
func (n page) endOfTies(i, count int, h uint64) int {
	switch {
	case i+1 == count || mem.Peek(n.head(i+1)) != h:
		return i + 1
	case h == math.MaxUint64:
		return count
	default:
		return min(count, countBelow[uint64, anyEntry](n.ranks(), n.entry.Size, n.slots, count, 0, h+1))
	}
}

package btree

import (
	"math"
	"strings"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// Beside each string key, a node has its head: the eight bytes that follow a prefix common to
// the node's keys, as an integer. Of two strings with that prefix, the one with the lesser head
// is the lesser. So the search for integers does most of the work, and reads no string.
//
//	keys   "user:1017"  "user:1023"  "user:11"     skip is 6
//	heads  "017"        "023"        "1"           each padded with zeros

// maxSkip bounds the work on a node that is locked. Keys that share more are told apart by comparisons.
const maxSkip = 1024

var searchStrings = searchBy(strings.Compare)

// head returns the eight bytes of s from skip on, which may be beyond its end.
func head(s string, skip int) (h uint64) {
	switch rest := len(s) - skip; {
	case rest >= 8:
		return bigEndian(s[skip:])
	case len(s) >= 8:
		return bigEndian(s[len(s)-8:]) << (8 * uint(8-max(rest, 0)))
	}
	for i := skip; i < len(s); i++ {
		h |= uint64(s[i]) << (56 - 8*uint(i-skip))
	}
	return h
}

func bigEndian(s string) uint64 {
	_ = s[7] // lets the compiler make one load of the eight
	return uint64(s[0])<<56 | uint64(s[1])<<48 | uint64(s[2])<<40 | uint64(s[3])<<32 |
		uint64(s[4])<<24 | uint64(s[5])<<16 | uint64(s[6])<<8 | uint64(s[7])
}

// resetHeads takes the longest prefix that n's keys share, if they are strings, and makes every head anew.
func (n node) resetHeads() {
	if !n.headed {
		return
	}
	count, skip := n.keyCount(n.size()), 0
	if count > 0 {
		first, last := *n.stringKey(0), *n.stringKey(count - 1)
		for skip < min(len(first), len(last), maxSkip) && first[skip] == last[skip] {
			skip++
		}
	}
	n.header().skip = int32(skip)
	for i := range n.size() {
		if *n.head(i) = math.MaxUint64; i < count {
			*n.head(i) = head(*n.stringKey(i), skip)
		}
	}
}

// addHead gives a head to the ith key, which is new. Only at an end can it lack the prefix.
func (n node) addHead(i int) {
	key, skip := *n.stringKey(i), n.skip()
	switch last := n.size() - 1; {
	case n.inner, last == 0, (i == 0 || i == last) && !strings.HasPrefix(key, (*n.stringKey(last - i))[:skip]):
		n.resetHeads()
	default:
		*n.head(i) = head(key, skip)
	}
}

// searchHeads is [node.search] among count string keys.
func (n node) searchHeads(w core.Witness, count int, key pointer) (i int, found, ok bool) {
	sought, skip := *(*string)(key), n.skip()
	h := head(sought, skip)
	i = countBelow[uint64, anyEntry](n.ranks(), n.entry.Size, n.slots, count, 0, h)
	end := i // of the keys with the same head
	for end < count && core.Peek(n.head(end)) == h {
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
	other := core.Peek(n.stringKey(sample))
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

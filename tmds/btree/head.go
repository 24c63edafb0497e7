package btree

import (
	"math"
	"reflect"
	"strings"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// Beside each string key, a node has its head: the eight bytes that follow a prefix common to
// the node's keys, as an integer. Of two strings with that prefix, the one with the lesser head
// is the lesser. So the search for integers does most of the work, and reads no string.
//
//	keys   "user:1017"  "user:1023"  "user:11"     skip is 6
//	heads  "017"        "023"        "1"           each padded with zeros

var (
	headType      = raw.Of(reflect.TypeFor[uint64]())
	searchStrings = searchBy(strings.Compare)
)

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
	keys, heads, skip := n.strings()[:max(n.keyCount(n.size()), 0)], n.heads(), 0
	if len(keys) > 0 {
		first, last := keys[0], keys[len(keys)-1]
		for skip < min(len(first), len(last), math.MaxInt32) && first[skip] == last[skip] {
			skip++
		}
	}
	n.header().skip = int32(skip)
	for i, key := range keys {
		heads[i] = head(key, skip)
	}
	if n.size() > len(keys) {
		heads[len(keys)] = math.MaxUint64
	}
}

// addHead gives a head to the ith key, which is new. Only at an end can it lack the prefix.
func (n node) addHead(i int) {
	keys, skip := n.strings()[:n.size()], n.skip()
	switch last := len(keys) - 1; {
	case n.inner, last == 0,
		i == 0 && !strings.HasPrefix(keys[0], keys[1][:skip]),
		i == last && !strings.HasPrefix(keys[last], keys[0][:skip]):
		n.resetHeads()
	default:
		n.heads()[i] = head(keys[i], skip)
	}
}

// searchHeads is [node.search] among count string keys.
func (n node) searchHeads(w core.Witness, count int, key pointer) (i int, found, ok bool) {
	sought, skip := *(*string)(key), n.skip()
	h := head(sought, skip)
	i = countBelow[uint64](n.ranks(), n.slots, count, 0, h)
	end := i // of the keys with the same head
	for end < count && core.Peek(nth[uint64](n.ranks(), end)) == h {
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
	other := core.Peek(nth[string](n.key(0), sample))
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
		j, found, ok := searchStrings(w, n.key(i), end-i, key)
		return i + j, found, ok
	default:
		return i, false, true
	}
}

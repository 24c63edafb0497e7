package order

import (
	"math"
	"time"
)

// A key's rank is an integer that agrees with the order as far as 64 bits can: equal keys have
// equal ranks, and of two different ranks the lower belongs to the lower key. A search compares
// ranks, and compares keys only where those tie.
//
// A rank is made from one part. Neighbouring keys often begin alike, so it can leave out a prefix
// that they share:
//
//	keys    {"acme", 17}  {"acme", 23}  {"acme", 40}     the prefix is one part
//	ranks   17            23            40
//
// Nothing here calls a Compare method, so it may all run under a lock.

// A Prefix is the length of a beginning of a key: whole parts in the high half, and bytes of the
// next part in the low half. So the longer Prefix is the greater, and zero is none.
type Prefix int32

const (
	prefixShift = 16

	// These bound the work of [Parts.Shared].
	maxRankedParts = 128
	maxSharedBytes = 1024

	// A search must check that its key has the prefix, which does not pay for fewer bytes than these.
	sharedBytesStep = 4
)

// Ranked reports whether keys have ranks. They do unless a method orders their first part.
func (p *Parts) Ranked() bool { return p.ranked > 0 }

// Shared returns a prefix of a and b, which every key between them has too. p must be Ranked.
func (p *Parts) Shared(a, b pointer) Prefix {
	i := 0
	for i < p.ranked-1 && compare(p.list[i:i+1], a, b) == 0 {
		i++
	}
	s, t := p.list[i].bytes(a), p.list[i].bytes(b)
	n := 0
	for n < min(len(s), len(t), maxSharedBytes) && s[n] == t[n] {
		n++
	}
	return Prefix(i<<prefixShift | (n - n%sharedBytesStep))
}

// Rank returns that of key among the keys that share a prefix, which is zero or from Shared.
// For a key that lacks the prefix it means nothing. p must be Ranked.
func (p *Parts) Rank(key pointer, shared Prefix) uint64 {
	return p.list[shared>>prefixShift].rank(key, int(shared&(1<<prefixShift-1)))
}

// TextRank returns the eight bytes of s from skip on, padded with zeros. skip may be beyond the end.
func TextRank(s string, skip int) (rank uint64) {
	switch rest := len(s) - skip; {
	case rest >= 8:
		return bigEndian(s[skip:])
	case len(s) >= 8:
		return bigEndian(s[len(s)-8:]) << (8 * uint(8-max(rest, 0)))
	}
	for i := skip; i < len(s); i++ {
		rank |= uint64(s[i]) << (56 - 8*uint(i-skip))
	}
	return rank
}

func bigEndian(s string) uint64 {
	_ = s[7] // lets the compiler make one load of the eight
	return uint64(s[0])<<56 | uint64(s[1])<<48 | uint64(s[2])<<40 | uint64(s[3])<<32 |
		uint64(s[4])<<24 | uint64(s[5])<<16 | uint64(s[6])<<8 | uint64(s[7])
}

const signBit = 1 << 63

// floatRank orders as cmp.Compare does: NaNs equal and first, and zeros equal.
func floatRank(f float64) uint64 {
	switch {
	case math.IsNaN(f):
		return 0
	case f < 0:
		return ^math.Float64bits(f)
	default:
		return math.Float64bits(f) | signBit
	}
}

// instantRank tells apart the instants from the year 1698 to 2241. Those before tie, as do those after.
func instantRank(t *time.Time) uint64 {
	const (
		nanosecondBits = 30
		span           = 1 << (64 - nanosecondBits) // in seconds
		first          = unixEpoch - span/2
	)
	switch s := seconds(t); {
	case s < first:
		return 0
	case s >= first+span:
		return math.MaxUint64
	default:
		return uint64(s-first)<<nanosecondBits | uint64(t.Nanosecond())
	}
}

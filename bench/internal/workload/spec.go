// Package workload holds the microbenchmarks: what each subject is asked to
// do, and how its structure is checked afterwards.
//
// All the subjects of a row run one loop, which reaches them through one
// interface, so each pays the same for choosing keys and for the call.
package workload

import (
	"fmt"
	"math/bits"
	"strings"

	"github.com/go-tmds/stm/bench/internal/ours"
)

// The structures that have a workload.
const (
	HashMap  = ours.HashMap
	BTree    = ours.BTree
	SkipList = ours.SkipList
	RBTree   = ours.RBTree
	Deque    = "deque"
	Composed = "composed"
)

// Maps lists the structures that are maps.
var Maps = []string{HashMap, BTree, SkipList, RBTree}

// The names of the subjects.
const (
	Ours      = "tmds"
	XSync     = "xsync.Map"
	SyncMap   = "sync.Map"
	LockedMap = "map+RWMutex"
	Tidwall   = "tidwall+RWMutex"
	Gods      = "gods+RWMutex"
	Mutex     = "map+Mutex"
	BuiltIn   = "map"
	Anacrolix = "anacrolix-stm"
	MemDB     = "go-memdb"
	Channel   = "channel"
	PlainScan = "tmds+plain-scan"

	Sharded        = "map+64-shards"
	TidwallMutex   = "tidwall+Mutex"
	TidwallSharded = "tidwall+64-shards"
)

// A Dist is a way of choosing keys.
type Dist string

// The distributions.
const (
	Uniform    Dist = "uniform"
	Zipf       Dist = "zipf"
	Sequential Dist = "sequential" // each goroutine counts upward from a random key
)

// A KeyType is a form of key.
type KeyType string

// The key types.
const (
	Ints    KeyType = "int"
	Strings KeyType = "string" // "user:" and 12 decimal digits, most of the first ones zero
	Hashes  KeyType = "hash"   // 16 random hex digits, and so no common prefix
	URLs    KeyType = "url"    // the same, after a common prefix of 48 bytes
	Pairs   KeyType = "struct" // two ints and a comparator, in a B-tree only
)

// Keys says which keys a workload uses.
type Keys struct {
	N    int     // how many there are
	Dist Dist    // Uniform if empty
	Skew float64 // Zipf's exponent, above 1; DefaultSkew if zero
}

// DefaultSkew sends about an eighth of all operations to the hottest of 2^16 keys.
const DefaultSkew = 1.1

// MaxKeys is the largest Keys.N.
const MaxKeys = 1 << 30

// path is the part of a row's name that describes k.
func (k Keys) path() string {
	s := "keys=" + count(k.N)
	if k.Dist == Zipf || k.Dist == Sequential {
		s += "/" + string(k.Dist)
	}
	if k.Dist == Zipf && k.Skew != 0 && k.Skew != DefaultSkew {
		s += fmt.Sprint("=", k.Skew)
	}
	return s
}

// count writes n as 2^17, 10x2^17 or 10^6 where it can.
func count(n int) string {
	digits, twos := fmt.Sprint(n), bits.TrailingZeros(uint(n))
	switch {
	case n < 256:
		return digits
	case n>>twos == 1:
		return fmt.Sprint("2^", twos)
	case n>>twos == 5:
		return fmt.Sprint("10x2^", twos-1)
	case strings.TrimRight(digits, "0") == "1":
		return fmt.Sprint("10^", len(digits)-1)
	}
	return digits
}

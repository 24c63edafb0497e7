package hashmap

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// keys is what only typed code can do with a key.
type keys interface {
	// hash panics if the key is unhashable.
	hash(seed maphash.Seed, key mem.Ptr) uint64
	// match compares a key with a stored one, unless w proves that to be torn.
	match(key, stored mem.Ptr, w node.Witness) (equal, valid bool)
	// applier returns a faster k.apply, for buckets without boxes.
	applier(k *kind) node.Applier
}

// hashBits is the width of a hash. Being under 64, it keeps every shift under 64
// too, which spares the check that Go's shifts otherwise need.
const (
	hashBits = 63
	fullMask = 1<<hashBits - 1
)

// wakeKeyOf returns the wake key of the key with hash h, which is never node.AnyKey.
func wakeKeyOf(h uint64) node.WakeKey { return node.WakeKey(h | 1<<hashBits) }

// hashOf undoes wakeKeyOf.
func hashOf(key node.WakeKey) uint64 { return uint64(key) & fullMask }

// A hasher is a random hash function for the keys of one kind.
type hasher struct {
	*kind
	salt uint64 // for hashInteger; 0 if keys go through maphash
	mask uint64
	seed maphash.Seed
}

func newHasher(k *kind) hasher {
	h := hasher{kind: k, mask: tuning.HashMask, seed: maphash.MakeSeed()}
	if k.integer {
		h.salt = rand.Uint64() | 1
	}
	return h
}

// isInteger reports whether keys of type t are equal just when their bits are, and fit a word.
func isInteger(t reflect.Type) bool {
	return t.Kind() >= reflect.Int && t.Kind() <= reflect.Uintptr || t.Kind() == reflect.Pointer
}

// hash panics if key is unhashable.
func (h *hasher) hash(key mem.Ptr) uint64 {
	if h.salt != 0 {
		return h.hashInteger(integerAt(key, h.key.Size))
	}
	return h.keys.hash(h.seed, key) & h.mask
}

// hashInteger is faster than maphash. Each round folds a 128-bit product; one
// alone leaves the high bits of consecutive keys correlated.
func (h *hasher) hashInteger(x uint64) uint64 {
	hi, lo := bits.Mul64(x^h.salt, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd1342543de82ef95)
	return (hi ^ lo) & h.mask
}

// isStray reports whether key is, or contains, a NaN.
func (k *kind) isStray(key mem.Ptr) bool {
	equal, _ := k.keys.match(key, key, node.Constant())
	return !equal
}

var probeSeed = maphash.MakeSeed()

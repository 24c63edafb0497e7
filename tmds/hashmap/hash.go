package hashmap

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// keys is what only typed code can do with a key.
type keys interface {
	// hash panics if the key is unhashable.
	hash(seed maphash.Seed, key unsafe.Pointer) uint64
	// match compares a key with a stored one, unless w proves that to be torn.
	match(key, stored unsafe.Pointer, w core.Witness) (equal, valid bool)
	// applier returns a faster apply, for buckets without boxes.
	applier(apply applier) applier
}

// An applier is a core.Layout's Apply.
type applier = func(payload unsafe.Pointer, e core.Edit, operand unsafe.Pointer)

// hashBits is the width of a hash. Being under 64, it keeps every shift under 64
// too, which spares the check that Go's shifts otherwise need.
const (
	hashBits = 63
	fullMask = 1<<hashBits - 1
)

// topicOf returns the topic of the key with hash h, which is never core.Anything.
func topicOf(h uint64) core.Topic { return core.Topic(h | 1<<hashBits) }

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

// integerAt returns the integer of this size at p.
func integerAt(p unsafe.Pointer, size uintptr) uint64 {
	switch size {
	case 8:
		return *(*uint64)(p)
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	default:
		return uint64(*(*uint8)(p))
	}
}

// hash panics if key is unhashable.
func (h *hasher) hash(key unsafe.Pointer) uint64 {
	if h.salt != 0 {
		return h.hashInteger(integerAt(key, h.key.Size))
	}
	return h.keys.hash(h.seed, key) & h.mask
}

// hashInteger is twice as fast as maphash. Each round folds a 128-bit product; one
// alone leaves the high bits of consecutive keys correlated.
func (h *hasher) hashInteger(x uint64) uint64 {
	hi, lo := bits.Mul64(x^h.salt, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd1342543de82ef95)
	return (hi ^ lo) & h.mask
}

// still is never written, so a witness of it is always valid.
var still core.Cell

// isStray reports whether key is, or contains, a NaN.
func (k *kind) isStray(key unsafe.Pointer) bool {
	equal, _ := k.keys.match(key, key, still.Glance())
	return !equal
}

var probeSeed = maphash.MakeSeed()

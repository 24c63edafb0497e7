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

// A class is a way to hash and compare keys. All but the last read a key as its underlying
// type, or as an integer of its size, and need no typed code.
type class uint8

const (
	bits64 class = iota
	bits32
	text
	typed
)

func classOf(key reflect.Type) class {
	switch k := key.Kind(); {
	case k == reflect.String:
		return text
	case (k < reflect.Int || k > reflect.Uintptr) && k != reflect.Pointer:
		return typed
	case key.Size() == 8:
		return bits64
	case key.Size() == 4:
		return bits32
	default:
		return typed
	}
}

// keys is the typed code for keys of class typed.
type keys interface {
	// hash panics if the key is unhashable.
	hash(seed maphash.Seed, key unsafe.Pointer) uint64
	// match compares a key with a stored one, unless w proves that to be torn.
	match(key, stored unsafe.Pointer, w core.Witness) (equal, valid bool)
}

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
	salt uint64 // for hashInteger
	mask uint64
	seed maphash.Seed
}

func newHasher(k *kind) hasher { return hasher{k, rand.Uint64(), tuning.HashMask, maphash.MakeSeed()} }

// hash panics if key is unhashable.
func (h *hasher) hash(key unsafe.Pointer) uint64 {
	switch h.class {
	case bits64:
		return h.hashInteger(*(*uint64)(key))
	case bits32:
		return h.hashInteger(uint64(*(*uint32)(key)))
	case text:
		return maphash.String(h.seed, *(*string)(key)) & h.mask
	default:
		return h.keys.hash(h.seed, key) & h.mask
	}
}

// hashInteger is twice as fast as maphash. Each round folds a 128-bit product; one
// alone leaves the high bits of consecutive keys correlated.
func (h *hasher) hashInteger(x uint64) uint64 {
	hi, lo := bits.Mul64(x^h.salt, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd1342543de82ef95)
	return (hi ^ lo) & h.mask
}

// match is keys.match for every class. An integer is compared torn or not, so the answer
// still needs w to prove valid afterwards.
func (k *kind) match(key, stored unsafe.Pointer, w core.Witness) (equal, valid bool) {
	switch k.class {
	case bits64:
		return core.Peek((*uint64)(stored)) == *(*uint64)(key), true
	case bits32:
		return core.Peek((*uint32)(stored)) == *(*uint32)(key), true
	case text:
		s := core.Peek((*string)(stored))
		valid = w.Valid()
		return valid && s == *(*string)(key), valid
	default:
		return k.keys.match(key, stored, w)
	}
}

// still is never written, so a witness of it is always valid.
var still core.Cell

// isStray reports whether key is, or contains, a NaN.
func (k *kind) isStray(key unsafe.Pointer) bool { return k.class == typed && !k.equalsItself(key) }

func (k *kind) equalsItself(key unsafe.Pointer) bool {
	equal, _ := k.keys.match(key, key, still.Glance())
	return equal
}

var probeSeed = maphash.MakeSeed()

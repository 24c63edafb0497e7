package hashmap

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"

	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// A hasher is one generation's random seed.
type hasher struct {
	seed maphash.Seed
	mask uint64
}

const fullMask = 1<<hashBits - 1

func newHasher() hasher { return hasher{maphash.MakeSeed(), tuning.HashMask} }

// newSalt returns a random seed for hashInteger, or 0 if that is not for keys of type K.
func newSalt[K comparable]() uint64 {
	if kind := reflect.TypeFor[K]().Kind(); kind < reflect.Int || kind > reflect.Uintptr || tuning.HashMask != fullMask {
		return 0
	}
	return rand.Uint64() | 1
}

// hash panics if key is unhashable. The fast paths spell its two cases out, since
// the compiler will not inline it.
func (d directory[K, V]) hash(key K) uint64 {
	if d.salt != 0 {
		return hashInteger(d.salt, order.Bits(key))
	}
	return maphash.Comparable(d.gen.seed, key) & d.gen.mask
}

// hashInteger is twice as fast as maphash. Each round folds a 128-bit product; one
// alone leaves the high bits of consecutive keys correlated.
func hashInteger(salt, x uint64) uint64 {
	hi, lo := bits.Mul64(x^salt, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd1342543de82ef95)
	return (hi ^ lo) & fullMask
}

var probeSeed = maphash.MakeSeed()

// checkHashable panics if key is unhashable, as even an empty built-in map does.
func checkHashable[K comparable](key K) { maphash.Comparable(probeSeed, key) }

//go:build !purego

package hashmap

import (
	"hash/maphash"
	"unsafe"
)

func (*types[K, V]) hash(seed maphash.Seed, key unsafe.Pointer) uint64 {
	return maphash.Comparable(seed, *(*K)(key))
}

//go:build !purego

package hashmap

import "hash/maphash"

func hashKey[K comparable](seed maphash.Seed, key K) uint64 { return maphash.Comparable(seed, key) }

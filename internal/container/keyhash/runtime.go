//go:build !purego

package keyhash

import "hash/maphash"

// Of is maphash.Comparable.
func Of[K comparable](seed maphash.Seed, key K) uint64 { return maphash.Comparable(seed, key) }

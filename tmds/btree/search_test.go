package btree

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// requireSearches fills a leaf with keys, in the order given and as far as they fit. After each
// it compares the search for every key with a plain binary search.
func requireSearches[K cmp.Ordered](t *testing.T, types mapop.Types, keys []K) {
	t.Helper()
	requireSearchesBy(t, types, keys, cmp.Compare)
}

func requireSearchesBy[K any](t *testing.T, types mapop.Types, keys []K, compare func(a, b K) int) {
	t.Helper()
	k := newNaturalKind(types)
	cell, n := k.leaf.newNode()
	var held []K
	var value [maxInline / 8]uint64
	for _, key := range keys {
		for _, sought := range keys {
			want, present := slices.BinarySearchFunc(held, sought, compare)
			got, found, ok := n.search(cell.Witness(), n.size(), pointer(&sought), k.search)
			if !ok || got != want || found != present {
				t.Fatalf("%#v is at %d (%v) of %#v, not at %d (%v)", sought, want, present, held, got, found)
			}
		}
		if n.size() == n.slots {
			return
		}
		if i, present := slices.BinarySearchFunc(held, key, compare); !present {
			held = slices.Insert(held, i, key)
			n.layout.Apply(n.payload, node.Edit{Op: uint8(mapop.Insert), Slot: uint16(i)}, pointer(&key), pointer(&value))
			require.NoError(t, checkHeads(n))
		}
	}
}

// requireRankedSearches tries keys in a random order, and in ascending and descending runs,
// which keep shortening the prefix.
func requireRankedSearches[K any](t *testing.T, key func(*rand.Rand) K, compare func(a, b K) int) {
	t.Helper()
	types, rng := (*types[K, int])(nil), rand.New(rand.NewPCG(3, 4))
	require.True(t, newNaturalKind(types).leaf.headed)
	keys := make([]K, 100)
	for i := range keys {
		keys[i] = key(rng)
	}
	requireSearchesBy(t, types, keys, compare)
	slices.SortFunc(keys, compare)
	for middle := 0; middle < len(keys); middle += 20 {
		requireSearchesBy(t, types, slices.Concat(keys[middle:], keys[:middle]), compare)
		slices.Reverse(keys[:middle])
		requireSearchesBy(t, types, keys, compare)
		slices.Reverse(keys[:middle])
	}
}

func TestSearchByRanks(t *testing.T) {
	requireRankedSearches(t, func(rng *rand.Rand) time.Time {
		years := []int{1, 1697, 1970, 2026, 2242, 9999}
		return time.Date(years[rng.IntN(len(years))], 1, 1, 0, 0, rng.IntN(5), rng.IntN(5), time.UTC)
	}, time.Time.Compare)

	requireRankedSearches(t, func(rng *rand.Rand) (id [16]byte) {
		copy(id[:], bytes.Repeat([]byte{255}, rng.IntN(17)))
		id[rng.IntN(16)] -= byte(rng.IntN(3))
		return id
	}, func(a, b [16]byte) int { return bytes.Compare(a[:], b[:]) })

	type key struct {
		n    int8
		name string
		f    float32
	}
	names := awkwardStrings(rand.New(rand.NewPCG(5, 6)), 6)
	requireRankedSearches(t, func(rng *rand.Rand) key {
		return key{int8(rng.IntN(3) - 1), names[rng.IntN(len(names))], float32(rng.IntN(9) - 4)}
	}, func(a, b key) int {
		return cmp.Or(cmp.Compare(a.n, b.n), cmp.Compare(a.name, b.name), cmp.Compare(a.f, b.f))
	})
}

// spread returns integers from all over K's range, its ends first.
func spread[K int8 | uint16 | int32 | uint32 | int64 | uint64](greatest K) []K {
	keys := []K{greatest, greatest + 1, 0, ^K(0)}
	for rng := rand.New(rand.NewPCG(1, 2)); len(keys) < 200; {
		keys = append(keys, K(rng.Uint64()))
	}
	return keys
}

func TestIntegerSearchFindsEveryPosition(t *testing.T) {
	requireSearches(t, (*types[int8, int])(nil), spread[int8](1<<7-1))
	requireSearches(t, (*types[uint16, int])(nil), spread[uint16](1<<16-1))
	requireSearches(t, (*types[int32, int32])(nil), spread[int32](1<<31-1))
	requireSearches(t, (*types[uint32, [32]byte])(nil), spread[uint32](1<<32-1))
	requireSearches(t, (*types[int64, [64]byte])(nil), spread[int64](1<<63-1))
	requireSearches(t, (*types[uint64, [maxInline]byte])(nil), spread[uint64](1<<64-1))
}

// awkwardStrings returns strings that share prefixes of every length, are prefixes of one
// another, and have the bytes that heads are padded with and that vacant ones hold.
func awkwardStrings(rng *rand.Rand, n int) []string {
	parts := []string{"\x00", "\xff", "a", "b", "\x00\x00\x00\x00\x00\x00\x00\x00", "\xff\xff\xff\xff\xff\xff\xff\xff"}
	stem := strings.Repeat("a", rng.IntN(20))
	keys := make([]string, n)
	for i := range keys {
		if keys[i] = stem; rng.IntN(n/2) == 0 {
			keys[i] = stem[:rng.IntN(len(stem)+1)]
		}
		for range rng.IntN(5) {
			keys[i] += parts[rng.IntN(len(parts))]
		}
	}
	return keys
}

func TestStringSearchFindsEveryPosition(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 30 {
		requireSearches(t, (*types[string, string])(nil), awkwardStrings(rng, 100))
	}
	keys := awkwardStrings(rng, 100)
	for i := range keys {
		keys[i] = strings.Repeat("a", maxSkip-4) + keys[i]
	}
	requireSearches(t, (*types[string, string])(nil), keys)
}

func TestHeadsSurviveRebalancing(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, capacity := range []int{4, 12} {
		useNodeCapacity(t, capacity)
		var m Map[string, string]
		var want []string
		keys := slices.Concat(awkwardStrings(rng, 150), awkwardStrings(rng, 150))
		for _, key := range slices.Concat(keys, keys) {
			i, present := slices.BinarySearch(want, key)
			next, _, ok := m.Ceiling(key)
			require.Equal(t, i < len(want), ok)
			require.True(t, !ok || next == want[i], "Ceiling(%q) = %q", key, next)
			if present {
				m.Delete(key)
				want = slices.Delete(want, i, i+1)
			} else {
				m.Store(key, key)
				want = slices.Insert(want, i, key)
			}
			require.Equal(t, len(want), shapeOf(t, &m).entries)
		}
	}
}

// requireSpecializations compares descendDirect with descend, and the typed applier with the general one.
func requireSpecializations[K cmp.Ordered, V any](t *testing.T, keys []K, value V) {
	t.Helper()
	types := (*types[K, V])(nil)
	for _, capacity := range []int{4, tuning.NodeSlots} {
		useNodeCapacity(t, capacity)
		var m tree
		for i := range keys[:len(keys)/2] {
			m.insert(types, pointer(&keys[i]), pointer(&value))
		}
		for i := range keys {
			var fast, general cursor
			key := pointer(&keys[i])
			require.True(t, fast.findDirect(node.Tx{}, &m, key, nil))
			require.True(t, general.descend(node.Tx{}, &m, key, mapop.Up, nil))
			fast.Cursor = general.Cursor // what that has seen matters only to a transaction
			require.True(t, fast == general, "key %v", keys[i])

			for _, op := range []mapop.Op{mapop.Insert, mapop.Replace, mapop.Remove} {
				if general.found == (op == mapop.Insert) || !general.fits(op) {
					continue
				}
				edited := func(apply node.Applier) []byte {
					_, n := general.gen.leaf.newNode()
					n.layout.Copy(n.payload, general.leaf.Payload())
					apply(n.payload, node.Edit{Op: uint8(op), Slot: uint16(general.leaf.index)}, key, pointer(new(V)))
					return unsafe.Slice((*byte)(n.payload), n.layout.Size)
				}
				require.Equal(t, edited(general.gen.leaf.apply), edited(general.gen.leaf.layout.Apply), "op %d on key %v", op, keys[i])
			}
		}
	}
}

func TestSpecializedCopiesAgreeWithTheGeneralCode(t *testing.T) {
	requireSpecializations(t, spread[int32](1<<31-1), int32(1))
	requireSpecializations(t, spread[uint64](1<<64-1), new(int))
	requireSpecializations(t, spread[uint64](1<<64-1), [maxInline]byte{1})
	requireSpecializations(t, spread[uint16](1<<16-1), 1)
	requireSpecializations(t, awkwardStrings(rand.New(rand.NewPCG(7, 8)), 200), "value")
}

package hashmap

import (
	"math"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

// Run this with -tags purego too, which hashes in another way.
func TestKeysInInterfaces(t *testing.T) {
	type holder struct {
		field any
		_     int
	}
	p, c, negativeZero := new(int), make(chan int), math.Copysign(0, -1)
	pairs := [][2]any{
		{nil, nil}, {holder{}, holder{}}, {[2]any{nil, 1}, [2]any{nil, 1}}, {[2]any{1, nil}, [2]any{1, nil}},
		{0.0, negativeZero}, {holder{field: 0.0}, holder{field: negativeZero}}, {complex(0, 1), complex(negativeZero, 1)},
		{p, p}, {c, c}, {true, true}, {false, false}, {uint8(1), uint8(1)}, {1, 1}, {"ab", "cab"[1:]},
	}
	var m Map[any, any]
	for i, pair := range pairs {
		m.Store(pair[0], i)
	}
	require.Equal(t, len(pairs), m.Len())
	for i, pair := range pairs {
		got, _ := m.LoadAndDelete(pair[1])
		require.Equal(t, i, got)
	}
	require.Panics(t, func() { m.Load(holder{field: []int{}}) })
	require.Panics(t, func() { m.Load([0]func(){}) })
}

// A key of no size pads its entry, in typed code as in a kind.
func TestKeyOfNoSize(t *testing.T) {
	var m Map[struct{}, int]
	m.Store(struct{}{}, 1)
	m.Store(struct{}{}, 2)
	require.Equal(t, unsafe.Sizeof(entry[struct{}, int]{}), m.s.root.Value.entry.Size)
	require.Equal(t, []int{2}, slices.Collect(m.Values()))
}

func TestPointerAndNarrowKeys(t *testing.T) {
	const n = 100
	var pointers Map[*int32, int32]
	var narrow Map[int32, *int32]
	for i := range int32(n) {
		p := new(int32)
		pointers.Store(p, -i)
		narrow.Store(-i, p)
	}
	for i := range int32(n) {
		p, _ := narrow.Load(-i)
		got, ok := pointers.Load(p)
		require.True(t, ok)
		require.Equal(t, -i, got)
	}
	require.False(t, pointers.Contains(new(int32)) || pointers.Contains(nil) || narrow.Contains(1))
	require.NoError(t, pointers.check())
	require.NoError(t, narrow.check())
}

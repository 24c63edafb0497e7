package hashmap

import (
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// TestFrontAgreesWithTable gives one map each operation through its front, and another
// through its table alone.
func TestFrontAgreesWithTable(t *testing.T) {
	var typed, plain Map[int, int]
	types, random := (*types[int, int])(nil), rand.New(rand.NewPCG(1, 2))
	ops := []mapop.Op{mapop.Insert, mapop.Insert | mapop.Replace, mapop.Replace, mapop.Remove}
	type outcome struct {
		old, value             int
		loaded, changed, found bool
	}
	step := func(tx node.Tx) {
		key, value, op := random.IntN(200), random.IntN(3), ops[random.IntN(len(ops))]
		w := mapop.Write{Types: types, Op: op, Key: unsafe.Pointer(&key), Value: unsafe.Pointer(&value)}
		if op&mapop.Insert == 0 && random.IntN(2) == 0 {
			w.Expected = unsafe.Pointer(new(int))
		}
		var got, want outcome
		w.Old = unsafe.Pointer(&got.old)
		got.loaded, got.changed = typed.s.Apply(tx, &w)
		w.Old = unsafe.Pointer(&want.old)
		want.loaded, want.changed = (*table)(&plain.s).Apply(tx, &w)

		key = random.IntN(200)
		got.value, got.found = lookUp[mapop.Anybody](&typed, tx, key)
		want.value, want.found = plain.loadSlow(tx, key)
		require.Equal(t, want, got)
	}
	for range rounds() / 20 {
		step(node.Tx{})
		node.Run(func(tx node.Tx) {
			for range 3 {
				step(tx)
			}
		})
	}
	require.Equal(t, plain.Len(), typed.Len())
	require.NoError(t, typed.check())
	require.NoError(t, plain.check())
}

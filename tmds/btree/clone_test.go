package btree

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCloneSharesNoNodeAndComparesNoKey(t *testing.T) {
	useNodeCapacity(t, 4)
	for _, n := range []int{0, 1, 100} {
		comparisons := 0
		m := filled(NewFunc[int, int](func(a, b int) int {
			comparisons++
			return cmp.Compare(b, a)
		}), multiples(-1, n))
		comparisons = 0
		clone := m.Clone()
		assert.Zero(t, comparisons)
		require.Equal(t, n, shapeOf(t, clone).entries)

		filled(clone, multiples(-1, 2*n+2))
		require.Equal(t, multiples(-1, n), append([]int{}, slices.Collect(m.Keys())...))
		m.DeleteBetween(0, -n)
		require.Zero(t, shapeOf(t, m).entries)
		require.Equal(t, multiples(-1, 2*n+2), slices.Collect(clone.Keys()))
		require.NoError(t, clone.check())
	}
}

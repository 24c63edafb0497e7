package skiplist

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

func TestNilComparatorPanics(t *testing.T) {
	require.PanicsWithValue(t,
		"tmds: skiplist.NewFunc was given a nil comparator; pass one, or use New for the natural order",
		func() { NewFunc[int, int](nil) })
}

func TestLanesAreWhereTheyWereAllocated(t *testing.T) {
	require.Equal(t, laneShape.Holder.Size(), laneSize)
	for _, pair := range []mapop.Types{
		(*types[int, int])(nil), (*types[uint8, struct{}])(nil), (*types[struct{}, [3]byte])(nil), (*types[string, any])(nil),
	} {
		ts := newTowers(pair)
		for height := 2; height <= maxHeight; height++ {
			lanes := ts.types[height].Field(1)
			require.Equal(t, lanes.Offset, ts.offset(1))
			require.GreaterOrEqual(t, lanes.Type.Len(), height-1)
		}
	}
	if bits.UintSize == 64 {
		require.EqualValues(t, 48, newTowers((*types[int, int])(nil)).lanesAt)
		require.EqualValues(t, 32, laneSize)
	}
}

// The least and greatest integers have the ranks that stand for the ends of a level.
func TestKeysWithTheRanksOfTheEnds(t *testing.T) {
	keys := []uint64{0, 1, math.MaxUint64 - 1, math.MaxUint64}
	for height := 1; height <= 3; height++ {
		var m Map[uint64, int]
		for _, key := range keys {
			require.False(t, m.Contains(key))
			storeTall(&m, key, height)
			require.True(t, m.Contains(key))
		}
		require.Equal(t, keys, slices.Collect(m.Keys()))
		first, _, _ := m.PopMin()
		last, _, _ := m.PopMax()
		require.Equal(t, []uint64{0, math.MaxUint64}, []uint64{first, last})
		require.NoError(t, m.check())
	}
}

func TestSearchesStayShortWhateverIsDeleted(t *testing.T) {
	const n = 3000
	for stride := 2; stride <= 2*longRun; stride++ {
		comparisons := 0
		m := NewFunc[int, int](func(a, b int) int { comparisons++; return cmp.Compare(a, b) })
		for key := range n {
			m.Store(key, 0)
		}
		for key := longRun; key < n; key += stride {
			m.Delete(key)
		}
		comparisons = 0
		for key := range n {
			m.Load(key)
		}
		require.Less(t, comparisons/n, 8*bits.Len(n), "without every key in %d", stride)
	}
}

func TestBackwardDoesNotSearchFromTheTop(t *testing.T) {
	useRandom(t, rand.New(rand.NewPCG(1, 2)).Uint32)
	const n = 4000
	comparisons := 0
	m := NewFunc[int, int](func(a, b int) int { comparisons++; return cmp.Compare(a, b) })
	for _, key := range rand.New(rand.NewPCG(3, 4)).Perm(n) {
		m.Store(key, 0)
	}
	comparisons = 0
	require.Len(t, maps.Collect(m.Backward()), n)
	require.Less(t, comparisons/n, 4)
}

func TestLyingComparatorKeepsTheLevelsInStep(t *testing.T) {
	useTallTowers(t)
	rng := rand.New(rand.NewPCG(5, 6))
	m := NewFunc[int, int](func(int, int) int { return []int{-1, -1, -1, -1, +1, +1, 0}[rng.IntN(7)] })
	for i := range 2000 {
		switch i % 16 {
		case 0:
			m.PopMin()
		case 1:
			m.PopMax()
		case 2, 3, 4:
			m.Delete(i)
		case 5:
			require.LessOrEqual(t, len(maps.Collect(m.Backward())), m.Len())
		default:
			m.Store(i, i)
		}
		if i%8 == 0 {
			require.NoError(t, m.verify(false))
		}
	}
}

func TestTallTowerKeepsDistantKeysApart(t *testing.T) {
	var m Map[int, int]
	storeTall(&m, 0, 5)
	for key := 10; key < 100; key += 10 {
		storeTall(&m, key, 1)
	}
	runs := 0
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		m.In(tx).Store(0, 1)
		require.False(t, m.In(tx).Contains(95))
		if runs++; runs == 1 {
			storeTall(&m, 55, 5) // relinks four lanes of 0, and both searches went through them
			m.Delete(55)
		}
		return nil
	}))
	require.Equal(t, 1, runs)
}

func TestRemovalCutsEveryLink(t *testing.T) {
	for height := 1; height <= 10; height++ {
		var m Map[int, int]
		storeTall(&m, 1, height)
		storeTall(&m, 2, height)
		c := m.begin()
		tower := nextOf(c.Head.Witness())
		m.Delete(1)
		for level := range height {
			cell, _ := c.generation().towers.level(tower, level)
			require.Nil(t, linked.Link(cell.Witness(), 0))
			require.EqualValues(t, cutRank, linked.Word(cell.Witness()))
		}
		requireKeys(t, &m, 2)
	}
}

func TestCheckFindsDamage(t *testing.T) {
	for want, damage := range map[string]func(ts *towers, first, second *node.Cell){
		"comes after": func(ts *towers, first, _ *node.Cell) {
			ts.setLink(first, 0, &linked.Links{To: [2]*node.Cell{first}})
		},
		"wrong rank": func(ts *towers, first, second *node.Cell) {
			ts.setLink(first, 1, &linked.Links{To: [2]*node.Cell{second}})
		},
		"missing below": func(ts *towers, first, _ *node.Cell) { ts.setLink(first, 0, &linked.Links{Word: lastRank}) },
	} {
		var m Map[int, int]
		storeTall(&m, 1, 2)
		storeTall(&m, 2, 2)
		require.NoError(t, m.check())
		c := m.begin()
		first := nextOf(c.Head.Witness())
		damage(c.generation().towers, first, nextOf(first.Witness()))
		require.ErrorContains(t, m.check(), want)
	}
}

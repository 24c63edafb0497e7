package skiplist

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/tmds"
)

func TestNilComparatorPanics(t *testing.T) {
	require.PanicsWithValue(t,
		"tmds: skiplist.NewFunc was given a nil comparator; pass one, or use New for the natural order",
		func() { NewFunc[int, int](nil) })
}

func TestLanesAreWhereTheyWereAllocated(t *testing.T) {
	requireLayout[int64, int64](t)
	requireLayout[uint8, struct{}](t)
	requireLayout[struct{}, [3]byte](t)
	requireLayout[string, any](t)
	if bits.UintSize == 64 {
		require.EqualValues(t, 48, unsafe.Sizeof(tower[int, int]{}))
		require.EqualValues(t, 32, unsafe.Sizeof(engine.Var[link[int, int]]{}))
	}
}

func requireLayout[K, V any](t *testing.T) {
	whole := new(withLanes[K, V, [3]engine.Var[link[K, V]]])
	for i := range whole.lanes {
		require.Same(t, &whole.lanes[i], whole.tower.lane(i+1))
	}
}

func requireRanksAgree[K cmp.Ordered](t *testing.T, a, b K) {
	o := order.Of[K](nil)
	ra, exact := rankOf(&o, a)
	rb, _ := rankOf(&o, b)
	if exact || ra != rb {
		require.Equal(t, cmp.Compare(a, b), cmp.Compare(ra, rb), "%v and %v", a, b)
	}
}

func FuzzRanks(f *testing.F) {
	floats := []float64{math.NaN(), math.Inf(-1), -1, -5e-324, math.Copysign(0, -1), 0, 5e-324, math.Inf(1)}
	words := []string{"", "\x00", "a", "a\x00", "abcdefgh", "abcdefghi", "b", "\xff\xff\xff\xff\xff\xff\xff\xff"}
	for i := range floats {
		for j := range i + 1 {
			f.Add(floats[i], floats[j], words[i], words[j])
		}
	}
	f.Fuzz(func(t *testing.T, x, y float64, a, b string) {
		requireRanksAgree(t, x, y)
		requireRanksAgree(t, float32(x), float32(y))
		requireRanksAgree(t, a, b)
	})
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

func TestCheckFindsDamage(t *testing.T) {
	for want, damage := range map[string]func(engine.Tx, *tower[int, int]){
		"comes after":   func(tx engine.Tx, t *tower[int, int]) { t.floor.Modify(tx).next = t },
		"wrong rank":    func(tx engine.Tx, t *tower[int, int]) { t.lane(1).Modify(tx).rank++ },
		"missing below": func(tx engine.Tx, t *tower[int, int]) { t.floor.Modify(tx).link = link[int, int]{rank: lastRank} },
	} {
		var m Map[int, int]
		storeTall(&m, 1, 2)
		storeTall(&m, 2, 2)
		require.NoError(t, m.check())
		engine.Run(func(tx engine.Tx) { damage(tx, m.inline.root.Current.Load(tx).Head.tower.floor.Load(tx).next) })
		require.ErrorContains(t, m.check(), want)
	}
}

package rbtree

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

type intVar = engine.Var[node[int, int]]

func TestNilComparatorPanics(t *testing.T) {
	require.PanicsWithValue(t,
		"tmds: rbtree.NewFunc was given a nil comparator; pass one, or use New for the natural order",
		func() { NewFunc[int, int](nil) })
}

func TestNodeFitsACacheLine(t *testing.T) {
	require.LessOrEqual(t, unsafe.Sizeof(engine.Var[node[int64, int64]]{}), uintptr(64))
	if bits.UintSize == 64 {
		require.Greater(t, unsafe.Sizeof(intVar{}), uintptr(48), "the allocator aligns only its 64-byte class to lines")
	}
}

func top(m *Map[int, int]) *intVar {
	return m.inline.root.Current.Load(noTx).Head.Load(noTx).child[left]
}

// A sighting is a node at some moment, with the exclusive bounds of its range.
type sighting struct {
	node   node[int, int]
	view   engine.View[node[int, int]]
	lo, hi int
}

func survey(m *Map[int, int]) map[*intVar]sighting {
	all := map[*intVar]sighting{}
	var visit func(v *intVar, lo, hi int)
	visit = func(v *intVar, lo, hi int) {
		if v != nil {
			n := v.Load(noTx)
			all[v] = sighting{n, v.Open(noTx), lo, hi}
			visit(n.child[left], lo, n.key)
			visit(n.child[right], n.key, hi)
		}
	}
	visit(top(m), math.MinInt, math.MaxInt)
	return all
}

// toggle deletes key if it is present, and otherwise inserts it.
func toggle(m tmds.Map[int, int], key int) {
	if _, had := m.LoadAndDelete(key); !had {
		m.Store(key, key)
	}
}

// FuzzVersions requires each write to change the version of exactly the nodes that it
// changes, unlinks or narrows. Fewer would mislead searches, and more would re-run
// transactions for nothing.
func FuzzVersions(f *testing.F) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, spread := range []int{8, 40, 256} {
		keys := make([]byte, 600)
		for i := range keys {
			keys[i] = byte(rng.IntN(spread))
		}
		f.Add(keys, false)
		f.Add(keys, true)
	}
	f.Fuzz(func(t *testing.T, keys []byte, inTx bool) {
		var m Map[int, int]
		m.Store(0, 0)
		before := survey(&m)
		for _, key := range keys {
			if inTx {
				engine.Run(func(tx engine.Tx) { toggle(m.In(tmds.Tx(tx)), int(key)) })
			} else {
				toggle(&m, int(key))
			}
			require.NoError(t, m.check())
			after := survey(&m)
			for v, was := range before {
				is, linked := after[v]
				if intact := linked && is.node == was.node && is.lo <= was.lo && is.hi >= was.hi; was.view.Valid() != intact {
					t.Fatalf("toggling %d took %+v to %+v", key, was, is)
				}
			}
			before = after
		}
	})
}

func TestLyingComparatorKeepsTheTreeBalanced(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	m := NewFunc[int, int](func(int, int) int { return rng.IntN(21) - 10 })
	for i := range 2000 {
		switch i % 16 {
		case 0:
			m.PopMin()
		case 1:
			m.PopMax()
		case 2, 3, 4, 5, 6, 7:
			m.Delete(i)
		default:
			m.Store(i, i)
		}
		if i%4 == 0 {
			require.NoError(t, m.verify(false))
		}
	}
}

func TestCheckFindsDamage(t *testing.T) {
	for want, damage := range map[string]func(*node[int, int]){
		"is red":        func(n *node[int, int]) { n.red = true },
		"comes after":   func(n *node[int, int]) { n.key = 0 },
		"black heights": func(n *node[int, int]) { n.child[left] = nil },
		"count is":      func(n *node[int, int]) { n.child = [2]*intVar{} },
	} {
		var m Map[int, int]
		for key := 1; key <= 4; key++ {
			m.Store(key, key)
		}
		require.NoError(t, m.check())
		engine.Run(func(tx engine.Tx) { damage(top(&m).Modify(tx)) })
		require.ErrorContains(t, m.check(), want)
	}
}

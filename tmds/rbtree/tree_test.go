package rbtree

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

func TestNilComparatorPanics(t *testing.T) {
	require.PanicsWithValue(t,
		"tmds: rbtree.NewFunc was given a nil comparator; pass one, or use New for the natural order",
		func() { NewFunc[int, int](nil) })
}

func TestNodeFitsACacheLine(t *testing.T) {
	require.LessOrEqual(t, newFormat((*types[string, int])(nil)).Holder.Size(), uintptr(64))
	if bits.UintSize == 64 {
		require.Greater(t, newFormat((*types[int, int])(nil)).Holder.Size(), uintptr(48), "the allocator aligns only its 64-byte class to lines")
	}
}

// A payload is that of a node.
type payload struct {
	linked.Links
	key, value int
}

func look(m *Map[int, int], cell *node.Cell) payload {
	w := m.begin().Open(cell).Witness
	return *(*payload)(w.Payload())
}

func top(m *Map[int, int]) *node.Cell { return look(m, m.begin().Head).To[left] }

// A sighting is a node at some moment, with the exclusive bounds of its range.
type sighting struct {
	node    payload
	witness node.Witness
	lo, hi  int
}

func survey(m *Map[int, int]) map[*node.Cell]sighting {
	all := map[*node.Cell]sighting{}
	var visit func(cell *node.Cell, lo, hi int)
	visit = func(cell *node.Cell, lo, hi int) {
		if cell != nil {
			n := look(m, cell)
			all[cell] = sighting{n, cell.Witness(), lo, hi}
			visit(n.To[left], lo, n.key)
			visit(n.To[right], n.key, hi)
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
// changes, moves, unlinks or narrows. Fewer would mislead searches, and more would re-run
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
			hadTwo := false
			for _, was := range before {
				hadTwo = hadTwo || was.node.key == int(key) && was.node.To[left] != nil && was.node.To[right] != nil
			}
			if inTx {
				node.Run(func(tx node.Tx) { toggle(m.In(tmds.Tx(tx)), int(key)) })
			} else {
				toggle(&m, int(key))
			}
			require.NoError(t, m.check())
			after := survey(&m)
			for v, was := range before {
				is, present := after[v]
				if !present {
					require.Zero(t, look(&m, v).To, "the links of a removed node")
				}
				// The node that takes a deleted one's place may be rotated back to where it was.
				promoted := hadTwo && was.lo == int(key) && was.node.To[left] == nil
				if intact := present && !promoted && is.node == was.node && is.lo <= was.lo && is.hi >= was.hi; was.witness.Valid() != intact {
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

// In a tree this deep, more ancestors lie ahead of an iterator than it remembers.
func TestIteratorForgetsAncestors(t *testing.T) {
	const n = 1 << 11
	var m Map[int, int]
	want := make([]int, n)
	for i := range n {
		m.Store(i, i)
		want[i] = n - 1 - i
	}
	depth := 0
	for cell := top(&m); cell != nil; cell = look(&m, cell).To[right] {
		depth++
	}
	require.Greater(t, depth, len(stack{}.refs)+1)
	var got []int
	for key := range m.Backward() {
		got = append(got, key)
	}
	require.True(t, slices.Equal(want, got))
}

func TestCheckFindsDamage(t *testing.T) {
	for want, damage := range map[string]func(*payload){
		"is red":        func(n *payload) { n.Word |= red },
		"wrong rank":    func(n *payload) { n.key = 0 },
		"comes after":   func(n *payload) { n.To[left], n.To[right] = n.To[right], n.To[left] },
		"black heights": func(n *payload) { n.To[left] = nil },
		"count is":      func(n *payload) { n.To = [2]*node.Cell{} },
	} {
		var m Map[int, int]
		for key := 1; key <= 4; key++ {
			m.Store(key, key)
		}
		require.NoError(t, m.check())
		damage((*payload)(top(&m).Payload()))
		require.ErrorContains(t, m.check(), want)
	}
}

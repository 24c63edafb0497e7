package btree

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/maptest"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

// aside runs f on another goroutine and waits for it.
func aside(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// attempts runs body as a transaction, lets rival write between the end of its first attempt
// and the commit, and returns how often body ran.
func attempts(t *testing.T, body func(tmds.Tx), rival func()) (n int) {
	t.Helper()
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		n++
		if body(tx); n == 1 {
			aside(rival)
		}
		return nil
	}))
	return n
}

// at returns a cursor at key, with its path.
func at(m *Map[int, int], key int) *reshaper { return atIn(node.Tx{}, m, key) }

func atIn(tx node.Tx, m *Map[int, int], key int) *reshaper {
	r := new(reshaper)
	node.Search(tx, func(tx node.Tx) bool { return r.tryFind(tx, &m.s, pointer(&key), nil, &r.trail) })
	return r
}

func addressOf(x int) pointer { return pointer(&x) }

// tinyTree returns a map of 0, 10 ... 110, whose leaves are 0-20, 30-50, 60-80 and 90-110.
func tinyTree(t *testing.T) *Map[int, int] {
	useNodeCapacity(t, 4)
	m := filled(New[int, int](), multiples(10, 12))
	require.Equal(t, 4, shapeOf(t, m).leaves)
	return m
}

// A span is the keys that a node covers, and a test of whether the node is unchanged.
type span struct {
	lo, hi int
	valid  func() bool
}

func spans(all map[*node.Cell]span, g *generation, s subtree, lo, hi int) map[*node.Cell]span {
	all[s.node] = span{lo, hi, s.node.Witness().Valid}
	if s.height == 0 {
		return all
	}
	n := page{&g.inner, s.node.Payload()}
	for i := range n.size() {
		upper := hi
		if i < n.size()-1 {
			upper = *(*int)(n.key(i))
		}
		spans(all, g, subtree{n.child(i), s.height - 1}, lo, upper)
		lo = upper
	}
	return all
}

// This is the rule that lets a search drop its path, tried on every kind of rebalancing.
func TestChangingANodesRangeChangesItsVersion(t *testing.T) {
	const n = 199
	useNodeCapacity(t, 4)
	m := filled(New[int, int](), []int{0})
	survey := func() map[*node.Cell]span {
		g := at(m, 0).gen
		return spans(map[*node.Cell]span{}, g, node.Load(node.Tx{}, &g.top), math.MinInt, math.MaxInt)
	}
	moved, unlinked := 0, 0
	for i := range 2 * n {
		before := survey()
		if i < n {
			m.Store(i*61%n, 0)
		} else {
			m.Delete(i * 37 % n)
		}
		after := survey()
		for node, was := range before {
			switch is, linked := after[node]; {
			case !linked:
				unlinked++
			case is.lo != was.lo || is.hi != was.hi:
				moved++
			default:
				continue
			}
			require.False(t, was.valid(), "step %d: the node for %+v to %+v", i, was.lo, was.hi)
		}
	}
	assert.Greater(t, moved, n/2)
	assert.Greater(t, unlinked, n/4)
}

func TestRebalancingThePathDoesNotConflict(t *testing.T) {
	m := tinyTree(t)
	before := at(m, 10)
	assert.Equal(t, 1, attempts(t, func(tx tmds.Tx) { m.In(tx).Store(15, 0) }, func() {
		for key := 200; key < 230; key++ {
			m.Store(key, 0)
		}
	}))
	assert.False(t, before.trail[0].Valid())
	assert.Greater(t, shapeOf(t, m).height, before.height)
	assert.True(t, m.Contains(15))
}

// The attempt reads x. A rival changes x and takes a key away by unlinking its leaf. The
// attempt's search then ends in a leaf that nobody has touched.
func TestDroppedPathStillExtendsTheAttempt(t *testing.T) {
	m := tinyTree(t)
	x := tmds.NewVar(0)
	catchUp := maptest.NewCatchUp()
	first, untouched := at(m, 0), at(m, 30)
	rival := sync.OnceFunc(func() {
		// A merge would write the neighbour too, so cut the leaf out by hand.
		node.Run(func(tx node.Tx) {
			x.In(tmds.Tx(tx)).Store(1)
			first.gen.inner.modify(tx, first.trail[0].Node).cut(0, 1)
			tx.Retire(first.leaf.Node)
			first.gen.count.Add(tx, -first.leaf.size)
		})
	})
	var seen [][2]bool
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		catchUp(tx) // so that the attempt trusts older cells
		changed := x.In(tx).Load() == 1
		aside(rival)
		seen = append(seen, [2]bool{changed, !m.In(tx).Contains(0)})
		return nil
	}))
	require.True(t, untouched.leaf.Valid())
	require.Equal(t, [][2]bool{{true, true}}, seen)
}

func TestUndoneSplitStillWitnessesItsLeaf(t *testing.T) {
	m := tinyTree(t)
	undo := errors.New("undo")
	var found bool
	assert.Equal(t, 2, attempts(t, func(tx tmds.Tx) {
		assert.ErrorIs(t, tx.Nested(func(tx tmds.Tx) error {
			for key := 31; key < 35; key++ {
				m.In(tx).Store(key, 0)
			}
			found = m.In(tx).Contains(35) // in a leaf that is this attempt's own
			return undo
		}), undo)
	}, func() { m.Store(35, 0) }))
	assert.True(t, found)
	assert.Equal(t, 13, shapeOf(t, m).entries)
}

func TestNeighbourAcrossLeavesWitnessesBoth(t *testing.T) {
	// The separator is 50, so once that is deleted each leaf covers a part of the gap.
	for _, key := range []int{48, 55} {
		m := tinyTree(t)
		m.Delete(50)
		var next int
		assert.Equal(t, 2, attempts(t, func(tx tmds.Tx) { next, _, _ = m.In(tx).Higher(45) }, func() { m.Store(key, 0) }))
		assert.Equal(t, key, next)
	}
}

// A direct Higher(45) could find nothing in one leaf and then 60 in the next. In no state of the
// map is that the answer, since 48 and 60 come and go together.
func TestDirectNeighbourSeesOneState(t *testing.T) {
	m := tinyTree(t)
	m.Delete(50)
	m.Delete(60)
	toggle := func(tx tmds.Tx) error {
		for _, key := range []int{48, 60} {
			if _, loaded := m.In(tx).LoadAndDelete(key); !loaded {
				m.In(tx).Store(key, 0)
			}
		}
		return nil
	}
	during(func() { assert.NoError(t, tmds.Atomically(toggle)) }, func() {
		for range rounds() {
			if key, _, _ := m.Higher(45); key != 48 && key != 70 {
				t.Fatalf("Higher(45) = %d", key)
			}
		}
	})
}

func rounds() int {
	if testing.Short() || raceEnabled {
		return 10_000
	}
	return 200_000
}

// during runs f while another goroutine calls step over and over.
func during(step, f func()) {
	var stop atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop.Store(true)
	wg.Go(func() {
		for !stop.Load() {
			step()
		}
	})
	f()
}

// A commit that fails unlocks its leaf at the old version. A search that met the lock and
// gave up must not take the leaf's being valid again for success.
func TestSearchMeetsLocksThatChangeNothing(t *testing.T) {
	m := filled(NewFunc[int, int](cmp.Compare[int]), multiples(1, 40))
	var other node.Var[int]
	stale := other.Witness()
	node.Run(func(tx node.Tx) { node.Store(tx, &other, 1) })
	c := at(m, 0)
	var doomed node.Write
	doomed.At, doomed.Guard = c.leaf.Ref, stale
	during(func() { assert.False(t, node.Tx{}.Write(&doomed)) }, func() {
		for i := range rounds() {
			key, yielded := i%38, 0
			for range m.Between(key, key+2) {
				yielded++
			}
			if !m.Contains(key) || yielded != 2 {
				t.Fatalf("lost %d or the key after it", key)
			}
		}
	})
}

func TestClearFailsADirectWriteToAnOrphanedLeaf(t *testing.T) {
	m := tinyTree(t)
	c := at(m, 15)
	m.Clear()
	require.True(t, c.leaf.Valid())
	require.False(t, c.edit(node.Tx{}, mapop.Insert, addressOf(15), addressOf(0)))
}

func TestZeroMapIsAWitness(t *testing.T) {
	var m Map[int, int]
	assert.Equal(t, 2, attempts(t, func(tx tmds.Tx) { m.In(tx).Min() }, func() {
		assert.Nil(t, at(&m, 0).gen, "a read made a generation")
		m.Store(1, 1)
	}))
}

func TestSplitStartsAgainIfItsParentHasMoved(t *testing.T) {
	m := tinyTree(t)
	m.Store(5, 0) // fills the first leaf
	node.Run(func(tx node.Tx) {
		r := atIn(tx, m, 6)
		aside(func() { filled(m, []int{120, 130}) }) // splits the last leaf, and the top
		assert.False(t, r.do(mapop.Insert, addressOf(6), addressOf(0)))
		m.In(tmds.Tx(tx)).Store(6, 0)
	})
	assert.Equal(t, 16, shapeOf(t, m).entries)
}

func TestComputeFollowsItsKeyToAnotherLeaf(t *testing.T) {
	m := tinyTree(t)
	home, calls := at(m, 30).leaf.Node, 0
	m.Compute(30, func(old int, _ bool) (int, bool) {
		calls++
		filled(m, []int{31, 32, 33, 34})
		return old + 1, true
	})
	require.NotSame(t, home, at(m, 30).leaf.Node)
	assert.Equal(t, 1, calls)
	value, _ := m.Load(30)
	assert.Equal(t, 31, value)
}

func TestDirectIterationSeesItsBodysWrites(t *testing.T) {
	m := tinyTree(t)
	var got []int
	for key := range m.Ascend(0) {
		switch got = append(got, key); key {
		case 0: // in the same leaf
			m.Delete(10)
		case 50: // in the next
			m.Delete(60)
		case 70:
			m.Clear()
			m.Store(75, 0)
		}
	}
	assert.Equal(t, []int{0, 20, 30, 40, 50, 70, 75}, got)
}

func TestInsertRacesWithOtherWriters(t *testing.T) {
	useNodeCapacity(t, 4)
	n := rounds() / 100
	var m Map[int, int]
	var wg sync.WaitGroup
	for id := range 3 {
		wg.Go(func() {
			m.Insert(func(yield func(int, int) bool) {
				for i := 0; i < n && yield(3*i+id, id); i++ {
					if key, value, ok := m.PopMax(); ok {
						m.Store(key, value)
					}
				}
			})
		})
	}
	wg.Wait()
	require.NoError(t, m.check())
	require.Equal(t, multiples(1, 3*n), slices.Collect(m.Keys()))
}

// A price has an order only among those of its currency.
type price struct {
	currency string
	cents    int
}

func (a price) Compare(b price) int {
	if a.currency != b.currency {
		panic("compared " + a.currency + " with " + b.currency)
	}
	return a.cents - b.cents
}

func TestEmptiedMapComparesNoOldKey(t *testing.T) {
	useNodeCapacity(t, 4)
	for name, empty := range map[string]func(TxMap[price, int]){
		"Clear": TxMap[price, int].Clear,
		"PopMin": func(m TxMap[price, int]) {
			for m.Len() > 0 {
				m.PopMin()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, n := range []int{1, 40} {
				for _, m := range []*Map[price, int]{{}, NewFunc[price, int](price.Compare)} {
					for i := range n {
						m.Store(price{"EUR", i}, i)
					}
					require.NotPanics(t, func() {
						tmds.Do(func(tx tmds.Tx) {
							empty(m.In(tx))
							require.False(t, m.In(tx).Contains(price{"USD", 1}))
							m.In(tx).Store(price{"USD", 1}, 1)
						})
					})
					require.Equal(t, 1, m.Len())
				}
			}
		})
	}
}

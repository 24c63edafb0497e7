package linked

import (
	"fmt"
	"reflect"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

var noTx node.Tx

// keysOf is the mapop.Types of a map from keys of some type to ints.
type keysOf struct{ key reflect.Type }

func (k keysOf) Reflect() (key, value reflect.Type) { return k.key, reflect.TypeFor[int]() }

func (keysOf) Equal(a, b mem.Ptr) bool { return *(*int)(a) == *(*int)(b) }

var (
	ints      = keysOf{reflect.TypeFor[int]()}
	intFormat = NewFormat(ints, 2)
)

// A fixture has a Plan that reads its first cell, retires the second and writes the rest.
type fixture struct {
	root Root
	c    Cursor
	refs []node.Ref
	plan Plan
}

// shortDrafts is the size of the largest such Plan that fits a short transaction.
const shortDrafts = 9

func newFixture(t *testing.T, n int) *fixture {
	f := new(fixture)
	node.Run(func(tx node.Tx) { f.root.Start(ints, tx, func() *Generation { return &Generation{Format: intFormat} }) })
	require.True(t, f.c.Begin(&f.root, ints, noTx))
	for i := range n {
		r := f.c.Open(node.New(intFormat.Holder))
		f.refs = append(f.refs, r)
		if d := f.plan.Add(r, intFormat.Shape); i == 1 {
			d.Retire()
		} else if i > 1 {
			d.Edit().Word = uint64(i)
			f.plan.Find(r.Node).Retire() // the same Draft, and still written
		}
	}
	return f
}

// eachSize runs test on plans for a short transaction, a general one, and more than fit inline.
func eachSize(t *testing.T, test func(*testing.T, func() *fixture)) {
	for _, n := range []int{shortDrafts, shortDrafts + 1, 2*inlineDrafts + 1} {
		t.Run(fmt.Sprint(n), func(t *testing.T) { test(t, func() *fixture { return newFixture(t, n) }) })
	}
}

func touch(c *node.Cell) { node.Run(func(tx node.Tx) { tx.Retire(c) }) }

func TestCommitCarriesOutThePlan(t *testing.T) {
	eachSize(t, func(t *testing.T, setUp func() *fixture) {
		f := setUp()
		require.True(t, f.c.Commit(&f.plan, 5))
		require.Equal(t, 5, f.root.Len(ints, noTx))
		for i, r := range f.refs {
			require.Equal(t, i == 0, r.Valid(), i)
			if got := Word(r.Witness); i > 1 {
				require.EqualValues(t, i, got)
			} else {
				require.Zero(t, got)
			}
		}
	})
}

func TestCommitFailsOnAnyChange(t *testing.T) {
	eachSize(t, func(t *testing.T, setUp func() *fixture) {
		for changed := range len(setUp().refs) + 1 {
			f := setUp()
			if changed < len(f.refs) {
				touch(f.refs[changed].Node)
			} else {
				node.Run(func(tx node.Tx) { f.root.Clear(ints, tx) })
			}
			require.False(t, f.c.Commit(&f.plan, 5), changed)
			require.Zero(t, f.root.Len(ints, noTx))
			for i, r := range f.refs {
				require.Equal(t, i != changed, r.Valid())
			}
		}
	})
}

func TestStaleDraftHasNoLinks(t *testing.T) {
	cell := node.New(intFormat.Holder)
	r := node.RefTo(cell.Witness())
	intFormat.Set(cell, &Links{7, [2]*node.Cell{cell, cell}})
	touch(cell)
	var p Plan
	require.Zero(t, p.Add(r, intFormat.Shape).Links)
	require.True(t, p.stale)
}

func TestSearchClearsWhatAFailedTryRead(t *testing.T) {
	for _, found := range []bool{false, true} {
		var key, value int
		got := Search(ints, noTx, unsafe.Pointer(&key), unsafe.Pointer(&value), func(node.Tx) (bool, bool) {
			again := key != 0
			key, value = 1, 2
			return found, again
		})
		require.Equal(t, found, got)
		require.Equal(t, found, key != 0)
		require.Equal(t, found, value != 0)
	}
}

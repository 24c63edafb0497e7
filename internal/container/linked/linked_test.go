package linked

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

var noTx engine.Tx

// A fixture has a Plan that reads its first Var, retires the second and writes the rest.
type fixture struct {
	root   Root[int, struct{}]
	anchor Anchor[int, struct{}]
	vars   []engine.Var[int]
	views  []engine.View[int]
	plan   Plan[int]
}

// eachSize runs test on plans for a short transaction, a general one, and more than fit inline.
func eachSize(t *testing.T, test func(*testing.T, func() *fixture)) {
	for _, n := range []int{shortDrafts, shortDrafts + 1, 2*inlineDrafts + 1} {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			test(t, func() *fixture {
				f := &fixture{vars: make([]engine.Var[int], n)}
				f.anchor, _ = f.root.Open(noTx)
				f.root.Start(noTx, f.anchor, func(*struct{}) {})
				f.anchor, _ = f.root.Open(noTx)
				for i := range f.vars {
					ref := Open(noTx, &f.vars[i])
					f.views = append(f.views, ref.View)
					if d := f.plan.Read(ref); i == 1 {
						d.Retire()
					} else if i > 1 {
						*d.Edit() = i
						f.plan.Read(ref).Retire() // the same Draft, and still written
					}
				}
				return f
			})
		})
	}
}

func TestCommitCarriesOutThePlan(t *testing.T) {
	eachSize(t, func(t *testing.T, setUp func() *fixture) {
		f := setUp()
		require.True(t, Commit(noTx, f.anchor, 5, &f.plan))
		require.Equal(t, 5, f.root.Len(noTx))
		for i := range f.vars {
			require.Equal(t, i == 0, f.views[i].Valid(), i)
			if got := specstm.Read(&f.vars[i]); i > 1 {
				require.Equal(t, i, got)
			} else {
				require.Zero(t, got)
			}
		}
	})
}

func TestCommitFailsOnAnyChange(t *testing.T) {
	eachSize(t, func(t *testing.T, setUp func() *fixture) {
		for changed := range len(setUp().vars) + 1 {
			f := setUp()
			if changed < len(f.vars) {
				specstm.Write(&f.vars[changed], 0)
			} else {
				engine.Run(f.root.Clear)
			}
			require.False(t, Commit(noTx, f.anchor, 5, &f.plan), changed)
			require.Zero(t, f.root.Len(noTx))
			for i, view := range f.views {
				require.Equal(t, i != changed, view.Valid())
			}
		}
	})
}

func TestStaleReadGivesZero(t *testing.T) {
	var v engine.Var[int]
	ref := Open(noTx, &v)
	specstm.Write(&v, 7)
	var p Plan[int]
	require.Zero(t, p.Read(ref).Copy)
	require.True(t, p.stale)
}

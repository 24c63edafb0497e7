package table

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// churn moves the first n rows between groups, and deletes and stores them, until stop is called.
func churn(t *testing.T, table *Table[any, item], n int) (stop func()) {
	var (
		done atomic.Bool
		wg   sync.WaitGroup
	)
	rows := numbered(n)
	for seed := range uint64(3) {
		wg.Go(func() {
			for r := rand.New(rand.NewPCG(seed, 0)); !done.Load(); runtime.Gosched() {
				row := rows[r.IntN(n)]
				if row.Group = fmt.Sprint(r.IntN(5)); r.IntN(4) == 0 {
					table.Delete(row.ID)
				} else {
					assert.NoError(t, table.Store(row))
				}
			}
		})
	}
	return func() {
		done.Store(true)
		wg.Wait()
	}
}

func TestIndexesAddedUnderLoadAreWhole(t *testing.T) {
	f := newFixture(t, numbered(300)...)
	defer churn(t, f.Table, 300)()
	for range 5 {
		x := NewIndex(f.Table, func(r item) string {
			if r.Code[3] == '0' {
				runtime.Gosched() // to the writers
			}
			return r.Group
		})
		require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
			assert.Equal(t, keysOf(f.byGroup.In(tx).All()), keysOf(x.In(tx).All()))
			return nil
		}))
		require.NoError(t, f.store.check())
	}
}

func TestWriterThatMissedANewIndexRunsAgain(t *testing.T) {
	f := newFixture(t)
	var late *Index[string, item]
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		err := f.In(tx).Store(item{ID: 1, Group: "g"})
		if late == nil {
			late = NewIndex(f.Table, itemGroup)
		}
		return err
	}))
	require.Equal(t, []string{"g"}, keysOf(late.All()))
}

func TestDirectIterationUnderLoad(t *testing.T) {
	const moving, all = 100, 200
	f := newFixture(t, numbered(all)...)
	defer churn(t, f.Table, moving)()
	for range 20 {
		seen, previous := map[[2]string]bool{}, ""
		for group, r := range f.byGroup.All() {
			if group != r.Group || group < previous || seen[[2]string{group, r.Code}] {
				t.Fatalf("%v is yielded with %q after %q, or twice", r, group, previous)
			}
			seen[[2]string{group, r.Code}], previous = true, group
			runtime.Gosched()
		}
		for _, r := range numbered(all)[moving:] {
			require.True(t, seen[[2]string{r.Group, r.Code}], r)
		}
	}
}

// The stale entry is what a direct scan holds when a writer gets in before it reads the row.
func TestDirectScanSkipsARowThatHasLeft(t *testing.T) {
	table := New(itemID)
	x := NewIndex(table, itemGroup)
	require.NoError(t, table.Store(item{ID: 1, Group: "new"}))
	entriesOf(&x.index).Store(entry{pack(text, "old"), hashOf[any](1)}, struct{}{})
	entriesOf(&x.index).Store(entry{pack(text, "deleted"), hashOf[any](2)}, struct{}{})
	require.Equal(t, []string{"new"}, keysOf(x.All()))
}

// A replacement that keeps its keys commits under a transaction that has
// replaced another row of the same group. Two rows share a bucket now and then, so count.
func TestWritersOfUnrelatedRowsDoNotConflict(t *testing.T) {
	const pairs = 10
	rows := numbered(1500)
	f := newFixture(t, rows...)
	attempts := func(inside func()) (n int) {
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			err := f.In(tx).Store(rows[0])
			if n++; n <= 2 {
				inside()
			}
			return err
		}))
		return n
	}
	alone, conflicts := attempts(func() {}), 0
	require.Greater(t, attempts(func() { _ = f.Store(rows[0]) }), alone)
	for i := range pairs {
		if attempts(func() { _ = f.Store(rows[3+3*i]) }) > alone {
			conflicts++
		}
	}
	require.Less(t, conflicts, pairs/2)
}

func TestRetryWakes(t *testing.T) {
	old := item{ID: 1, Group: "b", Code: "1"}
	changes := map[string]func(fixture){
		"insert":  func(f fixture) { _ = f.Store(item{ID: 2, Group: "b", Code: "2", Version: 1}) },
		"replace": func(f fixture) { _ = f.Store(item{ID: 1, Group: "b", Code: "1", Version: 1}) },
		"move":    func(f fixture) { _ = f.Store(item{ID: 1, Group: "z", Code: "1"}) },
		"delete":  func(f fixture) { f.Delete(1) },
		"clear":   func(f fixture) { f.Clear() },
	}
	queries := map[string]func(fixture, tmds.Tx) any{
		"Lookup":  func(f fixture, tx tmds.Tx) any { return slices.Collect(f.byGroup.In(tx).Lookup("b")) },
		"Between": func(f fixture, tx tmds.Tx) any { return pairsOf(f.byGroup.In(tx).Between("a", "c")) },
		"All":     func(f fixture, tx tmds.Tx) any { return f.In(tx).String() },
	}
	for name, change := range changes {
		for method, query := range queries {
			t.Run(name+"/"+method, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					f := newFixture(t, old)
					var before any
					var woke atomic.Bool
					go func() {
						woke.Store(nil == tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
							now := query(f, tx)
							if before == nil {
								before = now
							}
							if assert.ObjectsAreEqual(before, now) {
								tx.Retry()
							}
							return nil
						}))
					}()
					synctest.Wait()
					require.False(t, woke.Load())
					change(f)
					synctest.Wait()
					require.True(t, woke.Load())
				})
			})
		}
	}
}

func TestRetryWakesForAKeyThatWasAbsent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		var woke atomic.Int32
		for _, found := range []func(tmds.Tx) bool{
			func(tx tmds.Tx) bool { return f.In(tx).Contains(1) },
			func(tx tmds.Tx) bool { _, ok := f.byCode.In(tx).Load("c"); return ok },
			func(tx tmds.Tx) bool { _, _, ok := f.byTag.In(tx).Min(); return ok },
		} {
			go func() {
				_ = tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
					if !found(tx) {
						tx.Retry()
					}
					tx.OnCommit(func() { woke.Add(1) })
					return nil
				})
			}()
		}
		synctest.Wait()
		require.Zero(t, woke.Load())
		require.NoError(t, f.Store(item{ID: 1, Code: "c", Tags: []string{"t"}}))
		synctest.Wait()
		require.EqualValues(t, 3, woke.Load())
	})
}

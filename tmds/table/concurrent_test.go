package table

import (
	"encoding/json"
	"fmt"
	"iter"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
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

// Each stale entry is what a direct scan holds when a writer gets in before it reads the row.
func TestDirectScanLooksBehindAStaleEntry(t *testing.T) {
	table := New(itemID)
	x := NewIndex(table, itemGroup)
	var stale []entry
	for n, group := range []string{"moved", "deleted", "stored again"} {
		require.NoError(t, table.Store(item{ID: id(n), Group: group}))
		stale = append(stale, x.index.entry(packText(group), table.store.chain(direct, hashOf(id(n))).handle))
	}
	require.NoError(t, table.Store(item{ID: id(0), Group: "new"}))
	table.Delete(id(1))
	table.Delete(id(2))
	require.NoError(t, table.Store(item{ID: id(2), Group: "stored again", Version: 1}))
	for _, e := range stale {
		entriesOf(&x.index).Store(e, struct{}{})
	}
	require.Equal(t, []pair{{"new", 0}, {"stored again", 1}}, pairsOf(x.All()))
}

// A row that is stored and cleared in one transaction stays in its cell, though it never was in
// the table. The comparison with which After begins lies between reading an entry and its cell.
func TestDirectScanYieldsNoRowThatClearUndid(t *testing.T) {
	for calls := 1; ; calls++ {
		table, countdown := New(itemID), -1
		x, err := AddIndex(table, IndexSpec[string, item]{Key: always(itemGroup), Compare: func(a, b string) int {
			countdown--
			if countdown == 0 {
				tmds.Do(func(tx tmds.Tx) {
					assert.NoError(t, table.In(tx).Store(item{ID: 1, Group: "g", Version: -1}))
					table.In(tx).Clear()
					assert.NoError(t, table.In(tx).Store(item{ID: 1, Group: "g", Version: 2}))
				})
			}
			return strings.Compare(a, b)
		}})
		require.NoError(t, err)
		require.NoError(t, table.Store(item{ID: 1, Group: "g", Version: 1}))
		countdown = calls
		got := pairsOf(x.After("a", item{ID: 1}))
		require.Contains(t, [][]pair{{{"g", 1}}, {{"g", 2}}}, got)
		if countdown > 0 {
			require.Greater(t, calls, 2)
			return
		}
	}
}

// refills replace the rows of a table with the same rows, in one transaction.
var refills = map[string]func(*testing.T, *Table[string, item], []item){
	"Clear": func(t *testing.T, table *Table[string, item], rows []item) {
		tmds.Do(func(tx tmds.Tx) {
			table.In(tx).Clear()
			for _, r := range rows {
				assert.NoError(t, table.In(tx).Store(r))
			}
		})
	},
	"Delete": func(t *testing.T, table *Table[string, item], rows []item) {
		tmds.Do(func(tx tmds.Tx) {
			for _, r := range rows {
				table.In(tx).Delete(r.Code)
			}
			for _, r := range rows {
				assert.NoError(t, table.In(tx).Store(r))
			}
		})
	},
	"Delete and Clear": func(t *testing.T, table *Table[string, item], rows []item) {
		tmds.Do(func(tx tmds.Tx) {
			for _, r := range rows[:len(rows)/2] {
				table.In(tx).Delete(r.Code)
			}
			table.In(tx).Clear()
			for _, r := range rows {
				assert.NoError(t, table.In(tx).Store(r))
			}
		})
	},
	"decoding": func(t *testing.T, table *Table[string, item], rows []item) {
		data, err := json.Marshal(rows)
		require.NoError(t, err)
		require.NoError(t, table.UnmarshalJSON(data))
	},
	"NewIndex": func(_ *testing.T, table *Table[string, item], _ []item) { NewIndex(table, itemGroup) },
}

func TestDirectIterationOutlastsARefill(t *testing.T) {
	rows := numbered(300)
	var codes []string
	for _, r := range rows {
		codes = append(codes, r.Code)
	}
	codesOf := func(rows iter.Seq[item]) iter.Seq[string] {
		return func(yield func(string) bool) { rows(func(r item) bool { return yield(r.Code) }) }
	}
	rowsOf := func(pairs iter.Seq2[string, item]) iter.Seq[item] {
		return func(yield func(item) bool) { pairs(func(_ string, r item) bool { return yield(r) }) }
	}
	for name, refill := range refills {
		table := New(itemCode)
		byGroup, byCode := NewIndex(table, itemGroup), NewIndex(table, itemCode)
		refills["Clear"](t, table, rows)
		for method, walk := range map[string]iter.Seq[string]{
			"All":      codesOf(table.All()),
			"Lookup":   codesOf(byGroup.Lookup("g")),
			"Backward": codesOf(rowsOf(byGroup.Backward())),
			"After":    codesOf(rowsOf(byGroup.After("g", item{}))),
			"Keys":     byCode.Keys(),
		} {
			t.Run(name+"/"+method, func(t *testing.T) {
				var got []string
				for code := range walk {
					got = append(got, code)
					if len(got)%100 == 10 {
						refill(t, table, rows)
					}
				}
				slices.Sort(got)
				require.Equal(t, codes, got)
				require.NoError(t, table.store.check())
			})
		}
	}
}

// A waiter sleeps on what a refill has replaced, and must still hear of the row that it wants.
func TestWaiterOutlastsARefill(t *testing.T) {
	for name, refill := range refills {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rows, table := numbered(3), New(itemCode)
				byGroup := NewIndex(table, itemGroup)
				refills["Clear"](t, table, rows)
				var woke atomic.Int32
				for _, query := range []func(tmds.Tx) (item, bool){
					func(tx tmds.Tx) (item, bool) { return table.In(tx).Load(rows[0].Code) },
					func(tx tmds.Tx) (item, bool) { return byGroup.In(tx).Load("g") },
				} {
					go func() {
						_ = tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
							r, _ := query(tx)
							if r.Version == 0 {
								tx.Retry()
							}
							tx.OnCommit(func() { woke.Add(1) })
							return nil
						})
					}()
				}
				synctest.Wait()
				refill(t, table, rows)
				synctest.Wait()
				require.Zero(t, woke.Load())
				rows[0].Version = 1
				require.NoError(t, table.Store(rows[0]))
				synctest.Wait()
				require.EqualValues(t, 2, woke.Load())
			})
		})
	}
}

// A commit would make the body validate all that it has read, and would wait for this one.
func TestIndexingANewTableCommitsNothing(t *testing.T) {
	require.NoError(t, tmds.Irrevocably(func(tx tmds.Tx) error {
		table := New(itemID)
		made := make(chan *Index[string, item])
		go func() { made <- NewIndex(table, itemGroup) }()
		byGroup, byCode := <-made, NewIndex(table, itemCode)
		require.Nil(t, contentsOf(&table.store).schema.Load(direct))
		require.NoError(t, table.In(tx).Store(item{ID: 1, Group: "g", Code: "c"}))
		require.Equal(t, []int{1, 1}, []int{byGroup.In(tx).Count("g"), byCode.In(tx).Count("c")})
		return nil
	}))
}

func TestIndexesRaceWithTheFirstWrite(t *testing.T) {
	for range 200 {
		table := New(itemID)
		var indexes [2]*Index[string, item]
		var wg sync.WaitGroup
		wg.Go(func() { indexes[0] = NewIndex(table, itemGroup) })
		wg.Go(func() { assert.NoError(t, table.Store(item{ID: 1, Group: "g", Code: "c"})) })
		indexes[1] = NewIndex(table, itemCode)
		wg.Wait()
		require.Equal(t, []string{"g", "c"}, append(keysOf(indexes[0].All()), keysOf(indexes[1].All())...))
	}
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
		"decode":  func(f fixture) { _ = f.UnmarshalJSON([]byte(`[{"ID":"x","Group":"b","Version":1}]`)) },
		"range":   func(f fixture) { f.byCode.DeleteBetween("0", "2") },
	}
	queries := map[string]func(fixture, tmds.Tx) any{
		"Lookup":  func(f fixture, tx tmds.Tx) any { return slices.Collect(f.byGroup.In(tx).Lookup("b")) },
		"Between": func(f fixture, tx tmds.Tx) any { return pairsOf(f.byGroup.In(tx).Between("a", "c")) },
		"After":   func(f fixture, tx tmds.Tx) any { return pairsOf(f.byGroup.In(tx).After("a", old)) },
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
			func(tx tmds.Tx) bool { return f.byTag.In(tx).Count("t") > 0 },
			func(tx tmds.Tx) bool { return slices.Collect(f.byTag.In(tx).Keys()) != nil },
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
		require.EqualValues(t, 5, woke.Load())
	})
}

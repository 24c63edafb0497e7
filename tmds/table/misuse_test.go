package table

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// unchanged fails the test unless f has the same rows after do as before, and indexes that agree.
func unchanged(t *testing.T, f fixture, do func()) {
	t.Helper()
	before := pairsOf(f.byCode.All())
	do()
	require.Equal(t, before, pairsOf(f.byCode.All()))
	require.NoError(t, f.store.check())
}

// recovering calls write directly, and then in a transaction that recovers and commits.
func recovering(t *testing.T, f fixture, message string, write func(anyTable)) {
	t.Helper()
	unchanged(t, f, func() { assert.Contains(t, panicOf(func() { write(f.Table) }), message) })
	unchanged(t, f, func() {
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			assert.Contains(t, panicOf(func() { write(f.In(tx)) }), message)
			return nil
		}))
	})
}

func TestDuplicate(t *testing.T) {
	bothWays(t, numbered(4), func(t *testing.T, w anyTable, byGroup anyIndex) {
		for _, primary := range []any{id(1), id(3), "new"} {
			err := w.Store(item{ID: primary, Group: "other", Code: "0000"})
			require.ErrorIs(t, err, ErrDuplicate)
			require.EqualError(t, err, `tmds: duplicate key: two rows have the key "0000" in a unique index (index 3)`)
		}
		require.Equal(t, []string{"g", "g", "g", "g"}, keysOf(byGroup.All()))
	})
}

func TestUniqueIndexOverDuplicatesIsNotAdded(t *testing.T) {
	for _, rows := range [][]item{numbered(2), numbered(4)[2:]} { // in one chain, and in two
		f := newFixture(t, rows...)
		unchanged(t, f, func() {
			x, err := NewUniqueIndex(f.Table, itemGroup)
			require.ErrorIs(t, err, ErrDuplicate)
			require.ErrorContains(t, err, `the key "g" in a unique index (index 4)`)
			require.Nil(t, x)
		})
		require.NoError(t, f.Store(item{ID: "another", Group: "g"}))
	}
}

func TestPanickingKeyFunction(t *testing.T) {
	f := newFixture(t, numbered(9)...)
	failOn := func(code string) func(item) string {
		return func(r item) string {
			if r.Code == code {
				panic("no key")
			}
			return r.Code
		}
	}
	unchanged(t, f, func() { assert.Equal(t, "no key", panicOf(func() { NewIndex(f.Table, failOn("0004")) })) })
	require.NoError(t, f.Store(numbered(9)[4]), "the index was not added")

	NewIndex(f.Table, failOn("bad"))
	recovering(t, f, "no key", func(w anyTable) { _ = w.Store(item{ID: id(0), Code: "bad"}) })
}

// A touchy key panics when it meets one that is 100 more, and a negative one whatever it meets.
type touchy struct{ n int }

func (a touchy) Compare(b touchy) int {
	if a.n < 0 || a.n-b.n == 100 || b.n-a.n == 100 {
		panic("no order")
	}
	return cmp.Compare(a.n, b.n)
}

func TestPanickingCompare(t *testing.T) {
	f := newFixture(t)
	NewIndex(f.Table, func(r item) touchy { return touchy{r.Version} })
	recovering(t, f, "no order", func(w anyTable) { _ = w.Store(item{ID: 1, Version: -1}) })
	require.NoError(t, f.Store(item{ID: 1, Code: "a"}))
	recovering(t, f, "no order", func(w anyTable) { _ = w.Store(item{ID: 2, Code: "b", Version: 100}) })
}

func TestPanickingCompareOfPrimaryKeys(t *testing.T) {
	table := New(func(n int) [1]touchy { return [1]touchy{{n}} })
	NewIndex(table, func(n int) int { return n })
	NewIndex(table, func(int) int { return 0 })
	require.NoError(t, table.Store(1))
	tmds.Do(func(tx tmds.Tx) {
		assert.Equal(t, "no order", panicOf(func() { _ = table.In(tx).Store(101) }))
		assert.Equal(t, "no order", panicOf(func() { _ = table.In(tx).Store(-1) }))
	})
	require.Equal(t, 1, table.Len())
	require.NoError(t, table.store.check())
}

func same(r item) item { return r }

func ignore(tmds.Tx, tmds.Slot[item], tmds.Slot[item]) {}

func TestDuplicateErrorNamesItsIndex(t *testing.T) {
	f := newFixture(t, item{ID: 1, Code: "taken"})
	_, err := AddIndex(f.Table, IndexSpec[string, item]{Name: "group", Key: always(itemGroup), Unique: true})
	require.NoError(t, err)
	require.Equal(t, &DuplicateError{"index 3", "taken"}, f.Store(item{ID: 2, Group: "free", Code: "taken"}))
	require.EqualError(t, f.Store(item{ID: 2}), `tmds: duplicate key: two rows have the key "" in a unique index (group)`)
	require.Equal(t, &DuplicateError{"primary key", "a"}, f.UnmarshalJSON([]byte(`[{"ID":"a"},{"ID":"a"}]`)))
}

func TestBadSpecAddsNoIndex(t *testing.T) {
	f := newFixture(t, numbered(2)...)
	_, err := AddIndex(f.Table, IndexSpec[string, item]{})
	assert.ErrorContains(t, err, "neither Key nor Keys")
	_, err = AddIndex(f.Table, IndexSpec[string, item]{Key: always(itemGroup), Keys: itemTags})
	assert.ErrorContains(t, err, "both Key and Keys")
	x, err := AddIndex(f.Table, IndexSpec[item, item]{Key: always(same)})
	assert.ErrorContains(t, err, "IndexSpec.Compare")
	assert.ErrorContains(t, err, "its field ID")
	assert.Nil(t, x)
	assert.Len(t, f.store.schemaIn(direct).indexes, 3)
}

func TestIndexMadeByABodyThatWritesNamesTheCure(t *testing.T) {
	for _, run := range []func(func(tmds.Tx) error) error{tmds.Atomically, tmds.Irrevocably} {
		f := newFixture(t, numbered(2)...)
		unchanged(t, f, func() {
			assert.Contains(t, panicOf(func() {
				_ = run(func(tx tmds.Tx) error {
					f.In(tx).Delete(id(0))
					NewIndex(f.Table, itemGroup)
					return nil
				})
			}), "make a table's Index before the transaction")
		})
	}
}

func TestPanickingUpdate(t *testing.T) {
	bothWays(t, numbered(9), func(t *testing.T, w anyTable, byGroup anyIndex) {
		assert.Equal(t, "no row", panicOf(func() {
			_, _ = byGroup.UpdateBetween("", "z", func(r item) item {
				if r.Code == "0004" {
					panic("no row")
				}
				r.Group = "other"
				return r
			})
		}))
		assert.Equal(t, "no row", panicOf(func() { _, _, _ = w.Compute(id(0), func(item, bool) (item, bool) { panic("no row") }) }))
		assert.Equal(t, 9, byGroup.Count("g"))
	})
}

func TestCallbackMayWriteThroughAView(t *testing.T) {
	f := newFixture(t, numbered(3)...) // in one chain
	tmds.Do(func(tx tmds.Tx) {
		_, _, err := f.In(tx).Compute(id(0), func(r item, _ bool) (item, bool) {
			f.In(tx).Delete(id(1))
			return r, true
		})
		assert.NoError(t, err)
		_, err = f.byCode.In(tx).UpdateBetween("0000", "0001", func(r item) item {
			f.In(tx).Clear()
			return r
		})
		assert.NoError(t, err)
	})
	require.Equal(t, []string{"0000"}, keysOf(f.byCode.All()))
}

func TestUnhashablePrimaryKey(t *testing.T) {
	f := newFixture(t, numbered(2)...)
	recovering(t, f, "unhashable", func(w anyTable) { _ = w.Store(item{ID: []int{1}}) })
	recovering(t, f, "unhashable", func(w anyTable) { w.Delete([]int{1}) })
	recovering(t, f, "unhashable", func(w anyTable) { w.Load([]int{1}) })
}

func TestMisusePanics(t *testing.T) {
	f := newFixture(t, numbered(2)...)
	var (
		ended      TxTable[any, item]
		endedIndex TxIndex[string, item]
		zero       Table[any, item]
		zeroIndex  Index[string, item]
	)
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		ended, endedIndex = f.In(tx), f.byGroup.In(tx)
		return nil
	}))
	inSnapshot := func(do func(tmds.Tx)) func() {
		return func() {
			_ = tmds.Snapshot(func(tx tmds.Tx) error {
				do(tx)
				return nil
			})
		}
	}
	for message, misuses := range map[string][]func(){
		"tmds: the index key type []string has no order; give it a method Compare([]string) int": {
			func() { NewIndex(f.Table, itemTags) },
			func() { _, _ = NewUniqueIndex(f.Table, itemTags) },
			func() { NewMultiIndex(f.Table, func(item) [][]string { return nil }) },
		},
		"was given a nil key function": {
			func() { New[any, item](nil) },
			func() { NewIndex[any, item, string](f.Table, nil) },
			func() { NewMultiIndex[any, item, string](f.Table, nil) },
			func() { _, _ = NewUniqueIndex[any, item, string](f.Table, nil) },
		},
		"was given a nil function": {
			func() { f.OnChange(nil) },
			func() { _, _, _ = f.Compute(1, nil) },
			func() { _, _ = f.byGroup.UpdateBetween("", "", nil) },
		},
		"was given a nil Table": {
			func() { NewIndex[any](nil, itemGroup) },
			func() { _, _ = AddIndex[any](nil, IndexSpec[string, item]{Keys: itemTags}) },
		},
		"make it with table.New": {
			func() { zero.Load(1) },
			func() { _ = zero.Store(item{}) },
			func() { zero.OnChange(ignore) },
			func() { NewIndex(&zero, itemGroup) },
		},
		"a zero Index": {
			func() { zeroIndex.Min() },
			func() { zeroIndex.After("", item{}) },
			func() { zeroIndex.Count("") },
			func() { zeroIndex.DeleteBetween("", "") },
			func() { _, _ = zeroIndex.UpdateBetween("", "", same) },
			func() { _ = slices.Collect(zeroIndex.Keys()) },
			func() { zeroIndex.Load("") },
			func() { _ = slices.Collect(zeroIndex.Lookup("")) },
			inSnapshot(func(tx tmds.Tx) { zeroIndex.In(tx) }),
		},
		"outside the transaction": {
			func() { f.In(tmds.Tx{}) },
			func() { f.byGroup.In(tmds.Tx{}) },
			func() { ended.Load(1) },
			func() { ended.Len() },
			func() { _ = ended.Store(item{}) },
			func() { ended.Delete(1) },
			func() { ended.Clear() },
			func() { ended.OnChange(ignore) },
			func() { endedIndex.Count("g") },
			func() { endedIndex.DeleteBetween("", "") },
			func() { _ = slices.Collect(ended.All()) },
			func() { endedIndex.Load("g") },
			func() { keysOf(endedIndex.All()) },
		},
		"write in a Snapshot": {
			inSnapshot(func(tx tmds.Tx) { _ = f.In(tx).Store(item{Code: "0000"}) }),
			inSnapshot(func(tx tmds.Tx) { f.In(tx).Delete("absent") }),
			inSnapshot(func(tx tmds.Tx) { _, _, _ = f.In(tx).LoadOrStore(item{ID: id(0)}) }),
			inSnapshot(func(tx tmds.Tx) { f.In(tx).OnChange(ignore) }),
			inSnapshot(func(tx tmds.Tx) { f.byGroup.In(tx).DeleteBetween("", "") }),
			inSnapshot(func(tx tmds.Tx) { _, _ = f.byGroup.In(tx).UpdateBetween("", "", same) }),
			inSnapshot(func(tx tmds.Tx) { New(itemID).In(tx).Clear() }),
		},
		"began before it was made": {inSnapshot(func(tx tmds.Tx) { NewIndex(f.Table, itemGroup).In(tx) })},
	} {
		for i, misuse := range misuses {
			unchanged(t, f, func() { assert.Contains(t, panicOf(misuse), message, "case %d", i) })
		}
	}
}

func TestBadJSONChangesNothing(t *testing.T) {
	f := newFixture(t, numbered(4)...)
	for input, message := range map[string]string{
		`[{"ID":"a"},`:            "unexpected",
		`{"a":{}}`:                "unmarshal",
		`[{"ID":"a"},{"Code":1}]`: "unmarshal",
		`[{"ID":"a","Code":"x"},{"ID":"b","Code":"x"}]`: `duplicate key: two rows have the key "x" in a unique index`,
		`[{"ID":"a","Code":"x"},{"ID":"a","Code":"y"}]`: `duplicate key: two rows have the primary key "a"`,
	} {
		unchanged(t, f, func() {
			assert.ErrorContains(t, f.UnmarshalJSON([]byte(input)), message)
			require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
				assert.ErrorContains(t, f.In(tx).UnmarshalJSON([]byte(input)), message)
				return nil
			}))
		})
	}

	pointers := New(func(r *item) any { return r.ID })
	assert.ErrorContains(t, json.Unmarshal([]byte(`[{"ID":1},null]`), pointers), "null as row 1")
	assert.Zero(t, pointers.Len())

	var unmade struct{ Items *Table[any, item] }
	assert.ErrorContains(t, json.Unmarshal([]byte(`{"Items":[]}`), &unmade), "make it with table.New")
	assert.Equal(t, "[]", fmt.Sprint(unmade.Items))
}

package table

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// A journal holds a line for each change: the row's code, and its versions before and after.
type journal struct{ deque.Deque[string] }

func (j *journal) note(tx tmds.Tx, before, after tmds.Slot[item]) {
	code, versions := "", [2]string{"-", "-"}
	for i, slot := range []tmds.Slot[item]{before, after} {
		r, present := slot.Load()
		if present {
			code, versions[i] = r.Code, fmt.Sprint(r.Version)
		}
	}
	j.In(tx).PushBack(code + ":" + versions[0] + versions[1])
}

func (j *journal) lines() []string { return slices.Collect(j.All()) }

func TestHookHearsOfEachRowOnce(t *testing.T) {
	var j journal
	table := New(itemCode)
	byTag := NewMultiIndex(table, itemTags)
	table.OnChange(j.note)
	table.OnChange(func(tx tmds.Tx, _, _ tmds.Slot[item]) {
		assert.Equal(t, 2*table.In(tx).Len(), byTag.In(tx).CountBetween("", "z"), "the index has followed")
	})
	for _, code := range []string{"c", "b", "a"} {
		require.NoError(t, table.Store(item{Code: code, Tags: []string{"x", "y"}}))
	}
	table.Delete("absent")
	_, _, _ = table.LoadOrStore(item{Code: "a"})
	_, _, _ = table.Compute("absent", func(r item, _ bool) (item, bool) { return r, false })
	_, err := byTag.UpdateBetween("x", "z", func(r item) item {
		r.Version++
		return r
	})
	require.NoError(t, err)
	require.NoError(t, table.UnmarshalJSON([]byte(`[{"Code":"d","Tags":["w","x"]},{"Code":"b","Tags":["x","y"],"Version":2}]`)))
	byTag.DeleteBetween("w", "x")
	table.Clear()
	require.Equal(t, []string{"c:-0", "b:-0", "a:-0", "a:01", "b:01", "c:01", "a:1-", "c:1-", "d:-0", "b:12", "d:0-", "b:2-"}, j.lines())
}

func TestHooksHearOfChangesInTheirOrder(t *testing.T) {
	var j journal
	table := New(itemCode)
	byGroup := NewIndex(table, itemGroup)
	require.NoError(t, table.UnmarshalJSON([]byte(`[{"Code":"a"},{"Code":"b"}]`)))
	table.OnChange(func(tx tmds.Tx, _, after tmds.Slot[item]) {
		if after.Value().Code == "a" {
			assert.NoError(t, table.In(tx).Store(item{Code: "b", Version: 2}))
			assert.Equal(t, errUndo, tx.Nested(func(tmds.Tx) error {
				table.In(tx).Delete("b")
				return errUndo
			}))
		}
	})
	table.OnChange(j.note)
	_, err := byGroup.UpdateBetween("", "z", func(r item) item { return item{Code: r.Code, Version: 1} })
	require.NoError(t, err)
	require.Equal(t, []string{"a:01", "b:01", "b:12"}, j.lines())
	require.Empty(t, contentsOf(&table.store).backlogs.byTx)
}

func TestHookCascades(t *testing.T) {
	table := New(itemCode)
	byParent := NewIndex(table, itemGroup)
	for n := range 1000 {
		require.NoError(t, table.Store(item{Code: fmt.Sprint(n + 1), Group: fmt.Sprint(n)}))
	}
	table.OnChange(func(tx tmds.Tx, before, _ tmds.Slot[item]) {
		byParent.In(tx).DeleteBetween(before.Value().Code, before.Value().Code+"\x00")
	})
	table.Delete("11")
	require.Equal(t, 10, table.Len())
}

func TestHookThatNeverStopsPanics(t *testing.T) {
	if testing.Short() {
		t.Skip("makes a million writes")
	}
	table := New(func(int) bool { return true })
	table.OnChange(func(tx tmds.Tx, _, after tmds.Slot[int]) { _ = table.In(tx).Store(after.Value() + 1) })
	require.Contains(t, panicOf(func() { _ = table.Store(0) }), "answers every change with another write")
	require.Zero(t, table.Len())
}

// writes has a call of each method that runs hooks.
var writes = map[string]func(w anyTable, byGroup anyIndex) error{
	"Store":    func(w anyTable, _ anyIndex) error { return w.Store(item{ID: "new"}) },
	"decoding": func(w anyTable, _ anyIndex) error { return w.UnmarshalJSON([]byte(`[{"ID":"new"}]`)) },
	"Compute": func(w anyTable, _ anyIndex) error {
		_, _, err := w.Compute(id(0), func(r item, _ bool) (item, bool) { return r, false })
		return err
	},
	"UpdateBetween": func(_ anyTable, byGroup anyIndex) error {
		_, err := byGroup.UpdateBetween("", "z", func(r item) item { return item{ID: r.ID, Code: r.Code + "!"} })
		return err
	},
	"Delete":        func(w anyTable, _ anyIndex) error { w.Delete(id(0)); return nil },
	"Clear":         func(w anyTable, _ anyIndex) error { w.Clear(); return nil },
	"DeleteBetween": func(_ anyTable, byGroup anyIndex) error { byGroup.DeleteBetween("", "z"); return nil },
}

func TestPanickingHookUndoesTheWrite(t *testing.T) {
	var j journal
	f := newFixture(t, numbered(4)...)
	f.OnChange(j.note)
	f.OnChange(func(tmds.Tx, tmds.Slot[item], tmds.Slot[item]) { panic("refused") })
	for name, write := range writes {
		unchanged(t, f, func() {
			assert.Equal(t, "refused", panicOf(func() { _ = write(f.Table, f.byGroup) }), name)
			tmds.Do(func(tx tmds.Tx) {
				assert.Equal(t, "refused", panicOf(func() { _ = write(f.In(tx), f.byGroup.In(tx)) }), name)
			})
		})
	}
	require.Empty(t, j.lines())
	require.Empty(t, contentsOf(&f.store).backlogs.byTx)
}

func TestClosedDequeInAHookEndsTheWrite(t *testing.T) {
	var j journal
	f := newFixture(t, numbered(4)...)
	f.OnChange(j.note)
	j.Close()
	for name, write := range writes {
		unchanged(t, f, func() {
			assert.ErrorIs(t, tmds.Atomically(func(tx tmds.Tx) error { return write(f.In(tx), f.byGroup.In(tx)) }), deque.ErrClosed, name)
			if slices.Contains([]string{"Delete", "Clear", "DeleteBetween"}, name) {
				assert.PanicsWithValue(t, deque.ErrClosed, func() { _ = write(f.Table, f.byGroup) }, name)
			} else {
				assert.ErrorIs(t, write(f.Table, f.byGroup), deque.ErrClosed, name)
			}
		})
	}
}

func TestHookMayMakeADirectCallWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var open tmds.Var[bool]
		f := newFixture(t)
		f.OnChange(func(tx tmds.Tx, _, _ tmds.Slot[item]) {
			if !open.In(tx).Load() {
				tx.Retry()
			}
		})
		go func() { assert.NoError(t, f.Store(item{ID: 1})) }()
		synctest.Wait()
		require.Zero(t, f.Len())
		open.Store(true)
		synctest.Wait()
		require.Equal(t, 1, f.Len())
	})
}

func TestHookOnAViewComesWithItsTransaction(t *testing.T) {
	var j journal
	table := New(itemCode)
	subscribe := func(code string, result error, meanwhile func(remove func())) (remove func()) {
		require.Equal(t, result, tmds.Atomically(func(tx tmds.Tx) error {
			assert.NoError(t, table.In(tx).Store(item{Code: code}))
			remove = table.In(tx).OnChange(j.note)
			assert.NoError(t, table.In(tx).Store(item{Code: code, Version: 1}))
			meanwhile(remove)
			return result
		}))
		require.NoError(t, table.Store(item{Code: code, Version: 2}))
		return remove
	}
	subscribe("undone", errUndo, func(func()) {})()
	subscribe("early", nil, func(remove func()) { remove() })
	remove := subscribe("kept", nil, func(func()) {})
	remove()
	remove()
	table.Clear()
	require.Equal(t, []string{"early:01", "kept:01", "kept:12"}, j.lines())
}

func TestSubscriberUnderLoadMissesNothing(t *testing.T) {
	const n = 30
	f := newFixture(t, numbered(n)...)
	defer churn(t, f.Table, n)()
	groups := func(tx tmds.Tx) map[string]string {
		m := map[string]string{}
		for r := range f.In(tx).All() {
			m[r.Code] = r.Group
		}
		return m
	}
	for range 20 {
		var mirror tmds.Var[map[string]string]
		var heard tmds.Counter
		remove, _ := tmds.Result(func(tx tmds.Tx) (func(), error) {
			mirror.In(tx).Store(groups(tx))
			return f.In(tx).OnChange(func(tx tmds.Tx, before, after tmds.Slot[item]) {
				m := maps.Clone(mirror.In(tx).Load())
				delete(m, before.Value().Code)
				r, present := after.Load()
				if present {
					m[r.Code] = r.Group
				}
				mirror.In(tx).Store(m)
				heard.In(tx).Add(1)
			}), nil
		})
		for heard.Load() < 10 {
			runtime.Gosched()
		}
		require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
			assert.Equal(t, groups(tx), mirror.In(tx).Load())
			return nil
		}))
		remove()
	}
}

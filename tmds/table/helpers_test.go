package table

import (
	"fmt"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// An item is the row of most tests. Every key is a string, so that they instantiate little.
type item struct {
	ID      any
	Group   string
	Code    string // unique
	Tags    []string
	Version int
}

func itemID(r item) any        { return r.ID }
func itemGroup(r item) string  { return r.Group }
func itemCode(r item) string   { return r.Code }
func itemTags(r item) []string { return r.Tags }

type otherInt32 int32

// id returns the nth primary key. Each three in a row have one hash.
func id(n int) any { return []any{int32(n / 3), uint32(n / 3), otherInt32(n / 3)}[n%3] }

// writer is a Table or a TxTable.
type writer interface {
	Load(any) (item, bool)
	Contains(any) bool
	Len() int
	All() iter.Seq[item]
	Store(item) error
	Delete(any)
	LoadAndDelete(any) (item, bool)
	Clear()
}

// reader is an Index or a TxIndex.
type reader interface {
	Load(string) (item, bool)
	Lookup(string) iter.Seq[item]
	Min() (string, item, bool)
	Max() (string, item, bool)
	All() iter.Seq2[string, item]
	Backward() iter.Seq2[string, item]
	Ascend(string) iter.Seq2[string, item]
	Descend(string) iter.Seq2[string, item]
	Between(lo, hi string) iter.Seq2[string, item]
}

// A fixture is a table with one index of each sort.
type fixture struct {
	*Table[any, item]
	byGroup, byCode, byTag *Index[string, item]
}

func newFixture(t *testing.T, rows ...item) fixture {
	f := fixture{Table: New(itemID)}
	f.byGroup, f.byTag = NewIndex(f.Table, itemGroup), NewMultiIndex(f.Table, itemTags)
	var err error
	f.byCode, err = NewUniqueIndex(f.Table, itemCode)
	require.NoError(t, err)
	for _, r := range rows {
		require.NoError(t, f.Store(r))
	}
	t.Cleanup(func() { require.NoError(t, f.store.check()) })
	return f
}

// numbered returns n items of one group.
func numbered(n int) (rows []item) {
	for i := range n {
		rows = append(rows, item{ID: id(i), Group: "g", Code: fmt.Sprintf("%04d", i)})
	}
	return rows
}

// bothWays runs test with direct calls, and again with views in a transaction that runs once.
func bothWays(t *testing.T, rows []item, test func(t *testing.T, w writer, byGroup reader)) {
	t.Run("direct", func(t *testing.T) {
		f := newFixture(t, rows...)
		test(t, f.Table, f.byGroup)
	})
	t.Run("view", func(t *testing.T) {
		f := newFixture(t, rows...)
		require.NoError(t, tmds.Irrevocably(func(tx tmds.Tx) error {
			test(t, f.In(tx), f.byGroup.In(tx))
			return nil
		}))
	})
}

// check tests the package's invariants on one consistent state.
func (s *store) check() error {
	return tmds.Snapshot(func(tx tmds.Tx) error {
		indexes, records := contentsOf(s).indexes.Load(engine.Tx(tx)), 0
		needed := make([]int, len(indexes))
		for hash, head := range contentsOf(s).chains.In(tx).All() {
			for r := head; r != nil; r = r.next {
				records++
				for i, x := range indexes {
					for _, k := range x.keys(r) {
						if !entriesOf(x).In(tx).Contains(entry{k, hash}) {
							return fmt.Errorf("index %d lacks an entry", i)
						}
						if x.holder(r.next, k) == nil {
							needed[i]++
						}
					}
				}
			}
		}
		for i, x := range indexes {
			if n := entriesOf(x).In(tx).Len(); n != needed[i] {
				return fmt.Errorf("index %d has %d entries for %d keys", i, n, needed[i])
			}
		}
		if n := s.len(engine.Tx(tx)); n != records {
			return fmt.Errorf("Len is %d with %d records", n, records)
		}
		return nil
	})
}

func keysOf[I, R any](seq iter.Seq2[I, R]) (keys []I) {
	for k := range seq {
		keys = append(keys, k)
	}
	return keys
}

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}

func TestIDsCollide(t *testing.T) {
	require.Equal(t, hashOf(id(3)), hashOf(id(5)))
	require.NotEqual(t, hashOf(id(2)), hashOf(id(3)))
}

func TestCheckFindsDisagreement(t *testing.T) {
	table := New(itemID)
	x := NewIndex(table, itemGroup)
	require.NoError(t, table.Store(item{ID: 1}))
	entriesOf(&x.index).Store(entry{pack(text, "stale"), 0}, struct{}{})
	require.EqualError(t, table.store.check(), "index 0 has 2 entries for 1 keys")
	entriesOf(&x.index).Clear()
	require.EqualError(t, table.store.check(), "index 0 lacks an entry")
}

package table

import (
	"errors"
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

// id returns the nth primary key. Each three in a row have one hash. Their types have one name,
// which the hash takes in under the purego tag.
func id(n int) any {
	switch n % 3 {
	case 0:
		type number int32
		return number(n / 3)
	case 1:
		type number uint32
		return number(n / 3)
	default:
		type number int32
		return number(n / 3)
	}
}

// A tableOf is a Table or a TxTable.
type tableOf[K any] interface {
	Load(K) (item, bool)
	Contains(K) bool
	Len() int
	All() iter.Seq[item]
	Store(item) error
	Swap(item) (item, bool, error)
	LoadOrStore(item) (item, bool, error)
	Compute(K, func(item, bool) (item, bool)) (item, bool, error)
	Delete(K)
	LoadAndDelete(K) (item, bool)
	Clear()
	OnChange(func(tx tmds.Tx, before, after tmds.Slot[item])) func()
	UnmarshalJSON([]byte) error
}

type anyTable = tableOf[any]

// An anyIndex is an Index or a TxIndex.
type anyIndex interface {
	Load(string) (item, bool)
	Lookup(string) iter.Seq[item]
	Min() (string, item, bool)
	Max() (string, item, bool)
	All() iter.Seq2[string, item]
	Backward() iter.Seq2[string, item]
	Ascend(string) iter.Seq2[string, item]
	Descend(string) iter.Seq2[string, item]
	Between(lo, hi string) iter.Seq2[string, item]
	After(string, item) iter.Seq2[string, item]
	Before(string, item) iter.Seq2[string, item]
	Keys() iter.Seq[string]
	Count(string) int
	CountBetween(lo, hi string) int
	DeleteBetween(lo, hi string) int
	UpdateBetween(lo, hi string, f func(item) item) (int, error)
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
func bothWays(t *testing.T, rows []item, test func(t *testing.T, w anyTable, byGroup anyIndex)) {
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
		indexes, records := s.schemaIn(engine.Tx(tx)).indexes, 0
		needed := make([]int, len(indexes))
		for hash, head := range contentsOf(s).chains.In(tx).All() {
			for r := head; r != nil; r = r.next {
				records++
				if len(indexes) > 0 && (r.handle.hash != hash || cellOf(r.handle).Load(engine.Tx(tx)) != r) {
					return errors.New("a record's handle leads elsewhere")
				}
				for i, x := range indexes {
					for _, k := range x.keys(r) {
						e, _, _ := entriesOf(x).In(tx).Ceiling(x.entry(k, r.handle))
						if e.handle != r.handle || x.key.compare(e.key, k) != 0 {
							return fmt.Errorf("index %d lacks an entry", i)
						}
						needed[i]++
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
	require.NotEqual(t, hashOf(id(2)), hashOf(id(3)))
	require.Equal(t, hashOf(id(3)), hashOf(id(5)))
}

func TestCheckFindsDisagreement(t *testing.T) {
	table := New(itemID)
	x := NewIndex(table, itemGroup)
	require.NoError(t, table.Store(item{ID: 1}))
	entriesOf(&x.index).Store(below(packText("stale")), struct{}{})
	require.EqualError(t, table.store.check(), "index 0 has 2 entries for 1 keys")
	entriesOf(&x.index).Clear()
	require.EqualError(t, table.store.check(), "index 0 lacks an entry")
	engine.Run(func(tx engine.Tx) { cellOf(table.store.chain(tx, hashOf[any](1)).handle).Store(tx, nil) })
	require.EqualError(t, table.store.check(), "a record's handle leads elsewhere")
}

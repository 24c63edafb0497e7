package table

import (
	"errors"
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// ErrDuplicate is wrapped by the error for two rows that have one key where only one may.
var ErrDuplicate = errors.New("tmds: duplicate key")

// A Table is a set of rows of type R, each with a primary key of type K, that is safe for
// concurrent use. Each method is atomic by itself, on the table and all its indexes.
//
// Primary keys compare as in a built-in map: an unhashable key panics, +0 equals -0, and a
// row with a NaN can be stored but never found by it.
//
// Make a Table with [New]. It must not be copied.
type Table[K comparable, R any] struct {
	store   store
	primary func(R) K
}

// New returns an empty Table in which key gives each row's primary key. It panics if key is nil.
func New[K comparable, R any](key func(R) K) *Table[K, R] {
	checkArguments("New", true, key != nil)
	t := &Table[K, R]{primary: key}
	t.store.contents = newContents()
	t.store.samePrimary = func(a, b *record) bool { return whole[K, R](a).primary == whole[K, R](b).primary }
	t.store.clone = func(r *record) *record {
		clone := *whole[K, R](r)
		return &clone.record
	}
	return t
}

//go:noinline
func checkArguments(function string, hasTable, hasKey bool) {
	if !hasTable {
		panic("tmds: table." + function + " was given a nil Table; make one with table.New")
	}
	if !hasKey {
		panic("tmds: table." + function + " was given a nil key function; pass one that returns a row's key")
	}
}

// Load returns the row with this primary key, and whether there is one.
func (t *Table[K, R]) Load(key K) (row R, ok bool) { return load[K, R](&t.store, direct, key) }

// Contains reports whether a row has this primary key.
func (t *Table[K, R]) Contains(key K) bool {
	_, ok := load[K, R](&t.store, direct, key)
	return ok
}

// Len returns the exact number of rows.
func (t *Table[K, R]) Len() int { return t.store.len(direct) }

// All yields each row, in no particular order.
//
// It is not a snapshot: it yields no primary key twice, and every one that is present
// throughout. The loop body may call any method. For one consistent state, iterate
// inside [tmds.Snapshot].
func (t *Table[K, R]) All() iter.Seq[R] { return rows[R](&t.store, direct) }

// Store inserts row, or replaces the row that has its primary key. If another row has its
// key in a unique index, Store changes nothing, and returns an error that wraps
// [ErrDuplicate] and names that key. There is no other error.
//
// A replacement does not touch an index in which the row's keys stay the same.
func (t *Table[K, R]) Store(row R) error { return put(t, direct, row) }

// Delete removes the row with this primary key, if there is one.
func (t *Table[K, R]) Delete(key K) { remove[K, R](&t.store, direct, key) }

// LoadAndDelete removes the row with this primary key and returns it, if there is one.
func (t *Table[K, R]) LoadAndDelete(key K) (row R, loaded bool) {
	return remove[K, R](&t.store, direct, key)
}

// Clear removes every row at once. The indexes stay, and are empty.
func (t *Table[K, R]) Clear() { t.store.clear(direct) }

// In returns t as seen inside tx.
func (t *Table[K, R]) In(tx tmds.Tx) TxTable[K, R] {
	engine.Tx(tx).Check()
	return TxTable[K, R]{t, engine.Tx(tx)}
}

// A TxTable is a [Table] inside a transaction. It sees the transaction's own writes, and
// is valid until the body returns. In a [tmds.Snapshot], every method that can write panics.
type TxTable[K comparable, R any] struct {
	t  *Table[K, R]
	tx engine.Tx
}

// Load returns the row with this primary key, and whether there is one.
func (v TxTable[K, R]) Load(key K) (row R, ok bool) { return load[K, R](&v.t.store, v.tx, key) }

// Contains reports whether a row has this primary key.
func (v TxTable[K, R]) Contains(key K) bool {
	_, ok := load[K, R](&v.t.store, v.tx, key)
	return ok
}

// Len returns the number of rows. The transaction then conflicts with every insertion and deletion.
func (v TxTable[K, R]) Len() int { return v.t.store.len(v.tx) }

// All yields each row, in no particular order. The loop body may write to the table.
func (v TxTable[K, R]) All() iter.Seq[R] { return rows[R](&v.t.store, v.tx) }

// Store is [Table.Store] within the transaction, which may go on after an error.
func (v TxTable[K, R]) Store(row R) error { return put(v.t, v.tx, row) }

// Delete removes the row with this primary key, if there is one.
func (v TxTable[K, R]) Delete(key K) { remove[K, R](&v.t.store, v.tx, key) }

// LoadAndDelete removes the row with this primary key and returns it, if there is one.
func (v TxTable[K, R]) LoadAndDelete(key K) (row R, loaded bool) {
	return remove[K, R](&v.t.store, v.tx, key)
}

// Clear removes every row. The indexes stay, and are empty.
func (v TxTable[K, R]) Clear() { v.t.store.clear(v.tx) }

// The functions below serve both Table and TxTable. Those that are go:noinline would
// otherwise be compiled again in each method that calls them, and in each of its wrappers.

//go:noinline
func load[K comparable, R any](s *store, tx engine.Tx, primary K) (row R, ok bool) {
	for r := s.chain(tx, hashOf(primary)); r != nil; r = r.next {
		if w := whole[K, R](r); w.primary == primary {
			return w.row, true
		}
	}
	return row, false
}

//go:noinline
func put[K comparable, R any](t *Table[K, R], tx engine.Tx, row R) error {
	t.store.checkMade()
	r := &keyed[K, R]{typed[R]{row: row}, t.primary(row)}
	return t.store.put(tx, hashOf(r.primary), &r.record)
}

//go:noinline
func remove[K comparable, R any](s *store, tx engine.Tx, primary K) (row R, ok bool) {
	r := s.remove(tx, hashOf(primary), func(r *record) bool { return whole[K, R](r).primary == primary })
	if r == nil {
		return row, false
	}
	return rowOf[R](r), true
}

func rows[R any](s *store, tx engine.Tx) iter.Seq[R] {
	return func(yield func(R) bool) { eachRow(s, tx, yield) }
}

//go:noinline
func eachRow[R any](s *store, tx engine.Tx, yield func(R) bool) {
	s.each(tx, func(r *record) bool { return yield(rowOf[R](r)) })
}

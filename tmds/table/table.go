package table

import (
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// A Table is a set of rows of type R, each with a primary key of type K, that is safe for
// concurrent use. Each method is atomic by itself, on the table and all its indexes.
//
// Primary keys compare as in a built-in map: an unhashable key panics, +0 equals -0, and a
// row with a NaN can be stored but never found by it. If K has a natural order, indexes use
// it for rows with equal keys, so never change what a Compare method of K reads.
//
// Make a Table with [New]. It must not be copied.
type Table[K comparable, R any] struct {
	_     [0]func(R) K // so that tables of different types do not convert to one another
	store store
}

// New returns an empty Table in which key gives each row's primary key. It panics if key is nil.
//
//go:noinline
func New[K comparable, R any](key func(R) K) *Table[K, R] {
	checkArguments("New", true, key != nil)
	t := new(Table[K, R])
	t.store.newRecord = func(row R) (*record, uint64) {
		r := &keyed[K, R]{typed[R]{row: row}, key(row)}
		return &r.typed.record, hashOf(r.primary)
	}
	t.store.samePrimary = func(a, b *record) bool { return whole[K, R](a).primary == whole[K, R](b).primary }
	t.store.init((*keyed[K, R])(nil), (*K)(nil))
	return t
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
// key in a unique index, Store changes nothing, and returns a *[DuplicateError]. Any other
// error comes from a function given to [Table.OnChange].
//
// A replacement does not touch an index in which the row's keys stay the same.
func (t *Table[K, R]) Store(row R) error {
	_, _, err := put(&t.store, direct, row, overwrite)
	return err
}

// Swap is Store that returns the row it replaced, if any. With an error it returns no row.
func (t *Table[K, R]) Swap(row R) (previous R, loaded bool, err error) {
	return put(&t.store, direct, row, overwrite)
}

// LoadOrStore returns the row that has the primary key of row, if there is one. Otherwise
// it stores and returns row, or fails as Store does and returns no row.
func (t *Table[K, R]) LoadOrStore(row R) (actual R, loaded bool, err error) {
	return put(&t.store, direct, row, keepOld)
}

// Compute replaces the row with this primary key by f's result, or deletes it if keep is
// false, and returns what Load would then return. f is told whether there is a row.
//
// It fails as Store does, and also if f returns a row with another primary key. It then
// changes nothing, and returns no row. f follows the rules of a body: it may run more than
// once, and must not write the table by a direct call.
func (t *Table[K, R]) Compute(key K, f func(old R, loaded bool) (row R, keep bool)) (row R, ok bool, err error) {
	return compute(&t.store, direct, key, f)
}

// Delete removes the row with this primary key, if there is one.
func (t *Table[K, R]) Delete(key K) { remove[K, R](&t.store, direct, key) }

// LoadAndDelete removes the row with this primary key and returns it, if there is one.
func (t *Table[K, R]) LoadAndDelete(key K) (row R, loaded bool) {
	return remove[K, R](&t.store, direct, key)
}

// Clear removes every row at once. The indexes stay, and are empty.
func (t *Table[K, R]) Clear() { t.store.clear(direct) }

// OnChange makes fn part of every write to t, until remove is called. fn runs once for each row
// that is inserted, replaced or deleted, by Clear and by decoding too. before is absent for an
// insertion, and after for a deletion.
//
// fn runs inside the transaction that writes, which a direct call starts for itself, once the
// call has changed all its rows and the indexes have followed. What fn writes through tx
// commits with the row or not at all. It follows the rules of a body: it may run again, so
// its other effects belong in [tmds.Tx.OnCommit]. If it panics, the call has no effect. If a
// container ends it with an error, as a closed deque does, that ends the caller's body; a direct
// call returns the error, or panics with it if it has no such result.
//
// fn may write t, and then runs for those writes too, after it has returned. So each fn hears of
// changes in the order in which they were made, and the table may be ahead of the one that it
// is told of. Several fns run in the order in which they were added.
//
// remove is a direct call, and may be repeated. In a body or in fn, pass it to [tmds.Tx.OnCommit].
func (t *Table[K, R]) OnChange(fn func(tx tmds.Tx, before, after tmds.Slot[R])) (remove func()) {
	return onChange(&t.store, direct, fn)
}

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
func (v TxTable[K, R]) Store(row R) error {
	_, _, err := put(&v.t.store, v.tx, row, overwrite)
	return err
}

// Swap is [Table.Swap] within the transaction.
func (v TxTable[K, R]) Swap(row R) (previous R, loaded bool, err error) {
	return put(&v.t.store, v.tx, row, overwrite)
}

// LoadOrStore is [Table.LoadOrStore] within the transaction.
func (v TxTable[K, R]) LoadOrStore(row R) (actual R, loaded bool, err error) {
	return put(&v.t.store, v.tx, row, keepOld)
}

// Compute is [Table.Compute] within the transaction.
func (v TxTable[K, R]) Compute(key K, f func(old R, loaded bool) (row R, keep bool)) (row R, ok bool, err error) {
	return compute(&v.t.store, v.tx, key, f)
}

// Delete removes the row with this primary key, if there is one.
func (v TxTable[K, R]) Delete(key K) { remove[K, R](&v.t.store, v.tx, key) }

// LoadAndDelete removes the row with this primary key and returns it, if there is one.
func (v TxTable[K, R]) LoadAndDelete(key K) (row R, loaded bool) {
	return remove[K, R](&v.t.store, v.tx, key)
}

// Clear removes every row. The indexes stay, and are empty.
func (v TxTable[K, R]) Clear() { v.t.store.clear(v.tx) }

// OnChange is [Table.OnChange] that takes effect with the transaction: fn runs for its later
// writes, and for those of every transaction that commits after it. So a subscriber that lists
// the rows in the same body misses no change, and sees none twice.
func (v TxTable[K, R]) OnChange(fn func(tx tmds.Tx, before, after tmds.Slot[R])) (remove func()) {
	return onChange(&v.t.store, v.tx, fn)
}

package table

import (
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// An Index is the rows of a [Table] in the order of a key of type I. The table keeps it up
// to date for as long as the table lives. It is safe for concurrent use.
//
// Keys sort by [IndexSpec.Compare], or else in their natural order, as in a zero btree.Map:
// numbers and strings by value, times by instant, a type with a method Compare(I) int by that,
// false before true, and slices of bytes, arrays and structs part by part. Never change what a
// key points to.
//
// Rows with equal keys come in the natural order of their primary keys, the same in every
// process. Where that type has no such order, or it ties two different keys, their order is
// unspecified, but stays the same while the process runs.
//
// Each method that returns no iterator is atomic. An iteration is not a snapshot: it keeps order,
// yields no row twice with one key, and yields every row that has a key in its range throughout.
// Each row that it yields has the key that comes with it, so one whose key changes meanwhile may
// come with both or with neither. The loop body may call any method. For one consistent
// state, iterate inside [tmds.Snapshot].
//
// Make an Index with [AddIndex], or with [NewIndex], [NewMultiIndex] or [NewUniqueIndex].
type Index[I, R any] struct {
	index index
}

// Load returns the first row that has this key, and whether there is one.
func (x *Index[I, R]) Load(key I) (row R, ok bool) { return loadFirst[I, R](&x.index, direct, key) }

// Lookup yields each row that has this key.
func (x *Index[I, R]) Lookup(key I) iter.Seq[R] {
	return matches[I, R](&x.index, direct, key)
}

// Min returns the least key and its first row, or false if the index is empty.
func (x *Index[I, R]) Min() (I, R, bool) { return end[I, R](&x.index, direct, all) }

// Max returns the greatest key and its last row, or false if the index is empty.
func (x *Index[I, R]) Max() (I, R, bool) { return end[I, R](&x.index, direct, backward) }

// All yields each row with its key, in ascending order of keys.
func (x *Index[I, R]) All() iter.Seq2[I, R] {
	var none I
	return pairs[I, R](&x.index, direct, all, none, none)
}

// Backward is All in the opposite order.
func (x *Index[I, R]) Backward() iter.Seq2[I, R] {
	var none I
	return pairs[I, R](&x.index, direct, backward, none, none)
}

// Ascend is All for the keys >= from.
func (x *Index[I, R]) Ascend(from I) iter.Seq2[I, R] {
	return pairs[I, R](&x.index, direct, ascend, from, from)
}

// Descend is Backward for the keys <= from.
func (x *Index[I, R]) Descend(from I) iter.Seq2[I, R] {
	return pairs[I, R](&x.index, direct, descend, from, from)
}

// Between is All for the keys with lo <= key < hi.
func (x *Index[I, R]) Between(lo, hi I) iter.Seq2[I, R] {
	return pairs[I, R](&x.index, direct, between, lo, hi)
}

// After is All from just past the position of row under key, which resumes an iteration. It
// uses only the primary key of row, and no such row need exist.
func (x *Index[I, R]) After(key I, row R) iter.Seq2[I, R] {
	return pairsPast(&x.index, direct, after, key, row)
}

// Before is After in the opposite direction: Backward from just short of that position.
func (x *Index[I, R]) Before(key I, row R) iter.Seq2[I, R] {
	return pairsPast(&x.index, direct, before, key, row)
}

// Keys yields each key once, in ascending order. It reads no row, and skips those that share a
// key. Of keys that are equal and yet differ, such as one instant in two zones, it may yield any that was stored.
func (x *Index[I, R]) Keys() iter.Seq[I] { return keys[I](&x.index, direct) }

// Count returns the number of rows that have this key. It reads none of them.
func (x *Index[I, R]) Count(key I) int { return count(&x.index, direct, lookup, key, key) }

// CountBetween returns the number of pairs that Between would yield. It reads no row.
func (x *Index[I, R]) CountBetween(lo, hi I) int { return count(&x.index, direct, between, lo, hi) }

// DeleteBetween removes from the table each row that has a key with lo <= key < hi, and returns
// the number of rows.
func (x *Index[I, R]) DeleteBetween(lo, hi I) int { return deleteBetween(&x.index, direct, lo, hi) }

// UpdateBetween replaces each row that has a key with lo <= key < hi by f's result, and returns
// the number of rows. It calls f once for each row that is in the range when it begins, in
// order, wherever the results move to. Unique indexes are checked when all have been
// replaced, so rows may shift or exchange their keys.
//
// It fails as [Table.Store] does, and also if f changes a primary key. It then changes nothing.
// f follows the rules of a body: the whole call may run again.
func (x *Index[I, R]) UpdateBetween(lo, hi I, f func(R) R) (n int, err error) {
	return updateBetween(&x.index, direct, lo, hi, f)
}

// In returns x as seen inside tx. It panics in a [tmds.Snapshot] that began before x was made.
func (x *Index[I, R]) In(tx tmds.Tx) TxIndex[I, R] {
	x.index.checkIn(engine.Tx(tx))
	return TxIndex[I, R]{&x.index, engine.Tx(tx)}
}

// A TxIndex is an [Index] inside a transaction. It sees the transaction's own writes to the
// table, and is valid until the body returns. The body of a loop may write to the table:
// each step yields the row after the last one yielded, so a row that is moved ahead comes again.
// To change the key that a loop would range over, use [TxIndex.UpdateBetween].
//
// After a query, [tmds.Tx.Retry] wakes when a row enters it, leaves it or is replaced in it.
type TxIndex[I, R any] struct {
	index *index
	tx    engine.Tx
}

// Load returns the first row that has this key, and whether there is one.
func (v TxIndex[I, R]) Load(key I) (row R, ok bool) { return loadFirst[I, R](v.index, v.tx, key) }

// Lookup yields each row that has this key.
func (v TxIndex[I, R]) Lookup(key I) iter.Seq[R] {
	return matches[I, R](v.index, v.tx, key)
}

// Min returns the least key and its first row, or false if the index is empty.
func (v TxIndex[I, R]) Min() (I, R, bool) { return end[I, R](v.index, v.tx, all) }

// Max returns the greatest key and its last row, or false if the index is empty.
func (v TxIndex[I, R]) Max() (I, R, bool) { return end[I, R](v.index, v.tx, backward) }

// All yields each row with its key, in ascending order of keys.
func (v TxIndex[I, R]) All() iter.Seq2[I, R] {
	var none I
	return pairs[I, R](v.index, v.tx, all, none, none)
}

// Backward is All in the opposite order.
func (v TxIndex[I, R]) Backward() iter.Seq2[I, R] {
	var none I
	return pairs[I, R](v.index, v.tx, backward, none, none)
}

// Ascend is All for the keys >= from.
func (v TxIndex[I, R]) Ascend(from I) iter.Seq2[I, R] {
	return pairs[I, R](v.index, v.tx, ascend, from, from)
}

// Descend is Backward for the keys <= from.
func (v TxIndex[I, R]) Descend(from I) iter.Seq2[I, R] {
	return pairs[I, R](v.index, v.tx, descend, from, from)
}

// Between is All for the keys with lo <= key < hi.
func (v TxIndex[I, R]) Between(lo, hi I) iter.Seq2[I, R] {
	return pairs[I, R](v.index, v.tx, between, lo, hi)
}

// After is [Index.After] within the transaction.
func (v TxIndex[I, R]) After(key I, row R) iter.Seq2[I, R] {
	return pairsPast(v.index, v.tx, after, key, row)
}

// Before is [Index.Before] within the transaction.
func (v TxIndex[I, R]) Before(key I, row R) iter.Seq2[I, R] {
	return pairsPast(v.index, v.tx, before, key, row)
}

// Keys is [Index.Keys] within the transaction.
func (v TxIndex[I, R]) Keys() iter.Seq[I] { return keys[I](v.index, v.tx) }

// Count returns the number of rows that have this key. It reads none of them.
func (v TxIndex[I, R]) Count(key I) int { return count(v.index, v.tx, lookup, key, key) }

// CountBetween returns the number of pairs that Between would yield. It reads no row.
func (v TxIndex[I, R]) CountBetween(lo, hi I) int { return count(v.index, v.tx, between, lo, hi) }

// DeleteBetween removes from the table each row that has a key with lo <= key < hi, and returns
// the number of rows.
func (v TxIndex[I, R]) DeleteBetween(lo, hi I) int { return deleteBetween(v.index, v.tx, lo, hi) }

// UpdateBetween is [Index.UpdateBetween] within the transaction, which may go on after an error.
func (v TxIndex[I, R]) UpdateBetween(lo, hi I, f func(R) R) (n int, err error) {
	return updateBetween(v.index, v.tx, lo, hi, f)
}

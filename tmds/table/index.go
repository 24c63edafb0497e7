package table

import (
	"fmt"
	"iter"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
	"github.com/go-tmds/stm/tmds"
)

// An Index is the rows of a [Table] in the order of a key of type I. The table keeps it up
// to date for as long as the table lives. It is safe for concurrent use.
//
// Keys sort as in a zero btree.Map: by I's underlying type if that is ordered, and otherwise
// by I's method Compare(I) int. Never change what such a key points to. Rows with equal keys
// come in an order that is unspecified, but stays the same while they keep those keys.
//
// Load, Min and Max are atomic. An iteration is not a snapshot: it keeps order, yields no
// row twice with one key, and yields every row that has a key in its range throughout. Each
// row that it yields has the key that comes with it, so one whose key changes meanwhile may
// come with both or with neither. The loop body may call any method. For one consistent
// state, iterate inside [tmds.Snapshot].
//
// Make an Index with [NewIndex], [NewMultiIndex] or [NewUniqueIndex].
type Index[I, R any] struct {
	index index
}

// NewIndex adds an index to t, in which key gives each row's key. It panics if I has no
// order, or if key is nil.
//
// t may have rows and writers. The index appears whole, at one instant, by a transaction
// that rewrites every row, and which writers may have to wait for.
func NewIndex[K comparable, R, I any](t *Table[K, R], key func(R) I) *Index[I, R] {
	checkArguments("NewIndex", t != nil, key != nil)
	x := singleIndex(key)
	_ = x.index.open(&t.store) // only a unique index can fail
	return x
}

// NewUniqueIndex is [NewIndex] for a key that no two rows may share, be it a zero value. If
// two rows of t do, it adds no index, and returns an error that wraps [ErrDuplicate].
func NewUniqueIndex[K comparable, R, I any](t *Table[K, R], key func(R) I) (*Index[I, R], error) {
	checkArguments("NewUniqueIndex", t != nil, key != nil)
	x := singleIndex(key)
	x.index.unique = true
	x.index.show = keyShower[I](x.index.form)
	if err := x.index.open(&t.store); err != nil {
		return nil, err
	}
	return x, nil
}

// NewMultiIndex is [NewIndex] for any number of keys a row. A row with none is not in the
// index, and a key repeated in one row counts once. The index neither keeps nor changes the
// slice that keys returns.
func NewMultiIndex[K comparable, R, I any](t *Table[K, R], keys func(R) []I) *Index[I, R] {
	checkArguments("NewMultiIndex", t != nil, keys != nil)
	x := emptyIndex[I, R]()
	x.index.multi = true
	x.index.keyOf = func(r *record) key {
		values := keys(rowOf[R](r))
		packed := make([]key, len(values))
		for i, v := range values {
			packed[i] = pack(x.index.form, v)
		}
		return packList(packed)
	}
	_ = x.index.open(&t.store) // only a unique index can fail
	return x
}

//go:noinline
func singleIndex[I, R any](keyOf func(R) I) *Index[I, R] {
	x := emptyIndex[I, R]()
	x.index.keyOf = func(r *record) key { return pack(x.index.form, keyOf(rowOf[R](r))) }
	return x
}

//go:noinline
func emptyIndex[I, R any]() *Index[I, R] {
	x, t := new(Index[I, R]), reflect.TypeFor[I]()
	if x.index.form, x.index.compare = naturalOrder(t.Kind()); x.index.form == boxed {
		defer explainMissingOrder(t)
		o := order.Of[I](nil)
		x.index.compare = func(a, b entry) int { return thenByHash(o.Compare(unbox[I](a.key), unbox[I](b.key)), a, b) }
	}
	return x
}

// explainMissingOrder replaces the maps' panic, whose cure is of no use to an index.
func explainMissingOrder(t reflect.Type) {
	if r := recover(); order.IsMissing(r) {
		panic(fmt.Sprintf("tmds: the index key type %v has no order; "+
			"use a number, a string or a type with a method Compare(%[1]v) int", t))
	} else if r != nil {
		panic(r)
	}
}

func keyShower[I any](f form) func(key) any { return func(k key) any { return unpack[I](f, k) } }

// Load returns the first row that has this key, and whether there is one.
func (x *Index[I, R]) Load(key I) (row R, ok bool) { return loadFirst[I, R](&x.index, direct, key) }

// Lookup yields each row that has this key.
func (x *Index[I, R]) Lookup(key I) iter.Seq[R] { return matches[I, R](&x.index, direct, key) }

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

// In returns x as seen inside tx. It panics in a [tmds.Snapshot] that began before x was made.
func (x *Index[I, R]) In(tx tmds.Tx) TxIndex[I, R] {
	x.index.checkIn(engine.Tx(tx))
	return TxIndex[I, R]{&x.index, engine.Tx(tx)}
}

// A TxIndex is an [Index] inside a transaction. It sees the transaction's own writes to the
// table, and is valid until the body returns. The body of a loop may write to the table:
// each step yields the row after the last one yielded, so a row that is moved ahead comes again.
//
// After a query, [tmds.Tx.Retry] wakes when a row enters it, leaves it or is replaced in it.
type TxIndex[I, R any] struct {
	index *index
	tx    engine.Tx
}

// Load returns the first row that has this key, and whether there is one.
func (v TxIndex[I, R]) Load(key I) (row R, ok bool) { return loadFirst[I, R](v.index, v.tx, key) }

// Lookup yields each row that has this key.
func (v TxIndex[I, R]) Lookup(key I) iter.Seq[R] { return matches[I, R](v.index, v.tx, key) }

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

package table

import (
	"iter"

	"github.com/go-tmds/stm/engine"
)

// The functions here serve both Index and TxIndex. Those that return an iterator are
// inlined, so that a loop allocates nothing. The rest would then be compiled again in each
// method that calls them, and in each of its wrappers.

//go:noinline
func loadFirst[I, R any](x *index, tx engine.Tx, i I) (row R, ok bool) {
	if r := x.load(tx, pack(x.form, i)); r != nil {
		return rowOf[R](r), true
	}
	return row, false
}

//go:noinline
func end[I, R any](x *index, tx engine.Tx, q query) (i I, row R, ok bool) {
	if k, r := x.first(tx, q); r != nil {
		return unpack[I](x.form, k), rowOf[R](r), true
	}
	return i, row, false
}

func matches[I, R any](x *index, tx engine.Tx, i I) iter.Seq[R] {
	return func(yield func(R) bool) { eachMatch(x, tx, i, yield) }
}

//go:noinline
func eachMatch[I, R any](x *index, tx engine.Tx, i I, yield func(R) bool) {
	x.scan(tx, span{query: lookup, from: pack(x.form, i)}, func(_ key, r *record) bool { return yield(rowOf[R](r)) })
}

func pairs[I, R any](x *index, tx engine.Tx, q query, from, to I) iter.Seq2[I, R] {
	return func(yield func(I, R) bool) { eachPair(x, tx, q, from, to, yield) }
}

//go:noinline
func eachPair[I, R any](x *index, tx engine.Tx, q query, from, to I, yield func(I, R) bool) {
	x.scan(tx, span{q, pack(x.form, from), pack(x.form, to)}, func(k key, r *record) bool {
		return yield(unpack[I](x.form, k), rowOf[R](r))
	})
}

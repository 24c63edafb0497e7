package table

import (
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// The functions here turn typed rows and keys into records and keys, and back. Each serves a
// direct call and the same method of a view.
//
// Those that return an iterator are inlined, so that a loop allocates nothing. The rest are not,
// or they would be compiled again in each method that calls them, and in each of its wrappers.

//go:noinline
func newRecord[R any](s *store, row R) (r *record, hash uint64) {
	s.checkMade()
	return s.newRecord.(func(R) (*record, uint64))(row)
}

// found returns the row of r, which may be nil.
func found[R any](r *record) (row R, ok bool) {
	if r == nil {
		return row, false
	}
	return rowOf[R](r), true
}

//go:noinline
func load[K comparable, R any](s *store, tx engine.Tx, primary K) (row R, ok bool) {
	for r := s.chain(tx, hashOf(primary)); r != nil; r = r.next {
		w := whole[K, R](r)
		if w.primary == primary {
			return w.typed.row, true
		}
	}
	return row, false
}

//go:noinline
func put[R any](s *store, tx engine.Tx, row R, p policy) (result R, loaded bool, err error) {
	r, hash := newRecord(s, row)
	old, err := s.put(tx, hash, r, p)
	switch {
	case err != nil:
		return result, false, err
	case old != nil:
		return rowOf[R](old), true, nil
	case p == keepOld:
		return row, false, nil
	default:
		return result, false, nil
	}
}

//go:noinline
func remove[K comparable, R any](s *store, tx engine.Tx, primary K) (row R, ok bool) {
	return found[R](s.remove(tx, hashOf(primary), func(r *record) bool { return whole[K, R](r).primary == primary }))
}

//go:noinline
func compute[K comparable, R any](s *store, tx engine.Tx, primary K, f func(R, bool) (R, bool)) (row R, ok bool, err error) {
	checkFunction("Compute", f != nil)
	matches := func(r *record) bool { return whole[K, R](r).primary == primary }
	r, err := s.compute(tx, hashOf(primary), matches, func(old *record) (r *record) {
		row, keep := f(found[R](old))
		if keep {
			r, _ = newRecord(s, row)
		}
		return r
	})
	row, ok = found[R](r)
	return row, ok, err
}

//go:noinline
func onChange[R any](s *store, tx engine.Tx, fn func(tx tmds.Tx, before, after tmds.Slot[R])) (remove func()) {
	checkFunction("OnChange", fn != nil)
	return s.subscribe(tx, func(tx engine.Tx, old, r *record) {
		var before, after tmds.Slot[R]
		if old != nil {
			before = before.With(rowOf[R](old))
		}
		if r != nil {
			after = after.With(rowOf[R](r))
		}
		fn(tmds.Tx(tx), before, after)
	})
}

func rows[R any](s *store, tx engine.Tx) iter.Seq[R] {
	return func(yield func(R) bool) { eachRow(s, tx, yield) }
}

//go:noinline
func eachRow[R any](s *store, tx engine.Tx, yield func(R) bool) {
	s.each(tx, func(r *record) bool { return yield(rowOf[R](r)) })
}

//go:noinline
func spanOf[I any](x *index, q query, from, to I) span {
	return span{query: q, from: pack(&x.key, from), to: pack(&x.key, to)}
}

//go:noinline
func loadFirst[I, R any](x *index, tx engine.Tx, i I) (row R, ok bool) {
	return found[R](x.load(tx, pack(&x.key, i)))
}

//go:noinline
func end[I, R any](x *index, tx engine.Tx, q query) (i I, row R, ok bool) {
	k, r := x.first(tx, q)
	if r == nil {
		return i, row, false
	}
	return unpack[I](&x.key, k), rowOf[R](r), true
}

//go:noinline
func count[I any](x *index, tx engine.Tx, q query, lo, hi I) int {
	return x.count(tx, spanOf(x, q, lo, hi))
}

//go:noinline
func deleteBetween[I any](x *index, tx engine.Tx, lo, hi I) int {
	return x.deleteRows(tx, spanOf(x, between, lo, hi))
}

//go:noinline
func updateBetween[I, R any](x *index, tx engine.Tx, lo, hi I, f func(R) R) (n int, err error) {
	checkFunction("UpdateBetween", f != nil)
	return x.updateRows(tx, spanOf(x, between, lo, hi), func(old *record) *record {
		r, _ := newRecord(x.store, f(rowOf[R](old)))
		return r
	})
}

func matches[I, R any](x *index, tx engine.Tx, i I) iter.Seq[R] {
	return func(yield func(R) bool) { eachMatch(x, tx, i, yield) }
}

//go:noinline
func eachMatch[I, R any](x *index, tx engine.Tx, i I, yield func(R) bool) {
	x.scan(tx, span{query: lookup, from: pack(&x.key, i)}, func(_ key, r *record) bool { return yield(rowOf[R](r)) })
}

func pairs[I, R any](x *index, tx engine.Tx, q query, from, to I) iter.Seq2[I, R] {
	return func(yield func(I, R) bool) { eachPair(x, tx, q, from, to, nil, yield) }
}

// pairsPast is not inlined, since it allocates in any case.
//
//go:noinline
func pairsPast[I, R any](x *index, tx engine.Tx, q query, from I, row R) iter.Seq2[I, R] {
	x.checkMade()
	place := x.store.probe(newRecord(x.store, row))
	return func(yield func(I, R) bool) { eachPair(x, tx, q, from, from, place, yield) }
}

//go:noinline
func eachPair[I, R any](x *index, tx engine.Tx, q query, from, to I, place *handle, yield func(I, R) bool) {
	sp := spanOf(x, q, from, to)
	sp.place = place
	x.scan(tx, sp, func(k key, r *record) bool { return yield(unpack[I](&x.key, k), rowOf[R](r)) })
}

func keys[I any](x *index, tx engine.Tx) iter.Seq[I] {
	return func(yield func(I) bool) { eachKey(x, tx, yield) }
}

//go:noinline
func eachKey[I any](x *index, tx engine.Tx, yield func(I) bool) {
	x.eachKey(tx, func(k key) bool { return yield(unpack[I](&x.key, k)) })
}

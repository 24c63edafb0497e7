package table

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

// A span is the entries that a query goes through.
type span struct {
	query    query
	from, to key
	place    *handle // among the rows with the key from, for after and before
}

// A query is a method of Index.
type query uint8

const (
	all query = iota
	ascend
	after
	between
	lookup
	backward
	descend
	before
)

// bounds returns where sp begins and ends, as far as its query has either.
func (x *index) bounds(sp span) (from, to entry) {
	switch sp.query {
	case after, before:
		return x.entry(sp.from, sp.place), entry{}
	case descend:
		return above(sp.from), entry{}
	case lookup:
		return below(sp.from), above(sp.from)
	default:
		return below(sp.from), below(sp.to)
	}
}

// scan yields the records in sp, each with its key.
//
// A direct scan reads an entry and its row at two instants. It leaves out a row that has lost
// the key in between, and looks for one whose handle has gone, since it may have a new one.
//
//go:noinline
func (x *index) scan(tx engine.Tx, sp span, yield func(key, *record) bool) {
	x.checkMade()
	var notCleared engine.View[*schema]
	isDirect := tx == direct
	if isDirect {
		notCleared = contentsOf(x.store).schema.Open(direct)
	}
	from, to := x.bounds(sp)
	atStart := sp.place != nil
	x.visit(tx, sp.query, from, to, func(e entry, _ struct{}) bool {
		if atStart {
			atStart = false
			if x.compare(e, from) == 0 {
				return true
			}
		}
		r := cellOf(e.handle).Load(tx)
		if isDirect && (r == nil || !notCleared.Valid()) {
			r = x.store.current(e.handle)
		}
		if r != nil && !x.multi && *r.slot(x.position) == e.key { // as own would find, but sooner
			return yield(e.key, r)
		}
		k, ok := x.own(r, e.key)
		return !ok || yield(k, r)
	})
}

// current returns the record that has the primary key of h now, or nil.
func (s *store) current(h *handle) *record {
	return search(s.chain(direct, h.hash), func(r *record) bool { return s.compareHandles(r.handle, h) == 0 })
}

// visit calls f for the entries that q goes through, from the one at from on.
func (x *index) visit(tx engine.Tx, q query, from, to entry, f func(entry, struct{}) bool) {
	if tx == direct {
		visitDirect(entriesOf(x), q, from, to, f)
	} else {
		visitIn(entriesOf(x).In(tmds.Tx(tx)), q, from, to, f)
	}
}

// visitDirect and visitIn are one function twice. Through an interface or a type parameter,
// f would escape, and with it the body of every loop over an index.
func visitDirect(m *tree, q query, from, to entry, f func(entry, struct{}) bool) {
	switch q {
	case all:
		m.All()(f)
	case ascend, after:
		m.Ascend(from)(f)
	case backward:
		m.Backward()(f)
	case descend, before:
		m.Descend(from)(f)
	default:
		m.Between(from, to)(f)
	}
}

func visitIn(m btree.TxMap[entry, struct{}], q query, from, to entry, f func(entry, struct{}) bool) {
	switch q {
	case all:
		m.All()(f)
	case ascend, after:
		m.Ascend(from)(f)
	case backward:
		m.Backward()(f)
	case descend, before:
		m.Descend(from)(f)
	default:
		m.Between(from, to)(f)
	}
}

// eachKey yields each key once. It walks while keys have one row each, and seeks past one that has more.
//
//go:noinline
func (x *index) eachKey(tx engine.Tx, yield func(key) bool) {
	x.checkMade()
	var last key
	for q, yielded, again := all, false, true; again; q = ascend {
		again = false
		x.visit(tx, q, above(last), entry{}, func(e entry, _ struct{}) bool {
			if yielded && x.key.compare(e.key, last) == 0 {
				again = true
				return false
			}
			last, yielded = e.key, true
			return yield(e.key)
		})
	}
}

// count returns the number of entries in sp, which has two bounds, in one consistent state.
//
//go:noinline
func (x *index) count(tx engine.Tx, sp span) int {
	x.checkMade()
	if tx == direct {
		return entriesOf(x).CountBetween(x.bounds(sp))
	}
	return entriesOf(x).In(tmds.Tx(tx)).CountBetween(x.bounds(sp))
}

// load returns the first record that has k in one consistent state, or nil.
//
//go:noinline
func (x *index) load(tx engine.Tx, k key) (r *record) {
	if tx == direct {
		x.checkMade()
		engine.Run(func(tx engine.Tx) { r = x.load(tx, k) })
		return r
	}
	e, ok := x.seek(tx, k)
	if !ok {
		return nil
	}
	return cellOf(e.handle).Load(tx)
}

// first returns what a scan for q yields first in one consistent state, or a nil record.
//
//go:noinline
func (x *index) first(tx engine.Tx, q query) (k key, r *record) {
	if tx == direct {
		engine.Run(func(tx engine.Tx) { k, r = x.first(tx, q) })
		return k, r
	}
	x.scan(tx, span{query: q}, func(firstKey key, firstRecord *record) bool {
		k, r = firstKey, firstRecord
		return false
	})
	return k, r
}

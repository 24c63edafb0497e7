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
}

// A query is a method of Index.
type query uint8

const (
	all query = iota
	ascend
	between
	lookup
	backward // this and the next go down
	descend
)

// scan yields the records in sp, each with its key. A direct scan reads an entry and its
// chain at two instants, and so leaves out a row that has lost the key in between.
//
//go:noinline
func (x *index) scan(tx engine.Tx, sp span, yield func(key, *record) bool) {
	x.checkMade()
	visit := func(e entry, _ struct{}) bool {
		return x.store.walk(tx, e.hash, x.store.chain(tx, e.hash), sp.query >= backward, func(r *record) bool {
			k, ok := x.own(r, e.key)
			return !ok || yield(k, r)
		})
	}
	from, to := entry{key: sp.from}, entry{key: sp.to}
	switch sp.query {
	case lookup:
		to = entry{sp.from, pastHashes}
	case descend:
		from.hash = pastHashes
	}
	if tx == direct {
		scanDirect(entriesOf(x), sp.query, from, to, visit)
	} else {
		scanIn(entriesOf(x).In(tmds.Tx(tx)), sp.query, from, to, visit)
	}
}

// scanDirect and scanIn are one function twice. Through an interface or a type parameter,
// visit would escape, and with it the body of every loop over an index.
func scanDirect(m *tree, q query, from, to entry, visit func(entry, struct{}) bool) {
	switch q {
	case all:
		m.All()(visit)
	case ascend:
		m.Ascend(from)(visit)
	case backward:
		m.Backward()(visit)
	case descend:
		m.Descend(from)(visit)
	default:
		m.Between(from, to)(visit)
	}
}

func scanIn(m btree.TxMap[entry, struct{}], q query, from, to entry, visit func(entry, struct{}) bool) {
	switch q {
	case all:
		m.All()(visit)
	case ascend:
		m.Ascend(from)(visit)
	case backward:
		m.Backward()(visit)
	case descend:
		m.Descend(from)(visit)
	default:
		m.Between(from, to)(visit)
	}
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
	hash, ok := x.seek(tx, k)
	if !ok {
		return nil
	}
	return x.holder(x.store.chain(tx, hash), k)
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

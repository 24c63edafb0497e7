package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

// An index is an Index without its types. Its fields are fixed once it is attached.
type index struct {
	store    *store
	position int // in store.indexes, and in each record's keys
	entries  *btree.Map[entry, struct{}]

	form    form
	compare func(a, b entry) int
	unique  bool
	multi   bool              // a record's key is a list, sorted and without repeats
	keyOf   func(*record) key // calls the key function
	show    func(key) any     // unpacks a key for an error
}

// An entry says that a row in the chain for hash has the key.
type entry struct {
	key
	hash uint64
}

// thenByHash orders two entries, given the order of their keys.
func thenByHash(byKey int, a, b entry) int {
	if byKey != 0 {
		return byKey
	}
	return cmp.Compare(a.hash, b.hash)
}

func (x *index) compareKeys(a, b key) int { return x.compare(entry{key: a}, entry{key: b}) }

// open makes x an index of s.
//
//go:noinline
func (x *index) open(s *store) error {
	s.checkMade()
	x.store, x.entries = s, btree.NewFunc[entry, struct{}](x.compare)
	return s.attach(x)
}

func (x *index) checkMade() {
	if x.store == nil {
		panic("tmds: a zero Index belongs to no table; make it with table.NewIndex")
	}
}

// checkIn panics unless x exists in tx. Only a snapshot can be older than an index that it
// meets, and it would find the table full and the index empty.
func (x *index) checkIn(tx engine.Tx) {
	tx.Check()
	x.checkMade()
	if len(x.store.indexes.Load(tx)) <= x.position {
		panic("tmds: an Index is used in a Snapshot that began before it was made; make the index first")
	}
}

// extract returns what r is to hold for x.
func (x *index) extract(r *record) key {
	k := x.keyOf(r)
	keys := []key{k}
	if x.multi {
		keys = x.sortUnique(k.list())
		k = packList(keys)
	}
	if x.form == boxed && len(keys) == 1 {
		// An empty B-tree would take a key that Compare panics on, and never give it up.
		x.compareKeys(keys[0], keys[0])
	}
	return k
}

func (x *index) sortUnique(keys []key) []key {
	slices.SortFunc(keys, x.compareKeys)
	return slices.CompactFunc(keys, func(a, b key) bool { return x.compareKeys(a, b) == 0 })
}

// keys returns the keys that r, which may be nil, is filed under.
func (x *index) keys(r *record) []key {
	switch {
	case r == nil:
		return nil
	case x.multi:
		return r.keys[x.position].list()
	default:
		return r.keys[x.position : x.position+1]
	}
}

// own returns r's key that is equal to k, if it has one. Equal keys may differ, as 0 and -0 do.
func (x *index) own(r *record, k key) (key, bool) {
	keys := x.keys(r)
	if len(keys) == 1 {
		return keys[0], keys[0] == k || x.compareKeys(keys[0], k) == 0
	}
	if i, ok := slices.BinarySearchFunc(keys, k, x.compareKeys); ok {
		return keys[i], true
	}
	return key{}, false
}

func (x *index) inChain(head *record, k key) bool {
	for r := head; r != nil; r = r.next {
		if _, ok := x.own(r, k); ok {
			return true
		}
	}
	return false
}

// admit returns an error if r may not take the place of old, which may be nil.
func (x *index) admit(tx engine.Tx, old, r *record) error {
	if !x.unique {
		return nil
	}
	k := r.keys[x.position]
	if _, unchanged := x.own(old, k); unchanged {
		return nil
	}
	if e, _, ok := x.entries.In(tmds.Tx(tx)).Ceiling(entry{key: k}); ok && x.compareKeys(e.key, k) == 0 {
		return fmt.Errorf("%w: two rows have the key %v in a unique index", ErrDuplicate, x.show(k))
	}
	return nil
}

// update keeps invariant 3. It neither reads nor writes the B-tree for a key that stays.
func (x *index) update(tx engine.Tx, c change) {
	for _, k := range x.keys(c.removed) {
		if !x.inChain(c.after, k) {
			x.entries.In(tmds.Tx(tx)).Delete(entry{k, c.hash})
		}
	}
	for _, k := range x.keys(c.added) {
		if !x.inChain(c.before, k) {
			x.entries.In(tmds.Tx(tx)).Store(entry{k, c.hash}, struct{}{})
		}
	}
}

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
		scanDirect(x.entries, sp.query, from, to, visit)
	} else {
		scanIn(x.entries.In(tmds.Tx(tx)), sp.query, from, to, visit)
	}
}

// scanDirect and scanIn are one function twice. Through an interface or a type parameter,
// visit would escape, and with it the body of every loop over an index.
func scanDirect(m *btree.Map[entry, struct{}], q query, from, to entry, visit func(entry, struct{}) bool) {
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

// first returns what scan yields first in one consistent state, or a nil record.
func (x *index) first(tx engine.Tx, sp span) (k key, r *record) {
	if tx == direct {
		engine.Run(func(tx engine.Tx) { k, r = x.first(tx, sp) })
		return k, r
	}
	x.scan(tx, sp, func(firstKey key, firstRecord *record) bool {
		k, r = firstKey, firstRecord
		return false
	})
	return k, r
}

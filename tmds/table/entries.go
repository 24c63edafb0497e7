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
	position int // in contents.indexes, and among each record's keys
	entries  any // a *tree, hidden for the reason that store gives

	form    form
	compare func(a, b entry) int
	unique  bool
	multi   bool              // a record's key is a list, sorted and without repeats
	keyOf   func(*record) key // calls the key function
	show    func(key) any     // unpacks a key for an error
}

type tree = btree.Map[entry, struct{}]

func entriesOf(x *index) *tree { return x.entries.(*tree) }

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
//
//go:noinline
func (x *index) checkIn(tx engine.Tx) {
	tx.Check()
	x.checkMade()
	if len(contentsOf(x.store).indexes.Load(tx)) <= x.position {
		panic("tmds: an Index is used in a Snapshot that began before it was made; make the index first")
	}
}

// extract gives r, which is in no chain yet, its keys for x.
func (x *index) extract(r *record) {
	k := x.keyOf(r)
	if x.multi {
		k = packList(x.sortUnique(k.list()))
	}
	*r.slot(x.position) = k
	if keys := x.keys(r); x.form == boxed && len(keys) == 1 {
		// An empty B-tree would take a key that Compare panics on, and never give it up.
		x.compareKeys(keys[0], keys[0])
	}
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
		return r.slot(x.position).list()
	default:
		return alone(r.slot(x.position))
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

// holder returns the first record in a chain that has k, or nil.
func (x *index) holder(head *record, k key) *record {
	for r := head; r != nil; r = r.next {
		if _, ok := x.own(r, k); ok {
			return r
		}
	}
	return nil
}

// seek returns the hash of the first entry for k, and whether there is one.
func (x *index) seek(tx engine.Tx, k key) (hash uint64, ok bool) {
	e, _, ok := entriesOf(x).In(tmds.Tx(tx)).Ceiling(entry{key: k})
	return e.hash, ok && x.compareKeys(e.key, k) == 0
}

// admit returns an error if r may not take the place of old, which may be nil.
func (x *index) admit(tx engine.Tx, old, r *record) error {
	if !x.unique {
		return nil
	}
	k := *r.slot(x.position)
	if _, unchanged := x.own(old, k); unchanged {
		return nil
	}
	if _, taken := x.seek(tx, k); taken {
		return fmt.Errorf("%w: two rows have the key %v in a unique index", ErrDuplicate, x.show(k))
	}
	return nil
}

// update keeps invariant 3. It neither reads nor writes the B-tree for a key that stays.
func (x *index) update(tx engine.Tx, c change) {
	for _, k := range x.keys(c.removed) {
		if x.holder(c.after, k) == nil {
			entriesOf(x).In(tmds.Tx(tx)).Delete(entry{k, c.hash})
		}
	}
	for _, k := range x.keys(c.added) {
		if x.holder(c.before, k) == nil {
			entriesOf(x).In(tmds.Tx(tx)).Store(entry{k, c.hash}, struct{}{})
		}
	}
}

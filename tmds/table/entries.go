package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

// An index is an Index without its types. Its fields are fixed once it is attached.
type index struct {
	store    *store
	position int // in schema.indexes, and among each record's keys
	entries  any // a *tree, hidden for the reason that store gives

	name   string
	key    keyType
	unique bool
	multi  bool              // a record's key is a list, sorted and without repeats
	keyOf  func(*record) key // calls the key function
}

type tree = btree.Map[entry, struct{}]

func entriesOf(x *index) *tree { return x.entries.(*tree) }

// An entry says that a row has the key.
type entry struct {
	key
	rank   uint64 // of the handle, which settles most ties with no cache miss
	handle *handle
}

func (x *index) entry(k key, h *handle) entry { return entry{k, x.store.rank(h), h} }

// below returns a bound that comes just before the entries for k.
func below(k key) entry { return entry{key: k} }

// above returns a bound that comes just after the entries for k.
func above(k key) entry { return entry{k, math.MaxUint64, lastHandle} }

func (x *index) compare(a, b entry) int {
	byKey := x.key.compare(a.key, b.key)
	switch {
	case byKey != 0:
		return byKey
	case a.rank != b.rank:
		return cmp.Compare(a.rank, b.rank)
	default:
		return x.store.compareHandles(a.handle, b.handle)
	}
}

// open checks what an IndexSpec has put in x, and makes x an index of s. nilKey is a nil pointer
// to its key type, and compare is nil for the natural order.
//
//go:noinline
func (x *index) open(s *store, nilKey any, single bool, compare func(a, b key) int) error {
	switch {
	case single && x.multi:
		return errors.New("tmds: an IndexSpec has both Key and Keys; set one of them")
	case !single && !x.multi:
		return errors.New("tmds: an IndexSpec has neither Key nor Keys; set one of them")
	}
	var unordered error
	x.key, unordered = newKeyType(nilKey)
	if compare != nil {
		x.key.orderBy(compare)
	} else if unordered != nil {
		return fmt.Errorf("tmds: the index key type %v has no order; give it a method Compare(%[1]v) int, "+
			"or call AddIndex with IndexSpec.Compare (%w)", pointee(nilKey), unordered)
	}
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
	if len(x.store.schemaIn(tx).indexes) <= x.position {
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
	for _, k := range x.keys(r) {
		x.key.try(k)
	}
}

func (x *index) sortUnique(keys []key) []key {
	slices.SortFunc(keys, x.key.compare)
	return slices.CompactFunc(keys, func(a, b key) bool { return x.key.compare(a, b) == 0 })
}

// keys returns the keys that r, which may be nil, is filed under.
func (x *index) keys(r *record) []key {
	if r == nil {
		return nil
	}
	switch k := r.slot(x.position); {
	case x.multi:
		return k.list()
	case *k == noKey:
		return nil
	default:
		return alone(k)
	}
}

// own returns r's key that is equal to k, if it has one. Equal keys may differ, as 0 and -0 do.
func (x *index) own(r *record, k key) (key, bool) {
	keys := x.keys(r)
	if len(keys) == 1 {
		return keys[0], x.key.compare(keys[0], k) == 0
	}
	i, ok := slices.BinarySearchFunc(keys, k, x.key.compare)
	if !ok {
		return key{}, false
	}
	return keys[i], true
}

// admit returns an error if x is unique, and has another row under a key that r has and old has not.
// r may be in x already, and old may be nil.
func (x *index) admit(tx engine.Tx, old, r *record) error {
	if !x.unique {
		return nil
	}
	for _, k := range x.keys(r) {
		_, unchanged := x.own(old, k)
		if !unchanged && x.taken(tx, k, r.handle) {
			return &DuplicateError{cmp.Or(x.name, fmt.Sprint("index ", x.position+1)), valueOf(&x.key, k).Interface()}
		}
	}
	return nil
}

// taken reports whether k has an entry whose handle is not mine.
func (x *index) taken(tx engine.Tx, k key, mine *handle) bool {
	e, ok := x.seek(tx, k)
	if ok && e.handle == mine {
		e, _, ok = entriesOf(x).In(tmds.Tx(tx)).Higher(e)
		return ok && x.key.compare(e.key, k) == 0
	}
	return ok
}

// seek returns the first entry for k, and whether there is one.
func (x *index) seek(tx engine.Tx, k key) (entry, bool) {
	e, _, ok := entriesOf(x).In(tmds.Tx(tx)).Ceiling(below(k))
	return e, ok && x.key.compare(e.key, k) == 0
}

// update keeps invariant 3 when r takes the place of old. Either may be nil. It neither reads nor
// writes the B-tree for a key that stays.
//
// It leaves r with the very keys that the entries have, where it can. They then take no room
// twice, and a scan sees that they are equal without reading their bytes.
func (x *index) update(tx engine.Tx, h *handle, old, r *record) {
	for _, k := range x.keys(old) {
		_, stays := x.own(r, k)
		if !stays {
			entriesOf(x).In(tmds.Tx(tx)).Delete(x.entry(k, h))
		}
	}
	keys := x.keys(r)
	for i, k := range keys {
		was, stays := x.own(old, k)
		switch {
		case !stays:
			keys[i] = x.key.detach(k)
			entriesOf(x).In(tmds.Tx(tx)).Store(x.entry(keys[i], h), struct{}{})
		case x.key.sameBytes(was, k):
			keys[i] = was
		}
	}
}

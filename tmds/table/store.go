package table

import (
	"hash/maphash"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/keyhash"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A store is a Table without its types. Its methods take the transaction of a view, or
// direct, and then start one if they need it.
//
// The compiler builds again, in each package that touches a Table, every generic type that
// it can reach through a field, a method's signature or an inlined call. So the containers
// hide behind interfaces, which only functions open, and what a shell calls is go:noinline.
type store struct {
	contents    any // a *contents; nil in a zero Table
	samePrimary func(a, b *record) bool
	clone       func(*record) *record
}

// contents is all that changes in a store.
type contents struct {
	chains   hashmap.Map[uint64, *record]
	collided engine.Counter // how many records are not the first of their chain
	indexes  engine.Var[[]*index]
}

//go:noinline
func newContents() any { return new(contents) }

func contentsOf(s *store) *contents {
	s.checkMade()
	return s.contents.(*contents)
}

// direct is the transaction of a call that is made in none.
var direct engine.Tx

var seed = maphash.MakeSeed()

// hashOf leaves room above every hash for pastHashes. It panics if primary is unhashable.
func hashOf[K comparable](primary K) uint64 { return keyhash.Of(seed, primary) >> 1 }

const pastHashes = 1 << 63

const zeroTable = "tmds: a zero Table has no key function; make it with table.New"

func (s *store) checkMade() {
	if s.contents == nil {
		panic(zeroTable)
	}
}

//go:noinline
func (s *store) chain(tx engine.Tx, hash uint64) (head *record) {
	if tx == direct {
		head, _ = contentsOf(s).chains.Load(hash)
	} else {
		head, _ = contentsOf(s).chains.In(tmds.Tx(tx)).Load(hash)
	}
	return head
}

// find returns the record in a chain that has the primary key of like, or nil.
func (s *store) find(head, like *record) *record {
	for head != nil && head != like && !s.samePrimary(head, like) {
		head = head.next
	}
	return head
}

//go:noinline
func (s *store) len(tx engine.Tx) (n int) {
	if tx == direct {
		engine.Run(func(tx engine.Tx) { n = s.len(tx) })
		return n
	}
	return contentsOf(s).chains.In(tmds.Tx(tx)).Len() + contentsOf(s).collided.Load(tx)
}

// each yields every record, as an iteration over a hash map does.
//
//go:noinline
func (s *store) each(tx engine.Tx, yield func(*record) bool) {
	visit := func(hash uint64, head *record) bool { return s.walk(tx, hash, head, false, yield) }
	if tx == direct {
		contentsOf(s).chains.Range(visit)
	} else {
		contentsOf(s).chains.In(tmds.Tx(tx)).Range(visit)
	}
}

// walk yields the records of a chain that has just been read, and reports whether to go on.
func (s *store) walk(tx engine.Tx, hash uint64, head *record, backward bool, yield func(*record) bool) bool {
	if head == nil || head.next == nil {
		return head == nil || yield(head)
	}
	var records []*record
	for r := head; r != nil; r = r.next {
		records = append(records, r)
	}
	if backward {
		slices.Reverse(records)
	}
	for _, r := range records {
		// The loop body may have replaced or deleted the next.
		if r = s.find(s.chain(tx, hash), r); r != nil && !yield(r) {
			return false
		}
	}
	return true
}

// put inserts r, a new record, or replaces the one that has its primary key. Every key
// function runs, and every duplicate is found, before the first write.
//
//go:noinline
func (s *store) put(tx engine.Tx, hash uint64, r *record) (err error) {
	if tx == direct {
		engine.Run(func(tx engine.Tx) { err = s.put(tx, hash, r) })
		return err
	}
	tx.CheckWrite()
	indexes := contentsOf(s).indexes.Load(tx)
	r.grow(len(indexes))
	for _, x := range indexes {
		x.extract(r)
	}
	head := s.chain(tx, hash)
	old := s.find(head, r)
	for _, x := range indexes {
		if err := x.admit(tx, old, r); err != nil {
			return err
		}
	}
	s.apply(tx, indexes, change{hash, old, r, head, s.replace(head, old, r)})
	return nil
}

// remove deletes and returns the record with this hash that matches, or nil.
//
//go:noinline
func (s *store) remove(tx engine.Tx, hash uint64, matches func(*record) bool) (old *record) {
	if tx == direct {
		engine.Run(func(tx engine.Tx) { old = s.remove(tx, hash, matches) })
		return old
	}
	tx.CheckWrite()
	head := s.chain(tx, hash)
	for old = head; old != nil; old = old.next {
		if matches(old) {
			s.apply(tx, contentsOf(s).indexes.Load(tx), change{hash, old, nil, head, s.replace(head, old, nil)})
			break
		}
	}
	return old
}

// replace returns a chain with r in the place of old, or first if old is nil. If r is nil it
// leaves old out.
func (s *store) replace(head, old, r *record) *record {
	switch {
	case old == nil:
		r.next = head
		return r
	case head != old:
		first := s.clone(head)
		first.next = s.replace(head.next, old, r)
		return first
	case r == nil:
		return old.next
	default:
		r.next = old.next
		return r
	}
}

// A change is an insertion, a replacement or a deletion.
type change struct {
	hash           uint64
	removed, added *record // either may be nil
	before, after  *record // the chain
}

// apply writes all of c or, if a Compare method panics, none: the body may recover and commit.
func (s *store) apply(tx engine.Tx, indexes []*index, c change) {
	if !slices.ContainsFunc(indexes, func(x *index) bool { return x.form == boxed }) {
		s.write(tx, indexes, c)
		return
	}
	_ = tmds.Tx(tx).Nested(func(tmds.Tx) error {
		s.write(tx, indexes, c)
		return nil
	})
}

func (s *store) write(tx engine.Tx, indexes []*index, c change) {
	for _, x := range indexes {
		x.update(tx, c)
	}
	if chains := contentsOf(s).chains.In(tmds.Tx(tx)); c.after == nil {
		chains.Delete(c.hash)
	} else {
		chains.Store(c.hash, c.after)
	}
	if c.removed == nil && c.before != nil {
		contentsOf(s).collided.Add(tx, 1)
	} else if c.added == nil && c.after != nil {
		contentsOf(s).collided.Add(tx, -1)
	}
}

//go:noinline
func (s *store) clear(tx engine.Tx) {
	if tx == direct {
		engine.Run(s.clear)
		return
	}
	contentsOf(s).chains.In(tmds.Tx(tx)).Clear()
	if n := contentsOf(s).collided.Load(tx); n != 0 {
		contentsOf(s).collided.Add(tx, -n)
	}
	for _, x := range contentsOf(s).indexes.Load(tx) {
		entriesOf(x).In(tmds.Tx(tx)).Clear()
	}
}

// attach adds x, and gives every record its keys for x, in one transaction.
func (s *store) attach(x *index) (err error) {
	engine.Run(func(tx engine.Tx) {
		err = tmds.Tx(tx).Nested(func(tmds.Tx) error {
			indexes := contentsOf(s).indexes.Load(tx)
			x.position = len(indexes)
			contentsOf(s).indexes.Store(tx, append(slices.Clip(indexes), x))
			return s.fill(tx, x)
		})
	})
	return err
}

func (s *store) fill(tx engine.Tx, x *index) error {
	chains := contentsOf(s).chains.In(tmds.Tx(tx))
	for hash, head := range chains.All() {
		for link := &head; *link != nil; link = &(*link).next {
			r := s.clone(*link)
			*link = r
			r.grow(x.position + 1)
			x.extract(r)
			if err := x.admit(tx, nil, r); err != nil {
				return err
			}
			x.update(tx, change{hash: hash, added: r})
		}
		chains.Store(hash, head)
	}
	return nil
}

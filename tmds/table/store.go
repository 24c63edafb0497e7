package table

import (
	"hash/maphash"
	"slices"
	"sync/atomic"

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
	contents any // a *contents; nil in a zero Table

	newRecord   any // a func(R) (r *record, hash uint64)
	samePrimary func(a, b *record) bool

	nilRecord     any     // a nil *keyed[K, R]
	primaryOffset uintptr // in a keyed[K, R]
	primary       keyType
}

// contents is all that changes in a store.
type contents struct {
	chains   hashmap.Map[uint64, *record]
	collided engine.Counter // how many records are not the first of their chain

	schema      engine.Var[*schema] // nil stands for firstSchema; Clear retires it
	firstSchema atomic.Pointer[schema]

	backlogs backlogs
}

// init completes a store whose functions are set.
//
//go:noinline
func (s *store) init(nilRecord, nilPrimary any) {
	s.nilRecord, s.primaryOffset = nilRecord, pointee(nilRecord).Field(1).Offset
	s.primary, _ = newKeyType(nilPrimary) // a primary key need have no order

	c := new(contents)
	c.firstSchema.Store(&schema{draft: true})
	s.contents = c
}

func contentsOf(s *store) *contents {
	s.checkMade()
	return s.contents.(*contents)
}

// direct is the transaction of a call that is made in none.
var direct engine.Tx

var seed = maphash.MakeSeed()

// hashOf panics if primary is unhashable.
func hashOf[K comparable](primary K) uint64 { return keyhash.Of(seed, primary) }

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

// search returns the first record in a chain that matches, or nil.
func search(head *record, matches func(*record) bool) *record {
	for head != nil && !matches(head) {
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
	visit := func(hash uint64, head *record) bool {
		if head.next == nil {
			return yield(head)
		}
		return s.walk(tx, hash, head, yield)
	}
	if tx == direct {
		contentsOf(s).chains.All()(visit)
	} else {
		contentsOf(s).chains.In(tmds.Tx(tx)).All()(visit)
	}
}

// walk yields the records of a chain that has just been read, and reports whether to go on.
func (s *store) walk(tx engine.Tx, hash uint64, head *record, yield func(*record) bool) bool {
	for r := head; r != nil; r = r.next {
		current := s.find(s.chain(tx, hash), r) // the loop body may have replaced or deleted it
		if current != nil && !yield(current) {
			return false
		}
	}
	return true
}

// sorted returns the records of one consistent state, by primary key if that has a natural order.
//
//go:noinline
func (s *store) sorted(tx engine.Tx) (records []*record) {
	if s.contents == nil {
		return nil
	}
	collect := func(tx engine.Tx) {
		s.each(tx, func(r *record) bool {
			records = append(records, r)
			return true
		})
	}
	if tx == direct {
		engine.Snapshot(collect)
	} else {
		collect(tx)
	}
	if s.primary.rest != nil {
		slices.SortFunc(records, func(a, b *record) int { return s.primary.compare(s.primaryOf(a), s.primaryOf(b)) })
	}
	return records
}

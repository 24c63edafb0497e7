package table

import (
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// A schema is what every write to a table has to keep up with. It is immutable.
//
// Until a transaction first reads it, a table's schema is a draft, which gains indexes with no
// commit. A body may then make and index any number of tables. Were each index a commit, the
// body would have to validate all that it has read before it could use the next.
type schema struct {
	indexes []*index
	hooks   []*hook
	draft   bool

	mayPanic bool // some index is ordered by code of the user's
}

// schemaIn returns the schema that tx sees.
func (s *store) schemaIn(tx engine.Tx) *schema {
	c := contentsOf(s)
	current := c.schema.Load(tx)
	if current != nil {
		return current
	}
	for {
		first := c.firstSchema.Load()
		if !first.draft {
			return first
		}
		final := *first
		final.draft = false
		c.firstSchema.CompareAndSwap(first, &final)
	}
}

// with returns a copy of sc that has x as well, and tells x its position.
func (sc schema) with(x *index) *schema {
	x.position = len(sc.indexes)
	sc.indexes = append(slices.Clip(sc.indexes), x)
	sc.mayPanic = sc.mayPanic || x.key.mayPanic || x.store.primary.mayPanic
	return &sc
}

// attach adds x, and gives every record its keys for x, at one instant.
func (s *store) attach(x *index) (err error) {
	c := contentsOf(s)
	for first := c.firstSchema.Load(); first.draft; first = c.firstSchema.Load() {
		if c.firstSchema.CompareAndSwap(first, first.with(x)) {
			return nil // every write reads the schema, so there has been none
		}
	}
	engine.Run(func(tx engine.Tx) {
		err = tmds.Tx(tx).Nested(func(tmds.Tx) error {
			c.schema.Store(tx, s.schemaIn(tx).with(x))
			return s.fill(tx, x)
		})
	})
	return err
}

// fill replaces every record with one that has its keys for x, and files it there.
func (s *store) fill(tx engine.Tx, x *index) error {
	chains := contentsOf(s).chains.In(tmds.Tx(tx))
	for hash, head := range chains.All() {
		for at := &head; *at != nil; at = &(*at).next {
			r := s.successor(tx, *at)
			*at = r
			if r.handle == nil {
				s.link(hash, r)
			}
			r.resize(x.position+1, x.position)
			x.extract(r)
			if err := x.admit(tx, nil, r); err != nil {
				return err
			}
			x.update(tx, r.handle, nil, r)
		}
		chains.Store(hash, head)
	}
	return nil
}

package table

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// A writer is a store inside a transaction that may write it.
type writer struct {
	*store
	*schema
	tx engine.Tx
}

func (s *store) writer(tx engine.Tx) writer {
	tx.CheckWrite()
	return writer{s, s.schemaIn(tx), tx}
}

// An extent says how many rows a write may change.
type extent bool

const (
	oneRow   extent = false // it finds any error before it writes
	manyRows extent = true
)

// write runs body, in a transaction of its own if tx is direct. All that body writes takes effect
// or, after an error or a panic, none of it: the caller's body may recover, and commit.
func (s *store) write(tx engine.Tx, rows extent, body func(writer) error) (err error) {
	if tx == direct {
		engine.Run(func(tx engine.Tx) {
			w := s.writer(tx)
			if rows == oneRow && len(w.hooks) == 0 {
				err = body(w)
			} else {
				err = tmds.Tx(tx).Nested(func(tmds.Tx) error { return body(w) })
			}
		})
		return err
	}
	w := s.writer(tx)
	if rows == oneRow && len(w.hooks) == 0 && !w.mayPanic {
		return body(w)
	}
	ended := tmds.Tx(tx).Nested(func(tmds.Tx) error {
		err = body(w)
		return err
	})
	if ended != nil && err == nil {
		// A container has ended the nested part with an error, as a closed deque does to a hook
		// that pushes on it. It is the caller's body that should end so. Outside the part, it does.
		must(body(w))
	}
	return err
}

// must is for a write that has no error to return. Only a hook can give it one.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// A policy says what put does about a row that has the primary key already.
type policy bool

const (
	overwrite policy = false
	keepOld   policy = true
)

// put stores r, a new record, and returns the one that had its primary key, or nil.
//
//go:noinline
func (s *store) put(tx engine.Tx, hash uint64, r *record, p policy) (old *record, err error) {
	err = s.write(tx, oneRow, func(w writer) error {
		head := s.chain(w.tx, hash)
		old = s.find(head, r)
		if old != nil && p == keepOld {
			return nil
		}
		return w.change(hash, head, old, r)
	})
	return old, err
}

// remove deletes and returns the record with this hash that matches, or nil.
//
//go:noinline
func (s *store) remove(tx engine.Tx, hash uint64, matches func(*record) bool) (old *record) {
	must(s.write(tx, oneRow, func(w writer) error {
		head := s.chain(w.tx, hash)
		old = search(head, matches)
		return w.change(hash, head, old, nil)
	}))
	return old
}

// compute replaces the record with this hash that matches by the result of f, and returns
// that. Either may be nil.
//
//go:noinline
func (s *store) compute(tx engine.Tx, hash uint64, matches func(*record) bool, f func(old *record) *record) (r *record, err error) {
	err = s.write(tx, oneRow, func(w writer) error {
		r = f(search(s.chain(w.tx, hash), matches))
		if r != nil && !matches(r) {
			return s.primaryChanged("Compute", r)
		}
		head := s.chain(w.tx, hash) // f may have written the table through a view
		return w.change(hash, head, search(head, matches), r)
	})
	if err != nil {
		return nil, err
	}
	return r, nil
}

// change is the write of one row: it puts r in the place of old, which is in the chain that
// begins with head. Either may be nil.
func (w writer) change(hash uint64, head, old, r *record) error {
	if old == nil && r == nil {
		return nil
	}
	if r != nil {
		w.extract(r)
		if err := w.admit(old, r); err != nil {
			return err
		}
	}
	w.apply(hash, head, old, r)
	if len(w.hooks) > 0 {
		w.announce([]event{{before: old, after: r}})
	}
	return nil
}

// extract gives r, which is in no chain yet, its keys for every index.
func (w writer) extract(r *record) {
	r.resize(len(w.indexes), 0)
	for _, x := range w.indexes {
		x.extract(r)
	}
}

// admit returns an error if a unique index has another row under a key that r has and old has not.
func (w writer) admit(old, r *record) error {
	for _, x := range w.indexes {
		if err := x.admit(w.tx, old, r); err != nil {
			return err
		}
	}
	return nil
}

// apply makes the writes for change.
func (w writer) apply(hash uint64, head, old, r *record) {
	if len(w.indexes) > 0 {
		h := w.handOver(hash, old, r)
		for _, x := range w.indexes {
			x.update(w.tx, h, old, r)
		}
	}
	c := contentsOf(w.store)
	rest := w.splice(head, old, r)
	if rest == nil {
		c.chains.In(tmds.Tx(w.tx)).Delete(hash)
	} else {
		c.chains.In(tmds.Tx(w.tx)).Store(hash, rest)
	}
	if old == nil && head != nil {
		c.collided.Add(w.tx, 1)
	} else if r == nil && rest != nil {
		c.collided.Add(w.tx, -1)
	}
}

// handOver makes the row's handle lead to r in place of old, and returns it.
func (w writer) handOver(hash uint64, old, r *record) *handle {
	if old == nil {
		w.link(hash, r)
		return r.handle
	}
	if r != nil {
		r.handle = old.handle
	}
	cellOf(old.handle).Store(w.tx, r)
	return old.handle
}

// splice returns a chain with r in the place of old, or first if old is nil. If r is nil it
// leaves old out.
func (w writer) splice(head, old, r *record) *record {
	switch {
	case old == nil:
		r.next = head
		return r
	case head != old:
		first := w.successor(w.tx, head)
		first.next = w.splice(head.next, old, r)
		return first
	case r == nil:
		return old.next
	default:
		r.next = old.next
		return r
	}
}

// successor returns a copy of r that has taken over its handle, for the caller to change and
// put in its place.
func (s *store) successor(tx engine.Tx, r *record) *record {
	r = s.copyRecord(r)
	if r.handle != nil {
		cellOf(r.handle).Store(tx, r)
	}
	return r
}

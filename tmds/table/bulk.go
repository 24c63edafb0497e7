package table

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// The writes here change many rows. Each makes all of its changes before it announces the first.

//go:noinline
func (s *store) clear(tx engine.Tx) {
	must(s.write(tx, manyRows, func(w writer) error {
		var events []event
		if len(w.hooks) > 0 {
			events = deletions(s.sorted(w.tx))
		}
		w.wipe()
		w.announce(events)
		return nil
	}))
}

func deletions(records []*record) []event {
	events := make([]event, len(records))
	for i, r := range records {
		events[i].before = r
	}
	return events
}

// wipe drops every row, without visiting any.
func (w writer) wipe() {
	c := contentsOf(w.store)
	c.chains.In(tmds.Tx(w.tx)).Clear()
	c.collided.Add(w.tx, -c.collided.Load(w.tx))
	for _, x := range w.indexes {
		entriesOf(x).In(tmds.Tx(w.tx)).Clear()
	}
	c.schema.Retire(w.tx) // for invariant 4
}

// reload replaces the contents of s with rows, a []R, or else writes nothing. newRecord
// makes the record for the ith.
//
//go:noinline
func (s *store) reload(tx engine.Tx, rows any, newRecord func(i int) (*record, uint64)) error {
	if s.contents == nil { // no fault of the program's, if a decoder made it for a nil pointer
		return errors.New(zeroTable)
	}
	slice := reflect.ValueOf(rows)
	records, hashes := make([]*record, slice.Len()), make([]uint64, slice.Len())
	for i := range records {
		// Key functions do not expect nil, and bad input should not panic.
		row := slice.Index(i)
		if (row.Kind() == reflect.Pointer || row.Kind() == reflect.Interface) && row.IsNil() {
			return fmt.Errorf("tmds: cannot decode null as row %d of a table; leave it out", i)
		}
		records[i], hashes[i] = newRecord(i)
	}
	return tmds.Tx(tx).Nested(func(tmds.Tx) error { return s.writer(tx).reload(records, hashes) })
}

func (w writer) reload(records []*record, hashes []uint64) error {
	var events []event
	if len(w.hooks) > 0 {
		events = w.difference(records, hashes)
	}
	w.wipe()
	for i, r := range records {
		head := w.chain(w.tx, hashes[i])
		if w.find(head, r) != nil {
			return &DuplicateError{primaryIndex, valueOf(&w.primary, w.primaryOf(r)).Interface()}
		}
		w.extract(r)
		if err := w.admit(nil, r); err != nil {
			return err
		}
		w.apply(hashes[i], head, nil, r)
	}
	w.announce(events)
	return nil
}

// difference returns the events that turn the table into records, deletions first. A row that
// is in both is replaced: were it deleted, a hook might take its dependents along.
func (w writer) difference(records []*record, hashes []uint64) []event {
	stores, replaced := make([]event, len(records)), map[*record]bool{}
	for i, r := range records {
		old := w.find(w.chain(w.tx, hashes[i]), r)
		stores[i], replaced[old] = event{before: old, after: r}, true
	}
	gone := slices.DeleteFunc(w.sorted(w.tx), func(r *record) bool { return replaced[r] })
	return append(deletions(gone), stores...)
}

// rowsIn returns the record of each row that has a key in sp, once, in the order of x.
func (x *index) rowsIn(tx engine.Tx, sp span) (records []*record) {
	seen := map[*record]bool{}
	x.scan(tx, sp, func(_ key, r *record) bool {
		if !seen[r] {
			records = append(records, r)
		}
		if x.multi {
			seen[r] = true
		}
		return true
	})
	return records
}

// rewrite gives each row in events its record after, or deletes it if that is nil. It sets before
// to the record that is there by then.
func (w writer) rewrite(events []event) {
	for i := range events {
		e := &events[i]
		hash := e.before.handle.hash
		head := w.chain(w.tx, hash)
		e.before = w.find(head, e.before)
		w.apply(hash, head, e.before, e.after)
	}
}

//go:noinline
func (x *index) deleteRows(tx engine.Tx, sp span) (n int) {
	x.checkMade()
	must(x.store.write(tx, manyRows, func(w writer) error {
		events := deletions(x.rowsIn(w.tx, sp))
		w.rewrite(events)
		w.announce(events)
		n = len(events)
		return nil
	}))
	return n
}

// updateRows replaces each row in sp by the result of f. The unique indexes may have a key twice
// until all are replaced.
//
//go:noinline
func (x *index) updateRows(tx engine.Tx, sp span, f func(*record) *record) (n int, err error) {
	x.checkMade()
	err = x.store.write(tx, manyRows, func(w writer) error {
		var events []event
		for _, old := range x.rowsIn(w.tx, sp) {
			r := f(old)
			if !w.samePrimary(old, r) {
				return w.primaryChanged("UpdateBetween", r)
			}
			w.extract(r)
			events = append(events, event{before: old, after: r})
		}
		w.rewrite(events)
		for _, e := range events {
			if err := w.admit(e.before, e.after); err != nil {
				return err
			}
		}
		w.announce(events)
		n = len(events)
		return nil
	})
	if err != nil {
		return 0, err
	}
	return n, nil
}

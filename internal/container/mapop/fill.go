package mapop

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Fillable is a Structure that can be given many entries in one small commit.
type Fillable interface {
	Structure
	// Estimate returns about what Len would, and keeps no witness.
	Estimate(tx node.Tx) int
	// Blank returns an empty structure with the same order, for about n entries.
	Blank(t Types, n int) Fillable
	// Become makes tx, which is running, give the structure the entries of built in place of its
	// own. built came from Blank. If Become reports false, it has written nothing.
	Become(tx node.Tx, built Fillable) bool
}

// Entries are a []K and a []V of one length.
type Entries struct{ Keys, Values reflect.Value }

// A Filling adds entries to a map all at once, as decoding does.
//
// A transaction that stored each of them would hold writers back for a time that follows their
// number. So if they are many, and more than the map has, they go into a structure of their own first.
// The transaction then swaps that in, and has to store only the entries that the map had.
type Filling struct {
	s       Fillable
	types   Types
	entries Entries
	built   Fillable // nil if the entries are stored one by one
}

// fewEntries are stored one by one. A swap would wake, or run again, all who have read the map.
const fewEntries = 256

// NewFilling does the part of the work that needs no commit. tx, which may be zero, is only looked at.
func NewFilling(s Fillable, t Types, tx node.Tx, e Entries) *Filling {
	f := &Filling{s: s, types: t, entries: e}
	if n := e.Keys.Len(); n > fewEntries && n > s.Estimate(tx) {
		f.built = build(s, t, e)
	}
	return f
}

// Finish adds the entries in tx, which is running. read returns those that the map has in tx. It can be
// called again if tx runs again, since what tx writes to the built structure is undone with the rest.
func (f *Filling) Finish(tx node.Tx, read func() Entries) {
	// As a nested part, it is undone if a comparator panics halfway and the caller recovers.
	tx.Nested(func() {
		if f.built != nil {
			old := read()
			if f.s.Become(tx, f.built) {
				old.apply(f.s, f.types, tx, Insert)
				return
			}
		}
		f.entries.apply(f.s, f.types, tx, Insert|Replace)
	})
}

// Distinct reports whether s tells all the keys of e apart. It does not touch s's own entries.
func Distinct(s Fillable, t Types, e Entries) bool {
	return build(s, t, e).Len(t, node.Tx{}) == e.Keys.Len()
}

// buildStep is how many entries share one node.Build. It keeps the write set small enough to be quick.
const buildStep = 16

// build returns a structure like s that has just e, with no commit.
func build(s Fillable, t Types, e Entries) Fillable {
	n := e.Keys.Len()
	built := s.Blank(t, n)
	for from := 0; from < n; from += buildStep {
		node.Build(func(tx node.Tx) { e.applyRange(built, t, tx, Insert|Replace, from, min(from+buildStep, n)) })
	}
	return built
}

// apply does op with each entry, in order.
func (e Entries) apply(s Store, t Types, tx node.Tx, op Op) {
	e.applyRange(s, t, tx, op, 0, e.Keys.Len())
}

func (e Entries) applyRange(s Store, t Types, tx node.Tx, op Op, from, to int) {
	for i := from; i < to; i++ {
		key, value := e.Keys.Index(i).Addr().UnsafePointer(), e.Values.Index(i).Addr().UnsafePointer()
		s.Apply(tx, hidden(&Write{Types: t, Op: op, Key: key, Value: value}))
	}
}

package ours

import (
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// The ledgers here use short transactions over entries. Each embeds its
// counterpart that uses general transactions.

// NewEntryLedger is like [NewLedger], for hash maps or B-trees.
//
//go:noinline
func NewEntryLedger(structure string) Ledger[int] {
	switch l := NewLedger(structure).(type) {
	case *hashLedger[int]:
		return &hashEntryLedger[int]{*l}
	case *bTreeLedger:
		return &bTreeEntryLedger{*l}
	}
	panic("ours: no ledger over entries is built for " + structure)
}

// NewStringEntryLedger is like [NewStringLedger].
//
//go:noinline
func NewStringEntryLedger() Ledger[string] {
	return &hashEntryLedger[string]{*newHashLedger[string]()}
}

type slot = tmds.Slot[int]

func moveOne(from, to slot) (slot, slot, error) {
	return from.With(from.Value() - 1), to.With(to.Value() + 1), nil
}

func moveTwo(a, b, c, d slot) (slot, slot, slot, slot, error) {
	return a.With(a.Value() - 1), b.With(b.Value() + 1), c.With(c.Value() - 1), d.With(d.Value() + 1), nil
}

type hashEntryLedger[K comparable] struct{ hashLedger[K] }

func (l *hashEntryLedger[K]) Move(t []Transfer[K]) {
	switch {
	case len(t) == 1:
		Must(tmds.Compute2(l.from.Entry(t[0][0]), l.to.Entry(t[0][1]), moveOne))
	case len(t) == 2 && t[0][0] != t[1][0] && t[0][1] != t[1][1]:
		Must(tmds.Compute4(l.from.Entry(t[0][0]), l.to.Entry(t[0][1]), l.from.Entry(t[1][0]), l.to.Entry(t[1][1]), moveTwo))
	default: // too many entries, or one that is named twice
		l.hashLedger.Move(t)
	}
}

type bTreeEntryLedger struct{ bTreeLedger }

func (l *bTreeEntryLedger) Move(t []Transfer[int]) {
	if len(t) != 1 {
		l.bTreeLedger.Move(t)
		return
	}
	Must(tmds.Compute2(l.from.Entry(t[0][0]), l.to.Entry(t[0][1]), moveOne))
}

// Shelves are a pair of hash maps, side 0 and side 1. Put and Get run alone.
type Shelves interface {
	Put(side, key, value int)
	Get(side, key int) (int, bool)
	// Cross atomically moves a key from the side that holds it to the other,
	// and returns the side that it came from.
	Cross(key int) (side int)
	// Load2 atomically loads a from side 0 and b from side 1.
	Load2(a, b int) (int, int)
}

// NewShelves returns empty shelves that use general transactions.
//
//go:noinline
func NewShelves() Shelves { return newShelves() }

// NewEntryShelves returns empty shelves that use short transactions.
//
//go:noinline
func NewEntryShelves() Shelves { return &entryShelves{*newShelves()} }

type shelves [2]*hashmap.Map[int, int]

func newShelves() *shelves {
	return &shelves{Used(hashmap.New[int, int]()), Used(hashmap.New[int, int]())}
}

func (s *shelves) Put(side, key, value int)      { s[side].Store(key, value) }
func (s *shelves) Get(side, key int) (int, bool) { return s[side].Load(key) }

func (s *shelves) Cross(key int) (side int) {
	tmds.Do(func(tx tmds.Tx) {
		side = 0
		value, ok := s[0].In(tx).LoadAndDelete(key)
		if !ok {
			side = 1
			value, _ = s[1].In(tx).LoadAndDelete(key)
		}
		s[1-side].In(tx).Store(key, value)
	})
	return side
}

func (s *shelves) Load2(a, b int) (x, y int) {
	tmds.Do(func(tx tmds.Tx) {
		x, _ = s[0].In(tx).Load(a)
		y, _ = s[1].In(tx).Load(b)
	})
	return x, y
}

type entryShelves struct{ shelves }

func (s *entryShelves) Cross(key int) (side int) {
	Must(tmds.Compute2(s.shelves[0].Entry(key), s.shelves[1].Entry(key), func(a, b slot) (slot, slot, error) {
		side = 0
		if _, ok := a.Load(); !ok {
			side = 1
		}
		return b, a, nil
	}))
	return side
}

func (s *entryShelves) Load2(a, b int) (int, int) {
	x, y := tmds.Load2(s.shelves[0].Entry(a), s.shelves[1].Entry(b))
	return x.Value(), y.Value()
}

package ours

import (
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A Ledger is a pair of maps, side 0 and side 1, from key to balance.
type Ledger[K any] interface {
	// Open gives a key this balance on both sides.
	Open(key K, balance int)
	// Move does all of the transfers or none.
	Move([]Transfer[K])
	Balance(side int, key K) int
}

// A Transfer moves 1 from a key of side 0 to a key of side 1.
type Transfer[K any] [2]K

// NewLedger returns an empty ledger on two maps of one structure.
//
//go:noinline
func NewLedger(structure string) Ledger[int] {
	switch structure {
	case HashMap:
		return newHashLedger[int]()
	case BTree:
		from, to := Used(btree.New[int, int]()), Used(btree.New[int, int]())
		return &bTreeLedger{from, to, sides[int]{from, to}}
	case SkipList:
		from, to := Used(skiplist.New[int, int]()), Used(skiplist.New[int, int]())
		return &skipListLedger{from, to, sides[int]{from, to}}
	case RBTree:
		from, to := Used(rbtree.New[int, int]()), Used(rbtree.New[int, int]())
		return &rbTreeLedger{from, to, sides[int]{from, to}}
	}
	panic("ours: no map is called " + structure)
}

// NewStringLedger returns an empty ledger on two hash maps.
//
//go:noinline
func NewStringLedger() Ledger[string] { return newHashLedger[string]() }

// sides is the part of a ledger that runs off the clock. Each Move is written
// out, so that it calls its views directly, as a user's program does.
type sides[K any] [2]tmds.Map[K, int]

func (s sides[K]) Open(key K, balance int) {
	s[0].Store(key, balance)
	s[1].Store(key, balance)
}

func (s sides[K]) Balance(side int, key K) int {
	n, _ := s[side].Load(key)
	return n
}

type hashLedger[K comparable] struct {
	from, to *hashmap.Map[K, int]
	sides[K]
}

func newHashLedger[K comparable]() *hashLedger[K] {
	from, to := Used(hashmap.New[K, int]()), Used(hashmap.New[K, int]())
	return &hashLedger[K]{from, to, sides[K]{from, to}}
}

func (l *hashLedger[K]) Move(transfers []Transfer[K]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		from, to := l.from.In(tx), l.to.In(tx)
		for _, t := range transfers {
			a, _ := from.Load(t[0])
			b, _ := to.Load(t[1])
			from.Store(t[0], a-1)
			to.Store(t[1], b+1)
		}
		return nil
	}))
}

type bTreeLedger struct {
	from, to *btree.Map[int, int]
	sides[int]
}

func (l *bTreeLedger) Move(transfers []Transfer[int]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		from, to := l.from.In(tx), l.to.In(tx)
		for _, t := range transfers {
			a, _ := from.Load(t[0])
			b, _ := to.Load(t[1])
			from.Store(t[0], a-1)
			to.Store(t[1], b+1)
		}
		return nil
	}))
}

type skipListLedger struct {
	from, to *skiplist.Map[int, int]
	sides[int]
}

func (l *skipListLedger) Move(transfers []Transfer[int]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		from, to := l.from.In(tx), l.to.In(tx)
		for _, t := range transfers {
			a, _ := from.Load(t[0])
			b, _ := to.Load(t[1])
			from.Store(t[0], a-1)
			to.Store(t[1], b+1)
		}
		return nil
	}))
}

type rbTreeLedger struct {
	from, to *rbtree.Map[int, int]
	sides[int]
}

func (l *rbTreeLedger) Move(transfers []Transfer[int]) {
	Must(tmds.Atomically(func(tx tmds.Tx) error {
		from, to := l.from.In(tx), l.to.In(tx)
		for _, t := range transfers {
			a, _ := from.Load(t[0])
			b, _ := to.Load(t[1])
			from.Store(t[0], a-1)
			to.Store(t[1], b+1)
		}
		return nil
	}))
}

package ablation

import (
	"context"
	"iter"
	"slices"
	"sync"

	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/bench/internal/yardstick"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// The yardsticks' sets hold no values, so neither do the library's maps here.
type none = struct{}

// An operator is one goroutine's access to a set, each call of it atomic. It has
// the maps' own methods so that they, like the yardsticks, are a single dynamic
// call from the loop: one more layer would cost a hash lookup a tenth of its time.
type operator interface {
	Contains(key uint64) bool
	LoadOrStore(key uint64, _ none) (_ none, present bool)
	LoadAndDelete(key uint64) (_ none, present bool)
}

func insert(o operator, key uint64) (added bool) {
	_, present := o.LoadOrStore(key, none{})
	return !present
}

func remove(o operator, key uint64) (removed bool) {
	_, present := o.LoadAndDelete(key)
	return present
}

// A set is an integer set under test.
type set struct {
	operator func(worker int) operator
	keys     func() ([]uint64, error) // only while nothing runs
	aborts   func() uint64            // nil if they are the library's
}

// A builder returns an empty set for the keys below bound.
type builder func(bound int) set

// A structure is one kind of set, in each of its implementations.
type structure struct {
	name    string
	direct  builder // each operation is a direct call: a short transaction
	general builder // each operation is the same call, alone inside tmds.Atomically
	words   func(yardstick.Algorithm, int) *yardstick.Set
}

var (
	hashMap  = newStructure("hashmap", func() *hashmap.Map[uint64, none] { return hashmap.New[uint64, none]() }, yardstick.NewHashSet)
	skipList = newStructure("skiplist", skiplist.New[uint64, none], yardstick.NewSkipList)
	rbTree   = newStructure("rbtree", rbtree.New[uint64, none], yardstick.NewRBTree)
	bTree    = newStructure("btree", btree.New[uint64, none], nil)
)

// A container is one of the library's maps, whose view is V.
type container[V tmds.Map[uint64, none]] interface {
	tmds.Map[uint64, none]
	In(tmds.Tx) V
}

func newStructure[M container[V], V tmds.Map[uint64, none]](name string, newMap func() M, words func(yardstick.Algorithm, int) *yardstick.Set) structure {
	return structure{
		name:  name,
		words: words,
		direct: func(int) set {
			m := ours.Used(newMap())
			return librarySet(m.Keys, m)
		},
		general: func(int) set {
			m := ours.Used(newMap())
			return librarySet(m.Keys, &inTransaction[M, V]{m})
		},
	}
}

func librarySet(keys func() iter.Seq[uint64], o operator) set {
	return set{
		operator: func(int) operator { return o },
		keys:     func() ([]uint64, error) { return slices.Collect(keys()), nil },
	}
}

// inTransaction makes each call on m inside a general transaction.
type inTransaction[M container[V], V tmds.Map[uint64, none]] struct{ m M }

func (t *inTransaction[M, V]) Contains(key uint64) (present bool) {
	_ = tmds.Atomically(func(tx tmds.Tx) error { present = t.m.In(tx).Contains(key); return nil })
	return present
}

func (t *inTransaction[M, V]) LoadOrStore(key uint64, v none) (_ none, present bool) {
	_ = tmds.Atomically(func(tx tmds.Tx) error { _, present = t.m.In(tx).LoadOrStore(key, v); return nil })
	return v, present
}

func (t *inTransaction[M, V]) LoadAndDelete(key uint64) (v none, present bool) {
	_ = tmds.Atomically(func(tx tmds.Tx) error { _, present = t.m.In(tx).LoadAndDelete(key); return nil })
	return v, present
}

// quiescing returns build's sets with a privatization barrier after every call.
func quiescing(build builder) builder {
	return func(bound int) set {
		s := build(bound)
		plain := s.operator
		s.operator = func(worker int) operator { return thenQuiesce{plain(worker)} }
		return s
	}
}

type thenQuiesce struct{ operator }

func quiesce() { _ = tmds.Quiesce(context.Background()) } // fails only when its context ends

func (q thenQuiesce) Contains(key uint64) bool {
	defer quiesce()
	return q.operator.Contains(key)
}

func (q thenQuiesce) LoadOrStore(key uint64, v none) (none, bool) {
	defer quiesce()
	return q.operator.LoadOrStore(key, v)
}

func (q thenQuiesce) LoadAndDelete(key uint64) (none, bool) {
	defer quiesce()
	return q.operator.LoadAndDelete(key)
}

// on returns the builder of s on a classic STM.
func (s structure) on(alg yardstick.Algorithm) builder {
	return func(bound int) set {
		words := s.words(alg, bound)
		handles := &perWorker[*yardstick.Handle]{
			build:    words.NewHandle,
			abortsOf: func(h *yardstick.Handle) uint64 { return uint64(h.Aborts()) },
		}
		return set{
			operator: func(worker int) operator { return handle{handles.get(worker)} },
			keys:     words.Audit,
			aborts:   handles.aborts,
		}
	}
}

type handle struct{ *yardstick.Handle }

func (h handle) LoadOrStore(key uint64, v none) (none, bool) { return v, !h.Insert(key) }
func (h handle) LoadAndDelete(key uint64) (none, bool)       { return none{}, h.Remove(key) }

// A perWorker keeps each worker's descriptor from one run to the next.
type perWorker[T any] struct {
	build    func() T
	abortsOf func(T) uint64

	mu  sync.Mutex
	all []T // by worker
}

func (p *perWorker[T]) get(worker int) T {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.all) <= worker {
		p.all = append(p.all, p.build())
	}
	return p.all[worker]
}

// aborts returns the total so far. No worker may be running.
func (p *perWorker[T]) aborts() (n uint64) {
	for _, t := range p.all {
		n += p.abortsOf(t)
	}
	return n
}

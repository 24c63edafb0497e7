package btree

import (
	"iter"
	"sync"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// A store is the structure that the generated methods call. It passes each call on to a
// tree of keys or, if keys are so large that a node of them would be slow to shift and to
// copy, to a tree of pointers to keys.
type store[K, V any] struct {
	small tree[K, V]
	large *boxedKeys[K, V] // used instead if not nil; no key with a natural order is that large
}

// boxedKeys is a tree of boxes that are never changed.
type boxedKeys[K, V any] struct {
	tree[*K, V]
	probes sync.Pool // of boxes for keys that are only looked for, so that reads do not allocate
}

func (b *boxedKeys[K, V]) borrow(key K) *K {
	probe, ok := b.probes.Get().(*K)
	if !ok {
		probe = new(K)
	}
	*probe = key
	return probe
}

func (b *boxedKeys[K, V]) giveBack(probe *K) {
	var zero K
	*probe = zero
	b.probes.Put(probe)
}

func box[K any](key K) *K { return &key }

func withKey[K any](b mapop.Bound[K], probe *K) mapop.Bound[*K] {
	return mapop.Bound[*K]{Key: probe, Set: b.Set, Exclusive: b.Exclusive}
}

func (s *store[K, V]) orderBy(compare func(a, b K) int) {
	if mapop.Boxed[K]() {
		s.large = new(boxedKeys[K, V])
		s.large.compare = func(a, b *K) int { return compare(*a, *b) }
	} else {
		s.small.compare = compare
	}
}

func (s *store[K, V]) loadIn(tx engine.Tx, key K) (V, bool) {
	if s.large == nil {
		return s.small.loadIn(tx, key)
	}
	probe := s.large.borrow(key)
	defer s.large.giveBack(probe)
	return s.large.loadIn(tx, probe)
}

func (s *store[K, V]) applySlow(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	if s.large == nil {
		return s.small.apply(key, value, op, cond)
	}
	return s.large.apply(box(key), value, op, cond)
}

func (s *store[K, V]) applyIn(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	if s.large == nil {
		return s.small.applyIn(tx, key, value, op, cond)
	}
	return s.large.applyIn(tx, box(key), value, op, cond)
}

func (s *store[K, V]) len(tx engine.Tx) int {
	if s.large == nil {
		return s.small.len(tx)
	}
	return s.large.len(tx)
}

func (s *store[K, V]) clear(tx engine.Tx) {
	if s.large == nil {
		s.small.clear(tx)
	} else {
		s.large.clear(tx)
	}
}

func (s *store[K, V]) seek(tx engine.Tx, from mapop.Bound[K], dir mapop.Direction) (K, V, bool) {
	if s.large == nil {
		return s.small.seek(tx, from, dir)
	}
	probe := s.large.borrow(from.Key)
	defer s.large.giveBack(probe)
	key, value, ok := s.large.seek(tx, withKey(from, probe), dir)
	return mapop.Unbox(key), value, ok
}

func (s *store[K, V]) scan(tx engine.Tx, from, to mapop.Bound[K], dir mapop.Direction, yield func(K, V) bool) {
	if s.large == nil {
		s.small.seq(tx, from, to, dir)(yield)
		return
	}
	first, end := s.large.borrow(from.Key), s.large.borrow(to.Key)
	defer s.large.giveBack(first)
	defer s.large.giveBack(end)
	s.large.seq(tx, withKey(from, first), withKey(to, end), dir)(func(key *K, value V) bool { return yield(*key, value) })
}

func (s *store[K, V]) pop(dir mapop.Direction) (K, V, bool) {
	if s.large == nil {
		return s.small.pop(dir)
	}
	key, value, ok := s.large.pop(dir)
	return mapop.Unbox(key), value, ok
}

func (s *store[K, V]) deleteBetween(tx engine.Tx, lo, hi K) int {
	if s.large == nil {
		return s.small.deleteBetween(tx, lo, hi)
	}
	return s.large.deleteBetween(tx, box(lo), box(hi))
}

func (s *store[K, V]) insert(seq iter.Seq2[K, V]) {
	if s.large == nil {
		s.small.insert(seq)
		return
	}
	s.large.insert(func(yield func(*K, V) bool) {
		seq(func(key K, value V) bool { return yield(&key, value) })
	})
}

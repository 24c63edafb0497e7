package workload

import (
	"maps"
	"sync"

	"github.com/emirpasic/gods/trees/redblacktree"
	"github.com/puzpuzpuz/xsync/v4"
	tidwall "github.com/tidwall/btree"

	"github.com/go-tmds/stm/bench/internal/ours"
)

// The locked peers repeat their few lines of locking rather than share a
// wrapper, which would cost them an indirect call that ours does not pay.

// peersOf lists each map's peers, the closest rival first.
var peersOf = map[string][]string{
	HashMap:  {XSync, SyncMap, LockedMap},
	BTree:    {Tidwall},
	SkipList: {Tidwall},
	RBTree:   {Gods},
}

// newStore returns an empty map: the named peer, or ours of that structure.
func newStore[K ordered, V value](structure, subject string) store[K, V] {
	switch subject {
	case XSync:
		return xsyncMap[K, V]{xsync.NewMap[K, V]()}
	case SyncMap:
		return new(syncMap[K, V])
	case LockedMap:
		return &lockedMap[K, V]{m: map[K]V{}}
	case Tidwall:
		return new(tidwallMap[K, V])
	case Gods:
		t := redblacktree.NewWithIntComparator()
		if _, ok := any(*new(K)).(string); ok {
			t = redblacktree.NewWithStringComparator()
		}
		return &godsMap[K, V]{t: t}
	}
	return ours.New[K, V](structure)
}

type xsyncMap[K key, V value] struct{ *xsync.Map[K, V] }

func (m xsyncMap[K, V]) Swap(k K, v V) (V, bool) { return m.LoadAndStore(k, v) }
func (m xsyncMap[K, V]) Len() int                { return m.Size() }

type syncMap[K key, V value] struct{ m sync.Map }

func unbox[V value](boxed any, ok bool) (V, bool) {
	v, _ := boxed.(V)
	return v, ok
}

func (m *syncMap[K, V]) Load(k K) (V, bool)          { return unbox[V](m.m.Load(k)) }
func (m *syncMap[K, V]) Store(k K, v V)              { m.m.Store(k, v) }
func (m *syncMap[K, V]) Delete(k K)                  { m.m.Delete(k) }
func (m *syncMap[K, V]) Swap(k K, v V) (V, bool)     { return unbox[V](m.m.Swap(k, v)) }
func (m *syncMap[K, V]) LoadAndDelete(k K) (V, bool) { return unbox[V](m.m.LoadAndDelete(k)) }

func (m *syncMap[K, V]) Range(f func(K, V) bool) {
	m.m.Range(func(k, v any) bool { return f(k.(K), v.(V)) })
}

func (m *syncMap[K, V]) Len() (n int) {
	for range m.m.Range {
		n++
	}
	return n
}

type lockedMap[K key, V value] struct {
	mu sync.RWMutex
	m  map[K]V
}

func (m *lockedMap[K, V]) Load(k K) (V, bool) {
	m.mu.RLock()
	v, ok := m.m[k]
	m.mu.RUnlock()
	return v, ok
}

func (m *lockedMap[K, V]) Store(k K, v V) {
	m.mu.Lock()
	m.m[k] = v
	m.mu.Unlock()
}

func (m *lockedMap[K, V]) Delete(k K) {
	m.mu.Lock()
	delete(m.m, k)
	m.mu.Unlock()
}

func (m *lockedMap[K, V]) Swap(k K, v V) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	old, ok := m.m[k]
	m.m[k] = v
	return old, ok
}

func (m *lockedMap[K, V]) LoadAndDelete(k K) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.remove(k)
}

func (m *lockedMap[K, V]) remove(k K) (V, bool) {
	old, ok := m.m[k]
	if ok {
		delete(m.m, k)
	}
	return old, ok
}

func (m *lockedMap[K, V]) Toggle(changes []ours.Change[K, V]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	ours.Apply(changes, m.remove, func(k K, v V) { m.m[k] = v })
}

// Len and Range serve only the checks, which run alone, so no peer locks in them.

func (m *lockedMap[K, V]) Len() int                { return len(m.m) }
func (m *lockedMap[K, V]) Range(f func(K, V) bool) { maps.All(m.m)(f) }

type tidwallMap[K ordered, V value] struct {
	mu sync.RWMutex
	t  tidwall.Map[K, V]
}

func (m *tidwallMap[K, V]) Load(k K) (V, bool) {
	m.mu.RLock()
	v, ok := m.t.Get(k)
	m.mu.RUnlock()
	return v, ok
}

func (m *tidwallMap[K, V]) Store(k K, v V) {
	m.mu.Lock()
	m.t.Set(k, v)
	m.mu.Unlock()
}

func (m *tidwallMap[K, V]) Delete(k K) {
	m.mu.Lock()
	m.t.Delete(k)
	m.mu.Unlock()
}

func (m *tidwallMap[K, V]) Swap(k K, v V) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.t.Set(k, v)
}

func (m *tidwallMap[K, V]) LoadAndDelete(k K) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.t.Delete(k)
}

func (m *tidwallMap[K, V]) Scan(from K, n int) (last K) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	m.t.Ascend(from, func(k K, _ V) bool {
		last, n = k, n-1
		return n > 0
	})
	return last
}

func (m *tidwallMap[K, V]) Toggle(changes []ours.Change[K, V]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	ours.Apply(changes, m.t.Delete, func(k K, v V) { m.t.Set(k, v) })
}

func (m *tidwallMap[K, V]) Len() int                { return m.t.Len() }
func (m *tidwallMap[K, V]) Range(f func(K, V) bool) { m.t.Scan(f) }

type godsMap[K key, V value] struct {
	mu sync.RWMutex
	t  *redblacktree.Tree
}

// The methods box their key before they lock, to keep that allocation out of
// the critical section.

func (m *godsMap[K, V]) Load(k K) (V, bool) {
	boxed := any(k)
	m.mu.RLock()
	v, ok := m.t.Get(boxed)
	m.mu.RUnlock()
	return unbox[V](v, ok)
}

func (m *godsMap[K, V]) Store(k K, v V) {
	boxed, boxedValue := any(k), any(v)
	m.mu.Lock()
	m.t.Put(boxed, boxedValue)
	m.mu.Unlock()
}

func (m *godsMap[K, V]) Delete(k K) {
	boxed := any(k)
	m.mu.Lock()
	m.t.Remove(boxed)
	m.mu.Unlock()
}

// The tree does not return what it replaces or removes, and the workloads need
// only to know whether it did: its size tells, without a second search.

func (m *godsMap[K, V]) Swap(k K, v V) (_ V, loaded bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	size := m.t.Size()
	m.t.Put(k, v)
	return v, m.t.Size() == size
}

func (m *godsMap[K, V]) LoadAndDelete(k K) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.remove(k)
}

func (m *godsMap[K, V]) remove(k K) (zero V, loaded bool) {
	size := m.t.Size()
	m.t.Remove(k)
	return zero, m.t.Size() < size
}

func (m *godsMap[K, V]) Scan(from K, n int) (last K) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	node, ok := m.t.Ceiling(from)
	for it := m.t.IteratorAt(node); ok; ok = n > 0 && it.Next() {
		last, n = it.Key().(K), n-1
	}
	return last
}

func (m *godsMap[K, V]) Toggle(changes []ours.Change[K, V]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	ours.Apply(changes, m.remove, func(k K, v V) { m.t.Put(k, v) })
}

func (m *godsMap[K, V]) Len() int { return m.t.Size() }

func (m *godsMap[K, V]) Range(f func(K, V) bool) {
	for it := m.t.Iterator(); it.Next(); {
		if !f(it.Key().(K), it.Value().(V)) {
			return
		}
	}
}

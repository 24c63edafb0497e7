package workload

import (
	"sync"

	tidwall "github.com/tidwall/btree"

	"github.com/go-tmds/stm/bench/internal/ours"
)

// newPairStore is newStore for keys that need a comparator.
func newPairStore(structure, subject string) store[ours.Pair, int] {
	if subject == Ours {
		return ours.New[ours.Pair, int](structure)
	}
	less := func(a, b pairEntry) bool {
		return a.key.Major < b.key.Major || a.key.Major == b.key.Major && a.key.Minor < b.key.Minor
	}
	return &tidwallPairs{t: tidwall.NewBTreeGOptions(less, tidwall.Options{NoLocks: true})}
}

type pairEntry struct {
	key   ours.Pair
	value int
}

type tidwallPairs struct {
	mu sync.RWMutex
	t  *tidwall.BTreeG[pairEntry]
}

func (m *tidwallPairs) Load(k ours.Pair) (int, bool) {
	m.mu.RLock()
	e, ok := m.t.Get(pairEntry{key: k})
	m.mu.RUnlock()
	return e.value, ok
}

func (m *tidwallPairs) Store(k ours.Pair, v int) { m.Swap(k, v) }
func (m *tidwallPairs) Delete(k ours.Pair)       { m.LoadAndDelete(k) }

func (m *tidwallPairs) Swap(k ours.Pair, v int) (int, bool) {
	m.mu.Lock()
	e, ok := m.t.Set(pairEntry{k, v})
	m.mu.Unlock()
	return e.value, ok
}

func (m *tidwallPairs) LoadAndDelete(k ours.Pair) (int, bool) {
	m.mu.Lock()
	v, ok := m.remove(k)
	m.mu.Unlock()
	return v, ok
}

func (m *tidwallPairs) remove(k ours.Pair) (int, bool) {
	e, ok := m.t.Delete(pairEntry{key: k})
	return e.value, ok
}

func (m *tidwallPairs) Scan(from ours.Pair, n int) (last ours.Pair) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	m.t.Ascend(pairEntry{key: from}, func(e pairEntry) bool {
		last, n = e.key, n-1
		return n > 0
	})
	return last
}

func (m *tidwallPairs) Toggle(changes []ours.Change[ours.Pair, int]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	ours.Apply(changes, m.remove, func(k ours.Pair, v int) { m.t.Set(pairEntry{k, v}) })
}

func (m *tidwallPairs) Len() int { return m.t.Len() }

func (m *tidwallPairs) Range(f func(ours.Pair, int) bool) {
	m.t.Scan(func(e pairEntry) bool { return f(e.key, e.value) })
}

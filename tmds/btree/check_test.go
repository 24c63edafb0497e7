package btree

import (
	"errors"
	"fmt"
	"testing"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// useNodeCapacity makes the maps of this test split their nodes beyond n entries.
func useNodeCapacity(tb testing.TB, n int) {
	old := tuning.NodeCapacity
	tuning.NodeCapacity = n
	tb.Cleanup(func() { tuning.NodeCapacity = old })
}

// check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) check() error {
	if mapop.Boxed[V]() {
		return m.boxed.check()
	}
	return m.inline.check()
}

func (s *store[K, V]) check() error {
	if s.large != nil {
		return s.large.check()
	}
	return s.small.check()
}

func (t *tree[K, V]) check() error {
	_, err := t.survey()
	return err
}

// A survey is what a walk over a whole tree has found.
type survey[K, V any] struct {
	gen             *generation[K, V]
	height          int
	leaves, entries int
	lastLeaf        *engine.Var[node[K, V]]
}

func (t *tree[K, V]) survey() (survey[K, V], error) {
	var direct engine.Tx
	s := survey[K, V]{gen: t.root.Load(direct)}
	if s.gen == nil {
		return s, nil
	}
	top := s.gen.top.Load(direct)
	s.height = top.height
	if err := s.visit(top, mapop.Bound[K]{}, mapop.Bound[K]{}); err != nil {
		return s, err
	}
	if count := s.gen.count.Load(direct); count != s.entries {
		return s, fmt.Errorf("count is %d, for %d entries", count, s.entries)
	}
	if s.lastLeaf != s.gen.last {
		return s, errors.New("the last leaf has been replaced")
	}
	return s, nil
}

// visit checks a subtree for the keys above lo, up to and including hi.
func (s *survey[K, V]) visit(at subtree, lo, hi mapop.Bound[K]) error {
	var direct engine.Tx
	if at.height == 0 {
		s.lastLeaf = deref[K, V](at.node)
		leaf := s.lastLeaf.Load(direct)
		s.leaves++
		s.entries += leaf.size
		return checkNode(s, &leaf, 0, lo, hi)
	}
	inner := deref[K, ref](at.node).Load(direct)
	if err := checkNode(s, &inner, at.height, lo, hi); err != nil {
		return err
	}
	if last := inner.lastKey(); hi.Set && !mapop.Identical(last, hi.Key) || !hi.Set && !mapop.Identical(last, s.gen.vacant()) {
		return fmt.Errorf("last key is %v, under the bound %+v", last, hi)
	}
	for i, e := range inner.entries[:inner.size] {
		upper := hi
		if i < inner.size-1 {
			upper = mapop.Including(e.key)
		}
		if err := s.visit(subtree{e.value, at.height - 1}, lo, upper); err != nil {
			return fmt.Errorf("child %d: %w", i, err)
		}
		lo = upper
	}
	return nil
}

func checkNode[K, V, X any](s *survey[K, V], n *node[K, X], level int, lo, hi mapop.Bound[K]) error {
	least, keys := minSize(), n.size
	switch {
	case s.height == 0:
		least = 0
	case !lo.Set || !hi.Set:
		least = 2
	}
	if n.size < least || n.size > tuning.NodeCapacity {
		return fmt.Errorf("node has %d entries, want %d to %d", n.size, least, tuning.NodeCapacity)
	}
	if level > 0 {
		keys--
	}
	compare := s.gen.order.Compare
	for _, e := range n.entries[:keys] {
		if lo.Set && compare(e.key, lo.Key) <= 0 || hi.Set && compare(e.key, hi.Key) > 0 {
			return fmt.Errorf("key %v is not between %+v and %+v", e.key, lo, hi)
		}
		lo = mapop.Excluding(e.key)
	}
	for _, e := range n.entries[n.size:] {
		if !mapop.Identical(e, entry[K, X]{key: s.gen.vacant()}) {
			return fmt.Errorf("a vacant entry holds %v", e)
		}
	}
	return nil
}

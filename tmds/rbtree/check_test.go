package rbtree

import (
	"errors"
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// noTx makes a read direct.
var noTx engine.Tx

// check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) check() error { return m.verify(true) }

// verify is check, which leaves out the order of the keys unless sorted.
func (m *Map[K, V]) verify(sorted bool) error {
	if mapop.Boxed[V]() {
		return m.boxed.verify(sorted)
	}
	return m.inline.verify(sorted)
}

func (t *tree[K, V]) verify(sorted bool) error {
	g := t.root.Current.Load(noTx)
	if g == nil {
		return nil
	}
	h := g.Head.Load(noTx)
	if h.red || h.child[right] != nil {
		return errors.New("the head is red or has a right child")
	}
	var last K
	seen, count := 0, t.len(noTx)
	var blackHeight func(v *engine.Var[node[K, V]], mayBeRed bool) (int, error)
	blackHeight = func(v *engine.Var[node[K, V]], mayBeRed bool) (int, error) {
		if v == nil {
			return 0, nil
		}
		n := v.Load(noTx)
		if n.red && !mayBeRed {
			return 0, fmt.Errorf("%v is red, and the top or the child of a red node", n.key)
		}
		below, err := blackHeight(n.child[left], !n.red)
		if err != nil {
			return 0, err
		}
		if sorted && seen > 0 && g.Order.Compare(last, n.key) >= 0 {
			return 0, fmt.Errorf("key %v comes after %v", n.key, last)
		}
		last = n.key
		seen++
		above, err := blackHeight(n.child[right], !n.red)
		switch {
		case err != nil:
			return 0, err
		case below != above:
			return 0, fmt.Errorf("%v has black heights %d and %d", n.key, below, above)
		case n.red:
			return below, nil
		default:
			return below + 1, nil
		}
	}
	if _, err := blackHeight(h.child[left], false); err != nil {
		return err
	}
	if seen != count {
		return fmt.Errorf("count is %d, for %d entries", count, seen)
	}
	return nil
}

package rbtree

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// noTx makes a read direct.
var noTx node.Tx

// begin returns a cursor of a direct call, for a map that nobody is writing.
func (m *Map[K, V]) begin() *cursor {
	c := new(cursor)
	c.Begin(&m.s.Root, (*types[K, V])(nil), noTx)
	return c
}

// check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) check() error { return m.verify(true) }

// verify is check, which leaves out the order of the keys unless sorted.
func (m *Map[K, V]) verify(sorted bool) error {
	key, _ := (*types[K, V])(nil).Reflect()
	return m.begin().verify(key, m.Len(), sorted)
}

func (c *cursor) verify(keyType reflect.Type, count int, sorted bool) error {
	if c.Generation == nil {
		return nil
	}
	head := c.Open(c.Head).Witness
	if linked.Word(head) != black || linked.Link(head, right) != nil {
		return errors.New("the head is red or has a right child")
	}
	show := func(key mem.Ptr) any { return reflect.NewAt(keyType, key).Elem() }
	var last mem.Ptr
	seen := 0
	var blackHeight func(node *node.Cell, mayBeRed bool) (int, error)
	blackHeight = func(node *node.Cell, mayBeRed bool) (int, error) {
		if node == nil {
			return 0, nil
		}
		w := c.Open(node).Witness
		key, isRed := c.Key(w), linked.Word(w)&red == red
		if isRed && !mayBeRed {
			return 0, fmt.Errorf("%v is red, and the top or the child of a red node", show(key))
		}
		if linked.Word(w)|red != c.Rank(key)|red {
			return 0, fmt.Errorf("%v has the wrong rank", show(key))
		}
		below, err := blackHeight(linked.Link(w, left), !isRed)
		if err != nil {
			return 0, err
		}
		if sorted && seen > 0 {
			if sign, _ := c.Comparator()(w, key, last); sign <= 0 {
				return 0, fmt.Errorf("key %v comes after %v", show(key), show(last))
			}
		}
		last = key
		seen++
		above, err := blackHeight(linked.Link(w, right), !isRed)
		switch {
		case err != nil:
			return 0, err
		case below != above:
			return 0, fmt.Errorf("%v has black heights %d and %d", show(key), below, above)
		case isRed:
			return below, nil
		default:
			return below + 1, nil
		}
	}
	if _, err := blackHeight(linked.Link(head, left), false); err != nil {
		return err
	}
	if seen != count {
		return fmt.Errorf("count is %d, for %d entries", count, seen)
	}
	return nil
}

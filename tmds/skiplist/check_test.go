package skiplist

import (
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// noTx makes a read direct.
var noTx node.Tx

// useTallTowers makes three in four of this test's towers reach each next level.
func useTallTowers(t *testing.T) {
	old := tuning.Promotion
	tuning.Promotion = tuning.Odds{Short: 3 << 30, Long: 3 << 30}
	t.Cleanup(func() { tuning.Promotion = old })
}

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
	show := func(key mem.Ptr) any { return reflect.NewAt(keyType, key).Elem() }
	// Walk the floor, and follow each lane as its next tower comes by.
	var ahead [maxHeight]node.Witness
	enter := func(tower *node.Cell, level int) {
		cell, _ := c.generation().towers.level(tower, level)
		ahead[level] = c.Open(cell).Witness
	}
	for level := range ahead {
		enter(c.Head, level)
	}
	var last mem.Ptr
	n := 0
	for ; nextOf(ahead[0]) != nil; n++ {
		floor := c.Open(nextOf(ahead[0]))
		key := c.Key(floor.Witness)
		if n == count {
			return fmt.Errorf("there are more entries than the count, %d", count)
		}
		if sorted && n > 0 {
			if sign, _ := c.Comparator()(floor.Witness, key, last); sign <= 0 {
				return fmt.Errorf("key %v comes after %v", show(key), show(last))
			}
		}
		last = key
		for level := 0; level < maxHeight && nextOf(ahead[level]) == floor.Node; level++ {
			if linked.Word(ahead[level]) != c.Rank(key) {
				return fmt.Errorf("level %d: the link to %v has the wrong rank", level, show(key))
			}
			if level >= int(c.generation().levels.Load()) {
				return fmt.Errorf("level %d is in use, and searches start below it", level)
			}
			enter(floor.Node, level)
		}
	}
	for level, end := range ahead {
		if nextOf(end) != nil {
			return fmt.Errorf("level %d leads to a tower that is out of order or missing below", level)
		}
		if linked.Word(end) != lastRank {
			return errors.New("a level ends with the wrong rank")
		}
	}
	if n != count {
		return fmt.Errorf("count is %d, for %d entries", count, n)
	}
	return nil
}

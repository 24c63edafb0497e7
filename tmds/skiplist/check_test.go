package skiplist

import (
	"errors"
	"fmt"
	"testing"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// noTx makes a read direct.
var noTx engine.Tx

// useTallTowers makes three in four of this test's towers reach each next level.
func useTallTowers(t *testing.T) {
	old := tuning.Promotion
	tuning.Promotion = tuning.Odds{Short: 3 << 30, Long: 3 << 30}
	t.Cleanup(func() { tuning.Promotion = old })
}

// check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) check() error { return m.verify(true) }

// verify is check, which leaves out the order of the keys unless sorted.
func (m *Map[K, V]) verify(sorted bool) error {
	if mapop.Boxed[V]() {
		return m.boxed.verify(sorted)
	}
	return m.inline.verify(sorted)
}

func (l *list[K, V]) verify(sorted bool) error {
	g := l.root.Current.Load(noTx)
	if g == nil {
		return nil
	}
	// Walk the floor, and follow each lane as its next tower comes by.
	var ahead [maxHeight]link[K, V]
	enter := func(t *tower[K, V], level int) {
		if level == 0 {
			ahead[0] = t.floor.Load(noTx).link
		} else {
			ahead[level] = t.lane(level).Load(noTx)
		}
	}
	for level := range ahead {
		enter(g.Head.tower, level)
	}
	var last K
	n, count := 0, l.len(noTx)
	for ; ahead[0].next != nil; n++ {
		t := ahead[0].next
		key := t.floor.Load(noTx).key
		if n == count {
			return fmt.Errorf("there are more entries than the count, %d", count)
		}
		if sorted && n > 0 && g.Order.Compare(last, key) >= 0 {
			return fmt.Errorf("key %v comes after %v", key, last)
		}
		last = key
		rank, _ := rankOf(&g.Order, key)
		for level := 0; level < maxHeight && ahead[level].next == t; level++ {
			if ahead[level].rank != rank {
				return fmt.Errorf("level %d: the link to %v has the wrong rank", level, key)
			}
			if level >= int(g.Head.levels.Load()) {
				return fmt.Errorf("level %d is in use, and searches start below it", level)
			}
			enter(t, level)
		}
	}
	for level, end := range ahead {
		if end.next != nil {
			return fmt.Errorf("level %d leads to a tower that is out of order or missing below", level)
		}
		if end.rank != lastRank {
			return errors.New("a level ends with the wrong rank")
		}
	}
	if n != count {
		return fmt.Errorf("count is %d, for %d entries", count, n)
	}
	return nil
}

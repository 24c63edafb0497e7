package skiplist

import (
	"math/rand/v2"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// A run is the towers of one level that stand between two of the next. A search
// crosses part of one run at each level, and is likelier to meet a long one. So where
// the classic skip list tosses the same coin everywhere, a new tower here is likelier
// to rise out of a long run. For the same memory, searches follow a quarter fewer links.
//
// Every tower keeps some chance whatever its place. That bounds the expected search
// by a logarithm after any sequence of insertions and deletions, which a fixed rule
// would not: deleting every fifth key could flatten the list.

// longRun is the least number of towers, not counting the new one, in a long run.
const longRun = 4

// random is replaced by tests.
var random = rand.Uint32

// drawHeight returns the height for a new tower in the gap. It is at most c.levels; a
// tower that deserves more makes room for the next such.
func (c *cursor[K, V]) drawHeight(tx engine.Tx) int {
	for height := 1; ; height++ {
		if draw := random(); draw >= tuning.Promotion.Short && (draw >= tuning.Promotion.Long || !c.inLongRun(tx, height-1)) {
			return height
		}
		if height == c.levels {
			c.Head.levels.CompareAndSwap(int32(height), int32(min(height+1, maxHeight)))
			return height
		}
	}
}

// inLongRun reports whether the gap is in a long run of a level. Only speed depends on
// the answer, so it keeps no witness, and says no if a writer interferes.
func (c *cursor[K, V]) inLongRun(tx engine.Tx, level int) bool {
	t, end := c.Head.tower, (*tower[K, V])(nil)
	if above := level + 1; above < c.levels {
		t, end = c.before[above], nextOf(c.lanes[above])
	}
	for range longRun {
		if level > 0 {
			t = nextOf(t.lane(level).Open(tx))
		} else {
			view := t.floor.Open(tx)
			if t = engine.Peek(&view.Ptr().next); !view.Valid() {
				return false
			}
		}
		if t == nil || t == end {
			return false
		}
	}
	return true
}

// nextOf returns the tower that a lane leads to, or nil if the view is not valid.
func nextOf[K, V any](lane engine.View[link[K, V]]) *tower[K, V] {
	if next := engine.Peek(&lane.Ptr().next); lane.Valid() {
		return next
	}
	return nil
}

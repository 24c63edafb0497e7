package skiplist

import (
	"math/rand/v2"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A run is the towers of one level that stand between two of the next. A search
// crosses part of one run at each level, and is likelier to meet a long one. So where
// the classic skip list tosses the same coin everywhere, a new tower here is likelier
// to rise out of a long run. For the same memory, searches follow fewer links.
//
// Every tower keeps some chance whatever its place. That bounds the expected search
// by a logarithm after any sequence of insertions and deletions, which a fixed rule
// would not: deleting every fifth key could flatten the list.

// longRun is the least number of towers, not counting the new one, in a long run.
const longRun = 4

// random is replaced by tests.
var random = rand.Uint32

// drawHeight returns the height for a new tower in the gap. It is at most p.levels; a
// tower that deserves more makes room for the next such.
func (c *cursor) drawHeight(p *path) int {
	for height := 1; ; height++ {
		if draw := random(); draw >= tuning.Promotion.Short && (draw >= tuning.Promotion.Long || !c.inLongRun(p, height-1)) {
			return height
		}
		if height == p.levels {
			c.generation().levels.CompareAndSwap(int32(height), int32(min(height+1, maxHeight)))
			return height
		}
	}
}

// inLongRun reports whether the gap is in a long run of a level. Only speed depends on
// the answer, so it keeps no witness, and says no if a writer interferes.
func (c *cursor) inLongRun(p *path, level int) bool {
	tower, end := c.Head, (*node.Cell)(nil)
	if above := level + 1; above < p.levels {
		tower, end = p.before[above], nextOf(p.links[above])
	}
	offset := c.generation().towers.offset(level)
	for range longRun {
		tower = nextOf(c.Open(within(tower, offset)).Witness)
		if tower == nil || tower == end {
			return false
		}
	}
	return true
}

// nextOf returns the tower that a link leads to, or nil if the witness is not valid.
func nextOf(link node.Witness) *node.Cell {
	if next := linked.Link(link, 0); link.Valid() {
		return next
	}
	return nil
}

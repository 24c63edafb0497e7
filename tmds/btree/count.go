package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// CountBetween finds the leaves of lo and hi, and adds up the sizes of those from one to the other.
func (t *tree) CountBetween(types mapop.Types, tx node.Tx, lo, hi pointer, limit int) (n int) {
	if t.compare(types, lo, hi) >= 0 {
		return 0
	}
	var c, end cursor
	var trail path
	node.Search(tx, func(tx node.Tx) bool {
		if !end.tryFind(tx, t, hi, nil, nil) || !c.tryFind(tx, t, lo, nil, &trail) {
			return false
		}
		if c.gen == nil {
			return true
		}
		n = -c.leaf.index
		for c.leaf.Node != end.leaf.Node {
			n += c.leaf.size
			if n >= limit {
				return true
			}
			moved, ok := c.nextLeaf(mapop.Up, &trail)
			if !moved { // the comparator is not an order
				return true
			}
			if !ok || !c.keepLeaf() {
				return false
			}
		}
		n += end.leaf.index
		return true
	})
	return max(n, 0)
}

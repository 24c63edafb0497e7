package btree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// keepAncestors keeps the nodes that may have to change when op does not fit c's leaf.
// After that the rebalancing cannot fail halfway: the nodes it opens are children of
// witnesses, and if any has moved the whole attempt is unwound.
func (c *cursor[K, V]) keepAncestors(tx engine.Tx, op mapop.Op) bool {
	for level := range c.height {
		p := &c.path[level]
		if !p.Keep(tx) {
			return false
		}
		if fits(op, p.size, false) {
			break
		}
	}
	return true
}

// insert adds e at a place of c, whose node is at level.
func insert[K, V, X any](tx engine.Tx, c *cursor[K, V], level int, at *place[K, X], e entry[K, X]) {
	n := at.cell.Modify(tx)
	if n.size < tuning.NodeCapacity {
		n.insert(at.index, e)
		return
	}
	if level < c.height && spill(tx, &c.path[level], n, at.index, e, c.gen.vacant()) {
		return
	}

	vacant := c.gen.vacant()
	cell, left := newNode[K, X](vacant)
	pair[K, X]{left, n}.insert(at.index, e, c.splitPoint(n.size+1), vacant)
	separator := entry[K, ref]{refTo(cell), left.lastKey()}
	if level < c.height {
		insert(tx, c, level+1, &c.path[level], separator)
		return
	}
	topCell, top := newNode[K, ref](vacant)
	top.insert(0, separator)
	top.insert(1, entry[K, ref]{refTo(at.cell), vacant})
	c.gen.top.Store(tx, subtree{refTo(topCell), level + 1})
}

// splitPoint returns how many of size entries a split puts on the left. That is half,
// unless c is at an end of the tree: keys that come in order then leave full nodes behind.
func (c *cursor[K, V]) splitPoint(size int) int {
	first, last := c.leaf.index == 0, c.leaf.index == c.leaf.size
	for _, p := range c.path[:c.height] {
		first, last = first && p.index == 0, last && p.index == p.size-1
	}
	switch {
	case first:
		return 2
	case last:
		return size - 2
	default:
		return size / 2
	}
}

// spill makes e the ith entry of n, which is full, by evening n out with a sibling, if one
// is at least a quarter empty. That fills nodes to about 78% where splits alone reach 69%.
func spill[K, X any](tx engine.Tx, parent *place[K, ref], n *node[K, X], i int, e entry[K, X], vacant K) bool {
	inner := parent.cell.Modify(tx)
	for _, j := range [...]int{parent.index - 1, parent.index + 1} {
		if j < 0 || j == inner.size {
			continue
		}
		var sibling place[K, X]
		if sibling.open(tx, inner.entries[j].value); sibling.size > tuning.NodeCapacity-minSize() || !sibling.Keep(tx) {
			continue
		}
		p := pair[K, X]{n, sibling.cell.Modify(tx)}
		if j < parent.index {
			p.left, p.right, i = p.right, p.left, i+sibling.size
		}
		p.insert(i, e, (p.size()+1)/2, vacant)
		inner.entries[min(j, parent.index)].key = p.left.lastKey()
		return true
	}
	return false
}

// remove deletes the entry at a place of c, whose node is at level.
func remove[K, V, X any](tx engine.Tx, c *cursor[K, V], level int, at *place[K, X]) {
	vacant := c.gen.vacant()
	n := at.cell.Modify(tx)
	if n.remove(at.index, vacant); n.size >= minSize() || level == c.height {
		return
	}

	parent := &c.path[level]
	inner := parent.cell.Modify(tx)
	parent.index = max(parent.index-1, 0)
	left, right := inner.entries[parent.index].value, inner.entries[parent.index+1].value
	p := pair[K, X]{deref[K, X](left).Modify(tx), deref[K, X](right).Modify(tx)}

	// A merge leaves room, so that the next few insertions do not undo it.
	if size := p.size(); size > tuning.NodeCapacity-tuning.NodeCapacity/4 {
		p.divide(size/2, vacant)
		inner.entries[parent.index].key = p.left.lastKey()
		return
	}
	p.divide(0, vacant)
	remove(tx, c, level+1, parent)
	if level+1 == c.height && inner.size == 1 {
		c.gen.top.Store(tx, subtree{right, level})
	}
}

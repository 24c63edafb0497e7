package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A reshaper is a cursor that knows its path, and so can rebalance the tree in a transaction.
type reshaper struct {
	cursor
	trail path
}

// do carries out op where r is. If it reports false it has changed nothing, and the search must
// start again. It calls no user code.
func (r *reshaper) do(op mapop.Op, key, value pointer) bool {
	var room entry
	switch {
	case r.fits(op):
		return r.edit(r.Tx, op, key, value)
	case !r.keepAncestors(op):
		return false
	case op == mapop.Insert:
		r.insert(0, &r.leaf, r.gen.leaf.entryOf(key, value, &room))
	default:
		r.remove(0, &r.leaf)
	}
	r.gen.count.Add(r.Tx, op.Delta())
	return true
}

// keepAncestors keeps the nodes that may have to change when op does not fit the leaf.
// After that the rebalancing cannot fail halfway: the nodes it opens are children of
// witnesses, and if any has moved the whole attempt is unwound.
func (r *reshaper) keepAncestors(op mapop.Op) bool {
	for level := range r.height {
		p := &r.trail[level]
		if !r.Keep(p.Witness) {
			return false
		}
		if r.gen.inner.fits(op, p.size, false) {
			break
		}
	}
	return true
}

// modify returns the private copy of the node at p, which has been kept.
func (r *reshaper) modify(f *form, p *place) page { return page{f, r.Tx.Reshape(p.Ref, f.layout)} }

// insert adds e at a place of r, whose node is at level.
func (r *reshaper) insert(level int, at *place, e entry) {
	f := r.gen.formAt(level)
	n := r.modify(f, at)
	if n.size() < f.capacity() {
		n.insert(at.index, e)
		return
	}
	if level < r.height && r.spill(&r.trail[level], n, at.index, e) {
		return
	}

	cell, left := f.newNode()
	pair{left, n}.insert(at.index, e, r.splitPoint(n.size()+1))
	separator := childEntry(left.lastKey(), &cell)
	if level < r.height {
		r.insert(level+1, &r.trail[level], separator)
		return
	}
	topCell, top := r.gen.inner.newNode()
	top.insert(0, childEntry(top.key(0), &at.Node)) // under a vacant key
	top.insert(0, separator)
	node.Store(r.Tx, &r.gen.top, subtree{topCell, level + 1})
}

// splitPoint returns how many of size entries a split puts on the left. That is half,
// unless r is at an end of the tree: keys that come in order then leave full nodes behind.
func (r *reshaper) splitPoint(size int) int {
	first, last := r.leaf.index == 0, r.leaf.index == r.leaf.size
	for _, p := range r.trail[:r.height] {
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
func (r *reshaper) spill(parent *place, n page, i int, e entry) bool {
	inner := r.modify(&r.gen.inner, parent)
	for _, j := range [...]int{parent.index - 1, parent.index + 1} {
		if j < 0 || j == inner.size() {
			continue
		}
		var sibling place
		sibling.set(r.Tx.Open(inner.child(j)))
		if sibling.size > n.capacity()-n.minSize() || !r.Keep(sibling.Witness) {
			continue
		}
		p := pair{n, r.modify(n.form, &sibling)}
		if j < parent.index {
			p.left, p.right, i = p.right, p.left, i+sibling.size
		}
		p.insert(i, e, (p.size()+1)/2)
		inner.setKey(min(j, parent.index), p.left.lastKey())
		return true
	}
	return false
}

// remove deletes the entry at a place of r, whose node is at level.
func (r *reshaper) remove(level int, at *place) {
	f := r.gen.formAt(level)
	n := r.modify(f, at)
	n.cut(at.index, 1)
	if n.size() >= f.minSize() || level == r.height {
		return
	}

	parent := &r.trail[level]
	inner := r.modify(&r.gen.inner, parent)
	parent.index = max(parent.index-1, 0)
	left, right := inner.child(parent.index), inner.child(parent.index+1)
	p := pair{f.modify(r.Tx, left), f.modify(r.Tx, right)}

	// A merge leaves room, so that the next few insertions do not undo it.
	if size := p.size(); size > f.capacity()-f.capacity()/4 {
		p.divide(size / 2)
		inner.setKey(parent.index, p.left.lastKey())
		return
	}
	p.divide(0)
	r.remove(level+1, parent)
	if level+1 == r.height && inner.size() == 1 {
		node.Store(r.Tx, &r.gen.top, subtree{right, level})
	}
}

package rbtree

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An editor plans a write with its rebalancing, as a sequential tree would do it but on
// drafts. It reads an ancestor only when it needs one, since each becomes a witness.
//
// If writers interfere, the drafts may not form a red-black tree. The plan then cannot
// commit, and what follows only has to get to its end, which the path bounds.
type editor struct {
	linked.Cursor
	plan linked.Plan
	leaf linked.Draft // stands for every nil child: black, and no part of the plan
}

func isRed(d *linked.Draft) bool { return d.Word&red == red }

// paint writes d only if its colour changes.
func paint(d *linked.Draft, c colour) {
	if d.Word&red != c {
		d.Edit().Word ^= red
	}
}

func (e *editor) open(cell *node.Cell) *linked.Draft {
	if cell == nil {
		return &e.leaf
	}
	if d := e.plan.Find(cell); d != nil {
		return d
	}
	return e.plan.Add(e.Open(cell), e.Shape)
}

func (e *editor) push(p *path, d *linked.Draft) bool { return e.plan.Require(p.push(d.Node)) }

// up takes d's parent off the path, and returns it and the side on which it has d.
func (e *editor) up(p *path, d *linked.Draft) (parent *linked.Draft, s side) {
	if !e.plan.Require(p.n > 0) {
		return &e.leaf, left
	}
	p.n--
	parent = e.open(p.nodes[p.n])
	s = sideOf(parent.To[right] == d.Node)
	e.plan.Require(parent.To[s] == d.Node)
	return parent, s
}

// atHead reports whether up has taken the head off p, and so can go no further.
func (p *path) atHead() bool { return p.n == 0 }

// rotate lifts up, the child of down on side s, above it. The caller attaches up where
// down was. Only down's range narrows, and down is written.
//
//	   down            up
//	   /  \           /  \
//	  up   c   ──▶   a   down
//	 /  \                /  \
//	a    b              b    c
func rotate(down, up *linked.Draft, s side) {
	down.Edit().To[s] = up.To[other(s)]
	up.Edit().To[other(s)] = down.Node
}

// mendRed rebalances after n, the child of parent on side below, has become red.
func (e *editor) mendRed(p *path, parent *linked.Draft, below side, n *linked.Draft) {
	for isRed(parent) && !p.atHead() {
		grandparent, s := e.up(p, parent) // the top is black, so parent is below it
		above, from := e.up(p, grandparent)
		if uncle := e.open(grandparent.To[other(s)]); isRed(uncle) {
			paint(parent, black)
			paint(uncle, black)
			if !p.atHead() { // the top stays black
				paint(grandparent, red)
			}
			parent, below, n = above, from, grandparent
			continue
		}
		if below != s {
			rotate(parent, n, below)
			parent = n
		}
		rotate(grandparent, parent, s)
		paint(parent, black)
		paint(grandparent, red)
		above.Edit().To[from] = parent.Node
		return
	}
}

// mendBlack rebalances after the paths through one side of parent have lost a black node.
func (e *editor) mendBlack(p *path, parent *linked.Draft, near side) {
	for !p.atHead() {
		far := other(near)
		sibling := e.open(parent.To[far])
		if isRed(sibling) { // trade it for a black one; parent turns red, so this round is the last
			above := e.lift(p, parent, sibling, far)
			paint(sibling, black)
			paint(parent, red)
			e.push(p, above)
			e.push(p, sibling)
			sibling = e.open(parent.To[far])
		}
		if !e.plan.Require(sibling != &e.leaf) {
			return
		}
		nephew := e.open(sibling.To[far])
		if !isRed(nephew) {
			inner := e.open(sibling.To[near])
			if !isRed(inner) { // shorten the sibling's side too
				if paint(sibling, red); isRed(parent) {
					paint(parent, black)
					return
				}
				parent, near = e.up(p, parent)
				continue
			}
			rotate(sibling, inner, near)
			sibling, nephew = inner, sibling
		}
		e.lift(p, parent, sibling, far)
		paint(sibling, parent.Word&red)
		paint(parent, black)
		paint(nephew, black)
		return
	}
}

// lift is rotate, and attaches up to the parent of down, which it takes off the path.
func (e *editor) lift(p *path, down, up *linked.Draft, s side) *linked.Draft {
	above, from := e.up(p, down)
	rotate(down, up, s)
	above.Edit().To[from] = up.Node
	return above
}

package rbtree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
)

type draft[K, V any] = linked.Draft[node[K, V]]

// An editor plans a write with its rebalancing, as a sequential tree would do it but on
// drafts. It reads an ancestor only when it needs one, since each becomes a witness.
//
// If writers interfere, the drafts may not form a red-black tree. The plan then cannot
// commit, and what follows only has to get to its end, which the path bounds.
type editor[K, V any] struct {
	tx   engine.Tx
	plan linked.Plan[node[K, V]]
	leaf draft[K, V] // stands for every nil child: black, and no part of the plan
}

// The colours.
const (
	black = false
	red   = true
)

// paint writes d only if its colour changes.
func paint[K, V any](d *draft[K, V], colour bool) {
	if d.Copy.red != colour {
		d.Edit().red = colour
	}
}

func (e *editor[K, V]) open(v *engine.Var[node[K, V]]) *draft[K, V] {
	if v == nil {
		return &e.leaf
	}
	return e.plan.Read(linked.Open(e.tx, v))
}

// attach makes v the child that a step leads to.
func (e *editor[K, V]) attach(parent *step[K, V], v *engine.Var[node[K, V]]) {
	e.plan.Read(parent.Ref).Edit().child[parent.side] = v
}

// rotate lifts up, the child of down on side s, above it. The caller attaches up where
// down was. Only down's range narrows, and down is written.
//
//	   down            up
//	   /  \           /  \
//	  up   c   ──▶   a   down
//	 /  \                /  \
//	a    b              b    c
func rotate[K, V any](down, up *draft[K, V], s side) {
	down.Edit().child[s] = up.Copy.child[s.other()]
	up.Edit().child[s.other()] = down.Var
}

// mendRed rebalances after n, the child that p leads to, has become red.
func (e *editor[K, V]) mendRed(p path[K, V], n *draft[K, V]) {
	for i := len(p) - 1; i > 0; i -= 2 {
		parent := e.plan.Read(p[i].Ref)
		if !parent.Copy.red {
			return
		}
		// The top is black, so parent is below it.
		grandparent, s := e.plan.Read(p[i-1].Ref), p[i-1].side
		if uncle := e.open(grandparent.Copy.child[s.other()]); uncle.Copy.red {
			paint(parent, black)
			paint(uncle, black)
			paint(grandparent, i-1 > 1) // red, unless it is the top
			n = grandparent
			continue
		}
		if p[i].side != s {
			rotate(parent, n, s.other())
			parent = n
		}
		rotate(grandparent, parent, s)
		paint(parent, black)
		paint(grandparent, red)
		e.attach(&p[i-2], parent.Var)
		return
	}
}

// mendBlack rebalances after the paths through the link that p leads to have lost a
// black node. It may overwrite p.
func (e *editor[K, V]) mendBlack(p path[K, V]) {
	for i := len(p) - 1; i > 0; i-- {
		parent, near, far := e.plan.Read(p[i].Ref), p[i].side, p[i].side.other()
		above := &p[i-1]
		sibling := e.open(parent.Copy.child[far])
		if sibling.Copy.red { // trade it for a black one; parent turns red, so this round is the last
			rotate(parent, sibling, far)
			paint(sibling, black)
			paint(parent, red)
			e.attach(above, sibling.Var)
			*above = step[K, V]{sibling.Ref, near}
			sibling = e.open(parent.Copy.child[far])
		}
		if !e.plan.Require(sibling != &e.leaf) {
			return
		}
		nephew := e.open(sibling.Copy.child[far])
		if !nephew.Copy.red {
			inner := e.open(sibling.Copy.child[near])
			if !inner.Copy.red { // shorten the sibling's side too
				paint(sibling, red)
				if parent.Copy.red {
					paint(parent, black)
					return
				}
				continue
			}
			rotate(sibling, inner, near)
			sibling, nephew = inner, sibling
		}
		rotate(parent, sibling, far)
		paint(sibling, parent.Copy.red)
		paint(parent, black)
		paint(nephew, black)
		e.attach(above, sibling.Var)
		return
	}
}

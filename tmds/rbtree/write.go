package rbtree

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Apply is that of mapop.Structure.
func (t *tree) Apply(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	loaded = linked.Search(w.Types, tx, nil, w.Old, func(tx node.Tx) (found, ok bool) {
		var c cursor
		var p path
		if !c.lookUp(t, w.Types, tx, w.Key, w.Old, &p) {
			return false, false
		}
		op := w.Decide(c.found)
		changed = op != 0
		switch {
		case !changed:
			return c.found, true
		case c.Generation == nil:
			t.start(w.Types, tx)
			return false, false
		default:
			return c.found, c.do(op, &p, w)
		}
	})
	return loaded, changed
}

// Edit is that of mapop.Source. To change links it needs the path, and so searches again.
func (t *tree) Edit(at *mapop.Place, w *mapop.Write, b *node.Batch) bool {
	var c cursor
	c.Joint = b
	if w.Op == mapop.Replace {
		return c.Begin(&t.Root, w.Types, node.Tx{}) && c.Generation != nil && c.Replace(at.At, w)
	}
	var p path
	return c.lookUp(t, w.Types, node.Tx{}, w.Key, nil, &p) && c.at == at.At && c.do(w.Op, &p, w)
}

// do carries out op where lookUp has ended.
func (c *cursor) do(op mapop.Op, p *path, w *mapop.Write) bool {
	switch op {
	case mapop.Insert:
		return c.insert(p, w)
	case mapop.Remove:
		return c.remove(p)
	default:
		return c.Replace(c.at, w)
	}
}

// insert hangs a new node in the gap that c has found.
func (c *cursor) insert(p *path, w *mapop.Write) bool {
	var fresh linked.Draft // no part of the plan, since nobody else can reach it yet
	fresh.Node, fresh.Word = c.NewNode(c.Holder, w), c.Rank(w.Key)&^red
	if c.at.Node != c.Head {
		fresh.Word |= red
	}
	parent := linked.Links{Word: linked.Word(c.at.Witness)}
	if parent.Word&red == black {
		c.Set(fresh.Node, &fresh.Links)
		parent.To[c.side], parent.To[other(c.side)] = fresh.Node, linked.Link(c.at.Witness, other(c.side))
		return c.at.Valid() && c.Attach(c.at, &parent)
	}

	e := editor{Cursor: c.Cursor}
	d := e.plan.Add(c.at, c.Shape)
	d.Edit().To[c.side] = fresh.Node
	e.mendRed(p, d, c.side, &fresh)
	c.Set(fresh.Node, &fresh.Links)
	return e.Commit(&e.plan, +1)
}

// remove deletes the entry that c has found.
func (c *cursor) remove(p *path) bool {
	e := editor{Cursor: c.Cursor}
	gone := e.plan.Add(c.at, c.Shape)
	parent, s := e.up(p, gone)
	lost := gone.Links // the place that the tree loses, which has at most one child
	if gone.To[left] != nil && gone.To[right] != nil {
		parent, s, lost = e.promoteNext(p, parent, s, gone)
	}
	heir := lost.To[sideOf(lost.To[left] == nil)]
	parent.Edit().To[s] = heir
	gone.Edit().To = [2]*node.Cell{}
	if heir != nil { // an only child is red, and its parent black
		paint(e.open(heir), black)
	} else if lost.Word&red == black {
		e.mendBlack(p, parent, s)
	}
	return e.Commit(&e.plan, -1)
}

// promoteNext gives the place and colour of gone, the child of above on side s, to the node
// of the next key. It returns the link that led to that node, and what the node had.
//
//	 gone            next
//	 /  \            /  \
//	a    b    ──▶   a    b
//	    /               /
//	 next          parent.To[side]
func (e *editor) promoteNext(p *path, above *linked.Draft, s side, gone *linked.Draft) (parent *linked.Draft, _ side, lost linked.Links) {
	e.push(p, above)
	place := p.n
	parent, next := gone, e.open(gone.To[right])
	for next.To[left] != nil && e.push(p, parent) {
		parent, next = next, e.open(next.To[left])
		parent.Retire() // its range loses the next key
	}
	lost = next.Links
	above.Edit().To[s] = next.Node
	next.Edit().To = gone.To
	paint(next, gone.Word&red)
	if parent == gone {
		return next, right, lost
	}
	p.nodes[place] = next.Node
	return parent, left, lost
}

// Pop is that of mapop.Ordered. It compares no keys.
func (t *tree) Pop(types mapop.Types, tx node.Tx, dir mapop.Direction, key, value mem.Ptr) bool {
	return linked.Search(types, tx, key, value, func(tx node.Tx) (found, ok bool) {
		var c cursor
		var p path
		if ok := c.Begin(&t.Root, types, tx); !ok || c.Generation == nil {
			return false, ok
		}
		c.Advance()
		if !c.findOutermost(sideOf(dir == mapop.Down), &p) {
			return false, false
		}
		if c.at.Node == c.Head {
			return false, c.Keep(c.at.Witness)
		}
		return true, c.Read(c.at.Witness, key, value) && c.remove(&p)
	})
}

// DeleteBetween is that of mapop.Ordered.
func (t *tree) DeleteBetween(types mapop.Types, tx node.Tx, lo, hi mem.Ptr) int {
	var it iterator
	return mapop.RemoveEach(t, types, tx, lo, hi, func(s mapop.Scan) { it.start(t, s) }, it.next)
}

package skiplist

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Apply is that of mapop.Structure.
func (l *list) Apply(tx node.Tx, w *mapop.Write) (loaded, changed bool) {
	loaded = linked.Search(w.Types, tx, nil, w.Old, func(tx node.Tx) (found, ok bool) {
		var c cursor
		var p path
		c.hitEnds = w.Op&mapop.Remove == 0
		if !c.lookUp(l, w.Types, tx, w.Key, w.Old, &p) {
			return false, false
		}
		found = c.hit.Node != nil
		op := w.Decide(found)
		changed = op != 0
		switch {
		case !changed:
			return found, true
		case c.Generation == nil:
			l.start(w.Types, tx)
			return false, false
		default:
			return found, c.do(op, &p, w)
		}
	})
	return loaded, changed
}

// Edit is that of mapop.Source. To change links it needs the path, and so searches again.
func (l *list) Edit(at *mapop.Place, w *mapop.Write, b *node.Batch) bool {
	var c cursor
	c.Joint = b
	if w.Op == mapop.Replace {
		return c.Begin(&l.Root, w.Types, node.Tx{}) && c.Generation != nil && c.Replace(at.At, w)
	}
	var p path
	return c.lookUp(l, w.Types, node.Tx{}, w.Key, nil, &p) && c.ended() == at.At && c.do(w.Op, &p, w)
}

// do carries out op where lookUp has ended.
func (c *cursor) do(op mapop.Op, p *path, w *mapop.Write) bool {
	switch op {
	case mapop.Insert:
		return c.insert(p, w)
	case mapop.Remove:
		return c.remove(p)
	default:
		return c.Replace(c.hit, w)
	}
}

// draft adds to plan the link that crosses the gap at a level.
func (c *cursor) draft(plan *linked.Plan, p *path, level int) *linked.Draft {
	cell, shape := c.generation().towers.level(p.before[level], level)
	return plan.Add(node.Ref{Node: cell, Witness: p.links[level]}, shape)
}

// insert puts a new tower in the gap.
func (c *cursor) insert(p *path, w *mapop.Write) bool {
	if w.Draw == 0 {
		w.Draw = uint8(c.drawHeight(p))
	}
	ts, height := c.generation().towers, min(int(w.Draw), p.levels)
	tower := c.NewNode(ts.types[height], w)
	in := linked.Links{Word: c.rank, To: [2]*node.Cell{tower}}
	if height == 1 {
		out := linked.Links{Word: linked.Word(c.prev.Witness), To: [2]*node.Cell{linked.Link(c.prev.Witness, 0)}}
		c.Set(tower, &out)
		return c.prev.Valid() && c.Attach(c.prev, &in)
	}

	var plan linked.Plan
	for level := range height {
		before := c.draft(&plan, p, level).Edit()
		ts.setLink(tower, level, before)
		*before = in
	}
	return c.Commit(&plan, +1)
}

// remove unlinks the tower after the gap, whose floor is c.hit.
//
// A tower does not record its height: it has the levels at which the search stopped
// in front of it. It might have more if it was inserted after the search had left
// them, and that is ruled out by the lowest of those being unchanged.
func (c *cursor) remove(p *path) bool {
	var plan linked.Plan
	own, shape, level := c.hit, c.Shape, 0
	for {
		out := plan.Add(own, shape).Edit()
		*c.draft(&plan, p, level).Edit(), *out = *out, linked.Links{Word: cutRank}
		level++
		if level == p.levels {
			plan.Require(level == int(c.generation().levels.Load()))
			break
		}
		if next := linked.Link(p.links[level], 0); !plan.Require(p.links[level].Valid()) || next != c.hit.Node {
			break
		}
		own.Node, shape = c.generation().towers.level(c.hit.Node, level)
		own = c.Open(own.Node)
	}
	return c.Commit(&plan, -1)
}

// Pop is that of mapop.Ordered. It compares no keys.
func (l *list) Pop(t mapop.Types, tx node.Tx, dir mapop.Direction, key, value mem.Ptr) bool {
	return linked.Search(t, tx, key, value, func(tx node.Tx) (found, ok bool) {
		var c cursor
		var p path
		if ok := c.Begin(&l.Root, t, tx); !ok || c.Generation == nil {
			return false, ok
		}
		c.Advance()
		if !c.findOutermost(dir, &p) {
			return false, false
		}
		c.hit.Node = linked.Link(c.prev.Witness, 0)
		if c.hit.Node == nil {
			return false, c.prev.Node == c.Head && c.Keep(c.prev.Witness)
		}
		// The commit will show that the links which make the hit the outermost are unchanged.
		ok = c.prev.Valid() && c.openHit() && (dir == mapop.Up || linked.Link(c.hit.Witness, 0) == nil)
		return true, ok && c.Read(c.hit.Witness, key, value) && c.remove(&p)
	})
}

// findOutermost finds the gap before the first tower in direction dir, if there is one.
func (c *cursor) findOutermost(dir mapop.Direction, p *path) bool {
	if dir == mapop.Up {
		c.aimAtStart()
		return c.find(p)
	}
	c.aimAtEnd()
	if ok := c.find(p); !ok || c.prev.Node == c.Head {
		return ok
	}
	rank, ok := c.RankIn(c.prev.Witness)
	c.target = target{rank: rank, tie: -1, stop: c.prev.Node}
	return ok && c.find(p)
}

// DeleteBetween is that of mapop.Ordered.
func (l *list) DeleteBetween(t mapop.Types, tx node.Tx, lo, hi mem.Ptr) int {
	var it iterator
	return mapop.RemoveEach(l, t, tx, lo, hi, func(s mapop.Scan) { it.start(l, s) }, it.next)
}

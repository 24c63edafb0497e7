package skiplist

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
)

func (l *list[K, V]) apply(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	return l.applyIn(engine.Tx{}, key, value, op, cond)
}

func (l *list[K, V]) applyIn(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	var c cursor[K, V]
	var hit spot[K, V]
	engine.Search(tx, func(tx engine.Tx) bool {
		if !c.lookUp(tx, l, key, &hit) {
			return false
		}
		todo := mapop.Decide(op, cond, hit.value, hit.Var != nil)
		switch changed = todo != 0; {
		case !changed:
			return true
		case todo == mapop.Replace:
			return linked.Write(tx, c.Anchor, 0, hit.Ref, floor[K, V]{hit.link, value, key})
		case todo == mapop.Remove:
			return c.remove(tx, &hit)
		case c.Generation == nil:
			l.root.Start(tx, c.Anchor, (*head[K, V]).setUp)
			return false
		default:
			return c.insert(tx, key, value)
		}
	})
	return hit.value, hit.Var != nil, changed
}

// laneBefore returns the lane that leads across the gap at a level.
func (c *cursor[K, V]) laneBefore(level int) linked.Ref[link[K, V]] {
	return linked.Ref[link[K, V]]{Var: c.before[level].lane(level), View: c.lanes[level]}
}

// insert puts a new tower in the gap.
func (c *cursor[K, V]) insert(tx engine.Tx, key K, value V) bool {
	height := c.drawHeight(tx)
	t := newTower[K, V](height)
	*t.floor.Init() = floor[K, V]{c.prev.link, value, key}
	in := link[K, V]{t, c.rank}
	if height == 1 {
		return linked.Write(tx, c.Anchor, +1, c.prev.Ref, floor[K, V]{in, c.prev.value, c.prev.key})
	}

	var floors linked.Plan[floor[K, V]]
	var lanes linked.Plan[link[K, V]]
	floors.Read(c.prev.Ref).Edit().link = in
	for level := 1; level < height; level++ {
		before := lanes.Read(c.laneBefore(level)).Edit()
		*t.lane(level).Init(), *before = *before, in
	}
	return linked.CommitBoth(tx, c.Anchor, +1, &floors, &lanes)
}

// remove unlinks the tower after the gap, whose floor is hit.
//
// A tower does not record its height: it has the levels at which the search stopped
// in front of it. It might have more if it was inserted after the search had left
// them, and that is ruled out by the lowest of those being unchanged.
func (c *cursor[K, V]) remove(tx engine.Tx, hit *spot[K, V]) bool {
	var floors linked.Plan[floor[K, V]]
	var lanes linked.Plan[link[K, V]]
	floors.Read(c.prev.Ref).Edit().link = hit.link
	floors.Read(hit.Ref).Retire()
	t, level := c.prev.next, 1
	for ; level < c.levels; level++ {
		next := engine.Peek(&c.lanes[level].Ptr().next)
		if !c.lanes[level].Valid() {
			return false
		}
		if next != t {
			break
		}
		own := lanes.Read(linked.Open(tx, t.lane(level)))
		own.Retire()
		*lanes.Read(c.laneBefore(level)).Edit() = own.Copy
	}
	if level == c.levels && level != int(c.Head.levels.Load()) {
		return false
	}
	return linked.CommitBoth(tx, c.Anchor, -1, &floors, &lanes)
}

// pop removes the first tower in direction dir. It compares no keys.
func (l *list[K, V]) pop(dir mapop.Direction) (key K, value V, found bool) {
	var c cursor[K, V]
	var hit spot[K, V]
	engine.Search(engine.Tx{}, func(tx engine.Tx) bool {
		hit = spot[K, V]{}
		if ok := c.open(tx, l); !ok || c.Generation == nil {
			return ok
		}
		if !c.findOutermost(tx, dir) {
			return false
		}
		if c.prev.next == nil {
			return c.before[0] == c.Head.tower && c.prev.View.Keep(tx) && c.Valid()
		}
		// The commit will show that the links which make hit the outermost are unchanged.
		return hit.open(tx, c.prev.next) && (dir == mapop.Up || hit.next == nil) && c.remove(tx, &hit)
	})
	return hit.key, hit.value, hit.Var != nil
}

// findOutermost finds the gap before the first tower in direction dir, if there is one.
func (c *cursor[K, V]) findOutermost(tx engine.Tx, dir mapop.Direction) bool {
	if dir == mapop.Up {
		c.aimAtStart()
		return c.find(tx)
	}
	c.aimAtEnd()
	if ok := c.find(tx); !ok || c.before[0] == c.Head.tower {
		return ok
	}
	c.aimAtPrev()
	c.decided, c.tie = true, -1
	return c.find(tx)
}

package skiplist

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An iterator moves from entry to entry. It keeps the witnesses of those entries and of
// the gaps between them, and of nothing beyond its range.
type iterator struct {
	linked.Walk
	c    cursor
	path path
}

func (it *iterator) start(l *list, s mapop.Scan) { it.Root, it.Scan = &l.Root, s }

func (it *iterator) next() bool {
	ok := it.Resume(&it.c.Cursor)
	if ok && it.Dir == mapop.Up {
		ok = it.forward(it.At.Witness)
	} else if ok {
		ok = it.backward()
	}
	if !ok {
		node.Search(it.Tx, it.search)
	}
	return !it.Done
}

// search moves to the first entry from it.From on.
func (it *iterator) search(tx node.Tx) bool {
	c := &it.c
	if ok := it.Restart(&c.Cursor, tx); !ok || it.Done {
		return ok
	}
	up := it.Dir == mapop.Up
	c.hitEnds = up
	switch {
	case it.From != nil:
		c.aimAt(it.From)
	case up:
		return it.cross(c.Open(c.Head).Witness)
	default:
		c.aimAtEnd()
	}
	switch ok, hit := c.find(&it.path), c.hit.Node != nil; {
	case !ok:
		return false
	case hit && !it.Exclusive:
		return c.openHit() && it.Take(&c.Cursor, c.hit)
	case !up:
		return it.takePrev()
	case hit:
		return c.openHit() && it.cross(c.hit.Witness)
	default:
		return it.cross(c.prev.Witness)
	}
}

// cross keeps a floor, and takes the entry after it.
func (it *iterator) cross(floor node.Witness) bool { return it.c.Keep(floor) && it.forward(floor) }

// forward takes the entry after a floor that has been kept.
func (it *iterator) forward(floor node.Witness) bool {
	c := &it.c.Cursor
	next := linked.Link(floor, 0)
	if ok := floor.Valid(); !ok || next == nil {
		return ok && it.Finish(c)
	}
	r := c.Open(next)
	return floor.Valid() && it.Take(c, r)
}

// takePrev takes the entry before the cursor's gap.
func (it *iterator) takePrev() bool {
	c := &it.c
	if c.prev.Node == c.Head {
		return c.Keep(c.prev.Witness) && it.Finish(&c.Cursor)
	}
	return it.Take(&c.Cursor, c.prev)
}

// backward crosses the gap before it.At. No link leads that way, so it takes the search
// up again from the lowest tower of its path that is before it.At: on average, the first.
func (it *iterator) backward() bool {
	c, p := &it.c, &it.path
	c.aimAt(it.Key)
	c.stop = it.At.Node
	for level, tower := range p.before[:p.levels] {
		if tower != it.At.Node {
			return c.descend(tower, max(level-1, 0), p) && it.takePrev()
		}
	}
	return c.find(p) && it.takePrev()
}

// Seek is that of mapop.Ordered.
func (l *list) Seek(t mapop.Types, tx node.Tx, from mapop.Limit, dir mapop.Direction, key, value mem.Ptr) bool {
	var it iterator
	it.start(l, mapop.Scan{Types: t, From: from.Key, Dir: dir, Key: key, Value: value})
	it.Exclusive = from.Exclusive
	return linked.Search(t, tx, key, value, func(tx node.Tx) (found, ok bool) {
		ok = it.search(tx)
		return !it.Done, ok
	})
}

// CountBetween is that of mapop.Ordered.
func (l *list) CountBetween(types mapop.Types, tx node.Tx, lo, hi mem.Ptr, limit int) int {
	var it iterator
	return mapop.CountEach(types, tx, lo, hi, limit, func(s mapop.Scan) { it.start(l, s) }, it.next)
}

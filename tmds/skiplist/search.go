package skiplist

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A cursor is a search for a gap: the place before the first tower that is not
// below some target. Its methods report false if a witness proved invalid, and the
// search must start again.
type cursor struct {
	linked.Cursor
	target

	// hitEnds says that a search which meets the target's tower need not go on to the gap.
	hitEnds bool

	prev node.Ref // the floor before the gap, not yet validated
	hit  node.Ref // the floor after it, if that is the target's; only its Node, until openHit
}

// A target is what a cursor looks for.
type target struct {
	key  mem.Ptr // nil if no keys are to be compared
	rank uint64
	tie  int // if so, how a key of that rank compares to the target

	// stop is the last tower found not to be below the target, and sign how it
	// compares. It is not compared again. So a search never passes at one level a tower
	// that stopped it at another, and ends at one gap even if the comparator lies.
	stop *node.Cell
	sign int
}

// A path is the links that cross a gap.
type path struct {
	levels int                     // how many the search went through
	before [maxHeight]*node.Cell   // at each level, the last tower before the gap
	links  [maxHeight]node.Witness // their cells, not yet validated
}

func (c *cursor) generation() *generation { return generationOf(c.Generation) }

func (c *cursor) aimAt(key mem.Ptr) {
	c.target = target{rank: c.Rank(key)}
	if !c.Exact() {
		c.key = key
	}
}

func (c *cursor) aimAtStart() { c.target = target{tie: +1} }

func (c *cursor) aimAtEnd() { c.target = target{rank: lastRank, tie: -1} }

// breakTie compares a tower of the target's rank to the target.
func (c *cursor) breakTie(tower *node.Cell) (sign int, ok bool) {
	switch {
	case tower == c.stop:
		return c.sign, true
	case c.key == nil:
		return c.tie, true
	}
	w := c.Open(tower).Witness
	sign, ok = c.Comparator()(w, c.Key(w), c.key)
	if sign >= 0 {
		c.stop, c.sign = tower, sign
	}
	return sign, ok
}

// find searches from the top, and fills in p unless that is nil. It keeps no witness.
func (c *cursor) find(p *path) bool {
	levels := int(c.generation().levels.Load())
	if p != nil {
		p.levels = levels
	}
	return c.descend(c.Head, levels-1, p)
}

// descend searches on from a level of a tower that is below the target.
//
// It validates only before it follows a link. Going down too early is harmless, and a
// write that depends on the link will find its witness invalid.
func (c *cursor) descend(tower *node.Cell, level int, p *path) bool {
	c.hit.Node = nil
	rank, ts := c.rank, c.generation().towers
	for offset := ts.offset(level); ; {
		cell := within(tower, offset)
		w, ok := c.TryOpen(cell)
		if !ok {
			w = c.Open(cell).Witness
		}
		if there := linked.Word(w); there <= rank {
			next := linked.Link(w, 0)
			if !w.Valid() || next == nil && there == cutRank {
				return false
			}
			if there < rank {
				tower = next
				continue
			}
			if next != nil {
				sign, ok := c.breakTie(next)
				switch {
				case !ok:
					return false
				case sign < 0:
					tower = next
					continue
				case sign == 0 && c.hitEnds:
					c.hit.Node = next
					return true
				case sign == 0 && level == 0:
					c.hit.Node = next
				}
			}
		}
		if p != nil {
			p.before[level], p.links[level] = tower, w
		}
		if level == 0 {
			c.prev = node.Ref{Node: tower, Witness: w}
			return true
		}
		level--
		offset = ts.offset(level)
	}
}

// openHit opens the target's floor, and reports whether it seems to be still in the list.
func (c *cursor) openHit() bool {
	c.hit = c.Open(c.hit.Node)
	return !isCut(c.hit.Witness)
}

func isCut(link node.Witness) bool {
	return linked.Word(link) == cutRank && linked.Link(link, 0) == nil
}

// lookUp finds key, copies out its value, and keeps the witness of the hit or the miss.
func (c *cursor) lookUp(l *list, t mapop.Types, tx node.Tx, key, value mem.Ptr, p *path) bool {
	if ok := c.Begin(&l.Root, t, tx); !ok || c.Generation == nil {
		return ok
	}
	c.aimAt(key)
	switch {
	case !c.find(p):
		return false
	case c.hit.Node == nil:
		return c.Keep(c.prev.Witness)
	default:
		return c.openHit() && c.Read(c.hit.Witness, nil, value)
	}
}

// ended returns the node whose witness lookUp has kept.
func (c *cursor) ended() node.Ref {
	if c.hit.Node != nil {
		return c.hit
	}
	return c.prev
}

// Locate is that of mapop.Locator.
func (l *list) Locate(t mapop.Types, key, value mem.Ptr, p *mapop.Place) bool {
	var c cursor
	c.hitEnds = true
	if !c.lookUp(l, t, node.Tx{}, key, value, nil) || c.Generation == nil {
		return false
	}
	c.Place(p, c.ended(), c.hit.Node != nil)
	return true
}

// Load is that of mapop.Structure.
func (l *list) Load(t mapop.Types, tx node.Tx, key, value mem.Ptr) bool {
	if tx.Direct() {
		if found, ok := l.loadInteger(key, value); ok {
			return found
		}
	}
	return linked.Search(t, tx, nil, value, func(tx node.Tx) (found, ok bool) {
		var c cursor
		c.hitEnds = true
		ok = c.lookUp(l, t, tx, key, value, nil)
		return c.hit.Node != nil, ok
	})
}

// loadInteger is lookUp for a direct call with an integer key that meets no writer.
func (l *list) loadInteger(key, value mem.Ptr) (found, ok bool) {
	g, root := l.PeekIntegers()
	if g == nil {
		return false, false
	}
	rank, tower, ts := g.Rank(key), g.Head, generationOf(g).towers
	for level := int(generationOf(g).levels.Load()) - 1; ; level-- {
		offset := ts.offset(level)
		w := within(tower, offset).Witness()
		for there := linked.Word(w); there <= rank; there = linked.Word(w) {
			tower = linked.Link(w, 0)
			if tower == nil || !w.Valid() {
				return false, false
			}
			if there == rank {
				w = tower.Witness()
				return true, !isCut(w) && g.Fetch(w, root, value)
			}
			w = within(tower, offset).Witness()
		}
		if level == 0 {
			return false, w.Valid() && root.Valid()
		}
	}
}

package skiplist

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/specstm"
)

// A cursor is a search for a gap: the place before the first tower that is not
// below some target. Its methods report false if a view proved invalid, and the
// search must start again.
type cursor[K, V any] struct {
	linked.Anchor[K, head[K, V]]
	target[K, V]

	levels int                                // how many the search went through
	before [maxHeight]*tower[K, V]            // at each level, the last tower before the gap
	lanes  [maxHeight]engine.View[link[K, V]] // their views, from level 1 up
	prev   spot[K, V]                         // the floor of before[0]
	equal  bool                               // the tower after the gap is the target
}

// A target is what a cursor looks for.
type target[K, V any] struct {
	key  K
	rank uint64

	// If decided, no keys are compared: tie is how one of the target's rank compares to it.
	decided bool
	tie     int

	// stop is the last tower found not to be below the target, and sign how it
	// compares. It is not compared again. So a search never passes at one level a tower
	// that stopped it at another, and ends at one gap even if the comparator lies.
	stop *tower[K, V]
	sign int
}

// A spot is a view of a floor, and a copy of it.
type spot[K, V any] struct {
	linked.Ref[floor[K, V]]
	floor[K, V]
}

// open moves s to t's floor.
func (s *spot[K, V]) open(tx engine.Tx, t *tower[K, V]) bool {
	s.Ref = linked.Open(tx, &t.floor)
	s.floor = engine.Peek(s.View.Ptr())
	return s.View.Valid()
}

// advance moves s to the next tower, which must exist.
func (s *spot[K, V]) advance(tx engine.Tx) bool {
	from := s.View
	return s.open(tx, s.next) && from.Valid()
}

// open sets c's Anchor. If that has no Generation, the list is empty.
func (c *cursor[K, V]) open(tx engine.Tx, l *list[K, V]) (ok bool) {
	c.Anchor, ok = l.root.Open(tx)
	return ok
}

func (c *cursor[K, V]) aimAt(key K) {
	rank, exact := rankOf(&c.Order, key)
	c.target = target[K, V]{key: key, rank: rank, decided: exact}
}

func (c *cursor[K, V]) aimAtStart() { c.target = target[K, V]{decided: true, tie: +1} }

func (c *cursor[K, V]) aimAtEnd() { c.target = target[K, V]{rank: lastRank, decided: true, tie: -1} }

// aimAtPrev makes the tower before the gap the target, known by its address too.
func (c *cursor[K, V]) aimAtPrev() {
	c.aimAt(c.prev.key)
	c.stop = c.before[0]
}

// breakTie compares next, which has the target's rank, to the target.
func (c *cursor[K, V]) breakTie(tx engine.Tx, next *tower[K, V]) (sign int, ok bool) {
	switch {
	case next == nil:
		return +1, true
	case next == c.stop:
		return c.sign, true
	case c.decided:
		return c.tie, true
	}
	view := next.floor.Open(tx)
	key := engine.Peek(&view.Ptr().key)
	if !view.Valid() {
		return 0, false
	}
	if sign = c.Order.Compare(key, c.key); sign >= 0 {
		c.stop, c.sign = next, sign
	}
	return sign, true
}

// find searches from the top. It keeps no witness.
func (c *cursor[K, V]) find(tx engine.Tx) bool {
	c.levels = int(c.Head.levels.Load())
	top := c.levels - 1
	return c.descend(tx, c.Head.tower, top, c.Head.tower.lane(top).Open(tx))
}

// descend searches on from a level of t, which is in the list while the view from is valid.
//
// It validates only before it follows a link. Going down too early is harmless, and a
// write that depends on the lane will find its view invalid.
func (c *cursor[K, V]) descend(tx engine.Tx, t *tower[K, V], level int, from engine.View[link[K, V]]) bool {
	direct, rank := linked.Direct(tx), c.rank
	for level > 0 {
		var view engine.View[link[K, V]]
		if direct {
			view = specstm.Open(t.lane(level))
		} else {
			view = t.lane(level).Open(tx)
		}
		if to := engine.Peek(view.Ptr()); to.rank <= rank {
			if !view.Valid() || !from.Valid() {
				return false
			}
			if to.rank < rank {
				t, from = to.next, view
				continue
			}
			sign, ok := c.breakTie(tx, to.next)
			if !ok {
				return false
			}
			if sign < 0 {
				t, from = to.next, view
				continue
			}
		}
		c.before[level], c.lanes[level] = t, view
		level--
	}
	view := t.floor.Open(tx)
	return from.Valid() && c.cross(tx, t, view)
}

// cross ends the search along the floor, from t and a view of it.
func (c *cursor[K, V]) cross(tx engine.Tx, t *tower[K, V], view engine.View[floor[K, V]]) bool {
	direct, rank := linked.Direct(tx), c.rank
	for c.equal = false; ; {
		to := engine.Peek(&view.Ptr().link)
		if to.rank > rank {
			break
		}
		if !view.Valid() {
			return false
		}
		if to.rank == rank {
			sign, ok := c.breakTie(tx, to.next)
			if !ok {
				return false
			}
			if c.equal = sign == 0; sign >= 0 {
				break
			}
		}
		from := view
		if t = to.next; direct {
			view = specstm.Open(&t.floor)
		} else {
			view = t.floor.Open(tx)
		}
		if !from.Valid() {
			return false
		}
	}
	c.before[0], c.prev.Var, c.prev.View = t, &t.floor, view
	c.prev.floor = engine.Peek(view.Ptr())
	return view.Valid()
}

// lookUp finds key, and keeps the witness of the hit or the miss. It leaves hit at
// the key's floor, or zero.
func (c *cursor[K, V]) lookUp(tx engine.Tx, l *list[K, V], key K, hit *spot[K, V]) bool {
	*hit = spot[K, V]{}
	if ok := c.open(tx, l); !ok || c.Generation == nil {
		return ok
	}
	if c.aimAt(key); !c.find(tx) {
		return false
	}
	if !c.equal {
		return c.prev.View.Keep(tx) && c.Valid()
	}
	return hit.open(tx, c.prev.next) && c.prev.View.Valid() && hit.View.Keep(tx) && c.Valid()
}

// loadIn is also the slow path of load, with the zero Tx.
func (l *list[K, V]) loadIn(tx engine.Tx, key K) (V, bool) {
	var c cursor[K, V]
	var hit spot[K, V]
	engine.Search(tx, func(tx engine.Tx) bool { return c.lookUp(tx, l, key, &hit) })
	return hit.value, hit.Var != nil
}

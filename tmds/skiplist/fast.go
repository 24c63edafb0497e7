package skiplist

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

// load is lookUp for a direct call with an integer key that meets no writer. It
// makes no call and records no path. All else it leaves to loadIn.
func (l *list[K, V]) load(key K) (value V, ok bool) {
	root := specstm.Open(&l.root.Current)
	g := engine.Peek(root.Ptr())
	if g == nil || !root.Valid() || !g.Order.IsInteger() || g.Order.Rank(key) == lastRank {
		return l.loadIn(engine.Tx{}, key)
	}
	rank := g.Order.Rank(key)
	t, level := g.Head.tower, int(g.Head.levels.Load())-1
	from := specstm.Open(t.lane(level))
lanes:
	for ; level > 0; level-- {
		for {
			view := specstm.Open(t.lane(level))
			to := engine.Peek(view.Ptr())
			if to.rank > rank {
				break
			}
			if !view.Valid() || !from.Valid() {
				return l.loadIn(engine.Tx{}, key)
			}
			if t, from = to.next, view; to.rank == rank {
				ok = true
				break lanes
			}
		}
	}
	at := specstm.Open(&t.floor)
	for valid := from.Valid(); valid; {
		if ok {
			if value = engine.Peek(&at.Ptr().value); at.Valid() && root.Valid() {
				return value, true
			}
			break
		}
		to := engine.Peek(&at.Ptr().link)
		if !at.Valid() {
			break
		}
		if to.rank > rank {
			if root.Valid() {
				return value, false
			}
			break
		}
		next := specstm.Open(&to.next.floor)
		at, valid, ok = next, at.Valid(), to.rank == rank
	}
	return l.loadIn(engine.Tx{}, key)
}

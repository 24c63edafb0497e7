package skiplist

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/order"
	"github.com/go-tmds/stm/specstm"
)

// load is lookUp for a direct call with an integer key that meets no writer. It
// makes no call and records no path. All else it leaves to loadIn.
func (l *list[K, V]) load(key K) (value V, ok bool) {
	root := specstm.Open(&l.root.Current)
	g := engine.Peek(root.Ptr())
	if g == nil || !root.Valid() || g.Order.Kind != order.Integer || g.Order.Rank(key) == lastRank {
		return l.loadIn(engine.Tx{}, key)
	}
	rank := g.Order.Rank(key)
	t, level := g.Head.tower, int(g.Head.levels.Load())-1
	from := specstm.Open(t.lane(level))
	for level > 0 {
		view := specstm.Open(t.lane(level))
		to := engine.Peek(view.Ptr())
		if !view.Valid() || !from.Valid() {
			return l.loadIn(engine.Tx{}, key)
		}
		from = view
		if to.rank > rank {
			level--
			continue
		}
		if t = to.next; to.rank == rank {
			ok = true
			break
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

package skiplist

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// A walk is a cursor that moves from entry to entry. It keeps the witnesses of those
// entries and of the gaps between them, and of nothing beyond its range.
type walk[K, V any] struct {
	cursor[K, V]
	at   spot[K, V] // the current entry, unless done
	done bool
}

// start moves to the first entry from a bound on, in direction dir.
func (w *walk[K, V]) start(tx engine.Tx, l *list[K, V], from, to *mapop.Bound[K], dir mapop.Direction) bool {
	if ok := w.open(tx, l); !ok || w.Generation == nil {
		w.done = true
		return ok
	}
	switch {
	case from.Set:
		w.aimAt(from.Key)
	case dir == mapop.Up:
		return w.at.open(tx, w.Head.tower) && w.forward(tx, to)
	default:
		w.aimAtEnd()
	}
	if !w.find(tx) {
		return false
	}
	if dir == mapop.Down && (!w.equal || from.Exclusive) {
		return w.takePrev(tx)
	}
	w.at = w.prev
	switch {
	case !w.equal:
		return w.forward(tx, to)
	case from.Exclusive:
		return w.at.advance(tx) && w.forward(tx, to)
	default:
		return w.at.advance(tx) && w.take(tx, to)
	}
}

// forward crosses the gap after w.at.
func (w *walk[K, V]) forward(tx engine.Tx, to *mapop.Bound[K]) bool {
	if !w.at.View.Keep(tx) {
		return false
	}
	if w.done = w.at.next == nil; w.done {
		return w.Valid()
	}
	return w.at.advance(tx) && w.take(tx, to)
}

// take makes w.at the current entry, unless it is not below to.
func (w *walk[K, V]) take(tx engine.Tx, to *mapop.Bound[K]) bool {
	w.done = to.Set && w.Order.Compare(w.at.key, to.Key) >= 0
	return (w.done || w.at.View.Keep(tx)) && w.Valid()
}

// takePrev makes the entry before the cursor's gap the current one.
func (w *walk[K, V]) takePrev(tx engine.Tx) bool {
	w.at, w.done = w.prev, w.before[0] == w.Head.tower
	return w.at.View.Keep(tx) && w.Valid()
}

// backward crosses the gap before w.at. No link leads that way, so it takes the search
// up again at the lowest level that passes over w.at: on average, the first.
func (w *walk[K, V]) backward(tx engine.Tx) bool {
	if w.at.Var != w.prev.Var { // the walk began on the entry after the cursor's gap
		return w.takePrev(tx)
	}
	w.aimAtPrev()
	for level := 1; level < w.levels; level++ {
		if t := w.before[level]; t != w.before[0] {
			return w.descend(tx, t, level-1, w.lanes[level]) && w.takePrev(tx)
		}
	}
	return w.find(tx) && w.takePrev(tx)
}

func (l *list[K, V]) seek(tx engine.Tx, from mapop.Bound[K], dir mapop.Direction) (key K, value V, found bool) {
	l.scan(tx, from, mapop.Bound[K]{}, dir, func(k K, v V) bool {
		key, value, found = k, v, true
		return false
	})
	return key, value, found
}

// scan searches again, for the key after the last one yielded, only when the floor
// that it stands on has changed. A transaction's own writes do not show in its views.
func (l *list[K, V]) scan(tx engine.Tx, from, to mapop.Bound[K], dir mapop.Direction, yield func(K, V) bool) {
	var w walk[K, V]
	for {
		engine.Search(tx, func(tx engine.Tx) bool { return w.start(tx, l, &from, &to, dir) })
		for edits, ok := tx.Edits(), true; ok; {
			if w.done || !yield(w.at.key, w.at.value) {
				return
			}
			switch from = mapop.Excluding(w.at.key); {
			case tx.Edits() != edits:
				ok = false
			case dir == mapop.Up:
				ok = w.forward(tx, &to)
			default:
				ok = w.backward(tx)
			}
		}
	}
}

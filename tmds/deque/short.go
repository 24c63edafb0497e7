package deque

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

// An outcome is how a short transaction ended. All but done leave the deque unchanged.
type outcome uint8

const (
	done     outcome = iota
	refused          // the deque is full, or empty
	lost             // another writer was in the way
	tooLarge         // it takes a general transaction
)

// The first steps of tryPush and tryPop are openEnd written out, without its calls
// and without waiting for a writer.

func (r *ring[T, A]) tryPush(s side, v T) outcome {
	e := specstm.Open(&r.ends[s].Var)
	cell := engine.Peek(&e.Ptr().cell)
	if !e.Valid() {
		return lost
	}
	view := specstm.Open(cell)
	h := &view.Ptr().header
	outer, tight, gap := engine.Peek(&h.outer[s]), engine.Peek(&h.tight), engine.Peek(&h.gap[s])
	if !view.Valid() || !outer {
		return lost
	}
	var guard engine.Witness
	if tight {
		var o outcome
		if guard, o = r.tryRoom(s, view); o != done {
			return o
		}
	}
	switch {
	case gap == 0:
		return tooLarge
	case specstm.Edit(view, guard, nil, 0, func(c *chunk[T, A]) { c.push(s, v) }):
		return done
	default:
		return lost
	}
}

// tryRoom counts the elements for a push at view, the tight end at s. It returns
// the other end as a witness, unless that is the same chunk.
func (r *ring[T, A]) tryRoom(s side, view engine.View[chunk[T, A]]) (guard engine.Witness, _ outcome) {
	near := engine.Peek(&view.Ptr().header)
	far := near
	if !near.outer[s.other()] {
		var o opened[T, A]
		if !r.openEnd(engine.Tx{}, s.other(), &o) {
			return guard, lost
		}
		far, guard = o.header, o.view.Witness()
	}
	switch {
	case !view.Valid():
		return guard, lost
	case r.count(near, far) >= r.limit:
		return guard, refused
	default:
		return guard, done
	}
}

func (r *ring[T, A]) tryPop(s side) (v T, _ outcome) {
	e := specstm.Open(&r.ends[s].Var)
	cell := engine.Peek(&e.Ptr().cell)
	if !e.Valid() {
		return v, lost
	}
	view := specstm.Open(cell)
	h := &view.Ptr().header
	outer, only, size := engine.Peek(&h.outer[s]), engine.Peek(&h.outer[s.other()]), engine.Peek(&h.size)
	switch {
	case !view.Valid() || !outer:
		return v, lost
	case size == 0 && only:
		return v, refused
	case size == 0:
		return v, tooLarge
	case specstm.Edit(view, engine.Witness{}, nil, 0, func(c *chunk[T, A]) { v = c.pop(s) }):
		return v, done
	default:
		return v, lost
	}
}

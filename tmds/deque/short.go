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

// peekEnd is openEnd for a short transaction. It never waits.
func (r *ring[T, A]) peekEnd(s side) (view engine.View[chunk[T, A]], h header, valid bool) {
	e := specstm.Open(&r.ends[s].Var)
	cell := engine.Peek(&e.Ptr().cell)
	if !e.Valid() {
		return view, h, false
	}
	view = specstm.Open(cell)
	h = engine.Peek(&view.Ptr().header)
	return view, h, view.Valid() && h.outer[s]
}

func (r *ring[T, A]) tryPush(s side, v T) outcome {
	view, h, valid := r.peekEnd(s)
	if !valid {
		return lost
	}
	var guard engine.Witness
	if h.tight {
		farView, far, valid := r.peekEnd(s.other())
		switch {
		case !valid || !view.Valid():
			return lost
		case r.count(h, far) >= r.limit:
			return refused
		case !h.outer[s.other()]:
			guard = farView.Witness()
		}
	}
	switch {
	case h.gap[s] == 0:
		return tooLarge
	case tryEdit(view, guard, func(c *chunk[T, A]) { c.push(s, v) }):
		return done
	default:
		return lost
	}
}

func (r *ring[T, A]) tryPop(s side) (v T, _ outcome) {
	switch view, h, valid := r.peekEnd(s); {
	case !valid:
		return v, lost
	case h.size == 0 && h.outer[s.other()]:
		return v, refused
	case h.size == 0:
		return v, tooLarge
	case tryEdit(view, engine.Witness{}, func(c *chunk[T, A]) { v = c.pop(s) }):
		return v, done
	default:
		return v, lost
	}
}

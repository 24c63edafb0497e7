package deque

import (
	"math"

	"github.com/go-tmds/stm/engine"
)

// An opened is a chunk and its header at one version.
type opened[T any, A array[T]] struct {
	cell *engine.Var[chunk[T, A]]
	view engine.View[chunk[T, A]]
	header
}

// open opens cell, and keeps no witness.
func (o *opened[T, A]) open(tx engine.Tx, cell *engine.Var[chunk[T, A]]) (valid bool) {
	o.cell, o.view = cell, cell.Open(tx)
	o.header = engine.Peek(&o.view.Ptr().header)
	return o.view.Valid()
}

// openEnd opens the end at s, and keeps it as a witness.
func (r *ring[T, A]) openEnd(tx engine.Tx, s side, o *opened[T, A]) (valid bool) {
	return o.open(tx, glance(tx, &r.ends[s].Var).cell) && o.outer[s] && o.view.Keep(tx)
}

// mustOpenEnd is openEnd in a running transaction, which ends if it keeps failing.
func (r *ring[T, A]) mustOpenEnd(tx engine.Tx, s side, o *opened[T, A]) {
	for !r.openEnd(tx, s, o) { //nolint:revive // the condition does the work
	}
}

// glance is v.Load that keeps no witness.
func glance[V any](tx engine.Tx, v *engine.Var[V]) V {
	for {
		view := v.Open(tx)
		if x := engine.Peek(view.Ptr()); view.Valid() {
			return x
		}
	}
}

// seek moves o, which is the end at s, to the chunk of the element i places further
// in, and returns that element's depth from s. It keeps the chunk as a witness, or if
// there is no such element, the other end.
func (r *ring[T, A]) seek(tx engine.Tx, s side, o *opened[T, A], i int) (depth int, found, valid bool) {
	if i < int(o.size) || o.outer[s.other()] {
		return int(o.gap[s]) + i, i < int(o.size), true
	}
	start, beyond := *o, i-int(o.size)
	number, depth := o.number+s.inward()*int64(1+beyond/r.width), beyond%r.width
	cell := glance(tx, slotOf(glance(tx, &r.index), number))
	if cell != nil && o.open(tx, cell) && o.live && o.number == number && depth < int(o.size) {
		return depth, true, o.view.Keep(tx) && start.view.Valid()
	}
	return 0, false, r.openEnd(tx, s.other(), o) && start.view.Valid() && i >= r.count(start.header, o.header)
}

func (r *ring[T, A]) at(tx engine.Tx, s side, i int) (v T, found, valid bool) {
	var o opened[T, A]
	if !r.openEnd(tx, s, &o) {
		return v, false, false
	}
	depth, found, valid := r.seek(tx, s, &o, i)
	if !found || !valid {
		return v, false, valid
	}
	return engine.Peek(&o.view.Ptr().elems[s.index(depth, r.width)]), true, o.view.Valid()
}

func (r *ring[T, A]) length(tx engine.Tx) (n int, valid bool) {
	var first, last opened[T, A]
	if !r.openEnd(tx, front, &first) || !r.openEnd(tx, back, &last) {
		return 0, false
	}
	return r.count(first.header, last.header), first.view.Valid()
}

func (r *ring[T, A]) hasRoom(tx engine.Tx, s side) bool {
	var near opened[T, A]
	r.mustOpenEnd(tx, s, &near)
	return !r.isFull(tx, s, near.header)
}

// isFull takes the header of the end at s.
func (r *ring[T, A]) isFull(tx engine.Tx, s side, near header) bool {
	if !near.tight {
		return false
	}
	var far opened[T, A]
	r.mustOpenEnd(tx, s.other(), &far)
	return r.count(near, far.header) >= r.limit
}

// outermost is a place that lies outside any element, seen from either side.
const outermost = math.MinInt64

// scan yields elements, inward from s, starting at the place from or at the first
// element beyond it. It stops at the end of a chunk or at a write, and returns the
// place to go on from. Places are numbered through all chunks, inward, so that an
// element keeps its number whatever is pushed and popped around it.
func (r *ring[T, A]) scan(tx engine.Tx, s side, from int64, yield func(T) bool) (next int64, more bool) {
	var o opened[T, A]
	r.mustOpenEnd(tx, s, &o)
	first := s.inward()*o.number*int64(r.width) + int64(o.gap[s])
	next = max(from, first)
	depth, found, valid := r.seek(tx, s, &o, int(next-first))
	if !found || !valid {
		return from, !valid
	}
	for edits := tx.Edits(); depth < int(o.gap[s]+o.size) && tx.Edits() == edits; depth++ {
		v := engine.Peek(&o.view.Ptr().elems[s.index(depth, r.width)])
		if !o.view.Valid() {
			break
		}
		if next++; !yield(v) {
			return next, false
		}
	}
	return next, true
}

// at is At from either side, in tx or direct.
func (d *Deque[T]) at(tx engine.Tx, s side, i int) (v T, found bool) {
	engine.Search(tx, func(tx engine.Tx) (valid bool) {
		st := d.root.Load(tx)
		if st == nil || i < 0 {
			var none T
			v, found = none, false
			return true
		}
		v, found, valid = st.at(tx, s, i)
		return valid
	})
	return v, found
}

// length is Len, in tx or direct.
func (d *Deque[T]) length(tx engine.Tx) (n int) {
	engine.Search(tx, func(tx engine.Tx) (valid bool) {
		n, valid = 0, true
		if st := d.root.Load(tx); st != nil {
			n, valid = st.length(tx)
		}
		return valid
	})
	return n
}

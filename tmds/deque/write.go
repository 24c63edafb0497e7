package deque

import "github.com/go-tmds/stm/engine"

func (r *ring[T, A]) push(tx engine.Tx, s side, v T) bool {
	var o opened[T, A]
	r.mustOpenEnd(tx, s, &o)
	if r.isFull(tx, s, o.header) {
		return false
	}
	c := o.cell.Modify(tx)
	if c.gap[s] == 0 {
		c = r.extend(tx, s, c)
	}
	c.push(s, v)
	return true
}

func (r *ring[T, A]) pop(tx engine.Tx, s side) (v T, ok bool) {
	var o opened[T, A]
	for {
		r.mustOpenEnd(tx, s, &o)
		if o.size != 0 {
			return o.cell.Modify(tx).pop(s), true
		}
		empty := o.cell
		switch _, found, valid := r.seek(tx, s, &o, 0); {
		case !valid:
		case !found:
			return v, false
		default:
			c := o.cell.Modify(tx)
			r.retract(tx, s, empty.Modify(tx), end[T, A]{o.cell, o.number}, c)
			r.trim(tx, s, o.number)
			return c.pop(s), true
		}
	}
}

// extend adds an empty chunk outside old, the end at s, and returns it.
func (r *ring[T, A]) extend(tx engine.Tx, s side, old *chunk[T, A]) *chunk[T, A] {
	number := old.number - s.inward()
	slots := r.index.Load(tx)
	cell := slotOf(slots, number).Load(tx)
	// The index is full if the slot has the other end. A large one counts as full a
	// slot sooner, because the other end clears that one as it retracts.
	if isLive(tx, cell) || !r.isSmall(slots) && isLive(tx, glance(tx, slotOf(slots, number-s.inward()))) {
		slots, cell = r.reindex(tx), nil
	}
	var c *chunk[T, A]
	if cell != nil {
		c = cell.Modify(tx)
	} else {
		cell = new(engine.Var[chunk[T, A]])
		c = cell.Init()
		slotOf(slots, number).Store(tx, cell)
	}
	c.header = header{number: number, live: true, tight: old.tight}
	c.gap[s], c.outer[s], old.outer[s] = uint8(r.width), true, false
	r.ends[s].Store(tx, end[T, A]{cell, number})

	if !c.tight && r.nearsBound(tx, s, slots, number) {
		r.retighten(tx, s, c)
	}
	return c
}

// nearsBound reports whether the ring may be tight now that its end at s has this
// number. It asks not where the other end is, but whether that has got as far as
// the chunk which would make the ring tight. So its witnesses are a slot and a spare
// that the other end does not touch until the deque is nearly full.
func (r *ring[T, A]) nearsBound(tx engine.Tx, s side, slots []slot[T, A], number int64) bool {
	if !r.isTight(int64(len(slots))) {
		return false
	}
	return isLive(tx, slotOf(slots, number+s.inward()*(r.tightChunks()-1)).Load(tx))
}

// retighten counts the chunks and brings the ends' flags up to date. c is the end at s.
func (r *ring[T, A]) retighten(tx engine.Tx, s side, c *chunk[T, A]) {
	far := r.ends[s.other()].Load(tx)
	if tight := r.isTight(span(c.number, far.number)); tight != c.tight {
		c.tight, far.cell.Modify(tx).tight = tight, tight
	}
}

// retract makes a spare of old, the empty end at s. The new end is to, with the payload c.
func (r *ring[T, A]) retract(tx engine.Tx, s side, old *chunk[T, A], to end[T, A], c *chunk[T, A]) {
	c.outer[s], c.tight = true, old.tight
	old.header = header{}
	r.ends[s].Store(tx, to)
	if c.tight {
		r.retighten(tx, s, c)
	}
}

// trim gives memory back once the end at s has retracted to this number.
//
// It keeps neither the index nor the other end as a witness, so that growth there
// does not re-run a pop here. What it misses by that is only spares and slots, and
// goes with the next index.
func (r *ring[T, A]) trim(tx engine.Tx, s side, number int64) {
	slots := glance(tx, &r.index)
	if r.isSmall(slots) {
		return
	}
	if span(number, glance(tx, &r.ends[s.other()].Var).number) <= int64(len(slots)/8) {
		r.reindex(tx)
		return
	}
	beyond := slotOf(slots, number-2*s.inward()) // one spare is enough
	if cell := beyond.Load(tx); cell != nil && !isLive(tx, cell) {
		beyond.Store(tx, nil)
	}
}

// reindex replaces the index with one that suits the live chunks, and drops the spares.
func (r *ring[T, A]) reindex(tx engine.Tx) []slot[T, A] {
	old := r.index.Load(tx)
	first, last := r.ends[front].Load(tx).number, r.ends[back].Load(tx).number
	slots := newSlots[T, A](int(span(first, last)))
	for n := first; n <= last; n++ {
		*slotOf(slots, n).Init() = slotOf(old, n).Load(tx)
	}
	r.index.Store(tx, slots)
	return slots
}

// discard leaves the ring without ends, which fails whoever still works on it.
func (r *ring[T, A]) discard(tx engine.Tx) {
	for s := range r.ends {
		r.ends[s].Load(tx).cell.Modify(tx).header = header{}
	}
}

// isLive reports whether cell, the content of a slot, is a live chunk. It keeps a
// spare as a witness, but not a live chunk: that may be the other end, whose every
// write would then be a conflict. So only false can be relied on.
func isLive[T any, A array[T]](tx engine.Tx, cell *engine.Var[chunk[T, A]]) bool {
	for cell != nil {
		var o opened[T, A]
		if o.open(tx, cell) && (o.live || o.view.Keep(tx)) {
			return o.live
		}
	}
	return false
}

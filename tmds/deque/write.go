package deque

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// A move is a push or a pop at one end.
type move uint8

const (
	atFront = move(front)
	atBack  = move(back)
	adds    = move(2) // it is a push
	waits   = move(4) // while it would be refused
)

func (m move) side() side { return side(m & 1) }

func (m move) edit() core.Edit {
	if m&adds != 0 {
		return edit(opPush, m.side())
	}
	return edit(opPop, m.side())
}

// survey looks whether m can be made.
func (l *look) survey(tx core.Tx, d *state, m move) outcome {
	if m&adds != 0 {
		return l.room(tx, d, m.side())
	}
	return l.find(tx, d, m.side(), 0)
}

// lines returns the queue in which m waits, and the one whose waiters it may let go on.
func (d *state) lines(m move) (own, opposite *core.Queue) {
	if m&adds != 0 {
		return &d.putters, &d.takers
	}
	return &d.takers, &d.putters
}

// move makes m in tx, from v or to v. t is the element type. It never returns lost, nor
// refused if m waits.
func (d *state) move(tx core.Tx, m move, t reflect.Type, v ref) outcome {
	tx.CheckWrite()
	own, opposite := d.lines(m)
	if tx.Adopts() && d.moveAtHand(tx, m, v, own) {
		if m&adds != 0 || d.limit != 0 {
			opposite.ServeAfter(tx)
		}
		return done
	}
	for {
		var l look
		switch o := l.survey(tx, d, m); {
		case o == lost:
		case o == refused && m&waits != 0:
			core.Await(tx, own, condition{d, m})
		case o != done:
			if l.keep(tx) {
				return o
			}
		case own.Owed() && own.GiveWay(tx):
		case m&adds != 0:
			if l.keep(tx) {
				d.push(tx, &l, m.side(), t, v)
				opposite.ServeAfter(tx)
				return done
			}
		case l.read(tx, m.side(), 0, v):
			if l.ring.pop(tx, &l, m.side()); d.limit != 0 {
				opposite.ServeAfter(tx)
			}
			return done
		}
	}
}

// moveAtHand is the transaction's copy of try.
func (d *state) moveAtHand(tx core.Tx, m move, v ref, line *core.Queue) bool {
	s := m.side()
	root, r := d.root.Glance(), core.Peek(&d.root.payload.ring)
	if !root.Valid() || r == nil {
		return false
	}
	e := r.end(s)
	way, cell := e.Glance(), core.Peek(&e.payload.cell)
	if !way.Valid() {
		return false
	}
	w, h := cell.Glance(), core.Peek(headerAt(cell.Payload()))
	if !w.Valid() || !h.has(s.end()) || line.Owed() {
		return false
	}
	newest := max(root.Date(), way.Date(), w.Date())
	if m&adds != 0 {
		if size := int(h.size); size == r.width || h.has(isClosed) ||
			h.has(isTight) && (!h.has(isAlone) || size == r.limit) || !tx.AdoptEnd(w, newest) {
			return false
		}
		r.elem.Copy(r.place(tx.Defer(w, r.chunk, edit(opPush, s), core.Anything), 0), v)
		return true
	}
	if h.size == 0 {
		return false
	}
	if r.elem.Peek(v, r.place(w.Payload(), r.slot(h.position(s, 0)))); !w.Valid() || !tx.AdoptEnd(w, newest) {
		r.elem.Clear(v)
		return false
	}
	tx.Note(w, r.chunk, edit(opPop, s), core.Anything)
	return true
}

// mustMove is move for a caller that has no result to report a closed deque with.
func (d *state) mustMove(tx core.Tx, m move, t reflect.Type, v ref) {
	if d.move(tx, m|waits, t, v) == closed {
		tx.Fail(ErrClosed)
	}
}

// push follows a look that found room, and was kept.
func (d *state) push(tx core.Tx, l *look, s side, t reflect.Type, v ref) {
	switch r, c := l.ring, &l.near; {
	case r == nil:
		k := kindOf(t, d.limit)
		store(tx, &d.root, rootLayout, root{ring: newRing(k, d.limit, k.newChunk(header{flags: isLive}, s, v))})
	case int(c.size) < r.width:
		r.write(tx, c, edit(opPush, s), v)
	default:
		r.extend(tx, s, c, v)
	}
}

// pop follows a look that found an element, and was kept.
func (r *ring) pop(tx core.Tx, l *look, s side) {
	c := l.holder()
	if c == &l.near {
		r.write(tx, c, edit(opPop, s), nil)
		return
	}
	// The end is empty. It becomes a spare, and c the end.
	c.flags |= s.end() | l.near.flags&isClosed
	c.set(isTight, l.near.has(isTight) && r.retighten(tx, s, c.number, c.cell, true))
	l.near.header = header{}
	r.writeHeader(tx, &l.near)
	r.write(tx, c, edit(opHeader|opPop, s), nil)
	store(tx, r.end(s), endLayout, end{c.cell, c.number})
	r.trim(tx, s, c.number)
}

// extend adds a chunk with v outside old, the full end at s.
func (r *ring) extend(tx core.Tx, s side, old *opened, v ref) {
	x := r.indexBeyond(tx, s, &old.header)
	h := header{number: old.number - s.inward(), first: old.first + int64(s)*int64(r.width)}
	if !old.has(isTight) && r.nearsBound(tx, s, x, h.number) {
		old.set(isTight, r.retighten(tx, s, h.number, old.cell, false))
	}
	h.flags = isLive | s.end() | old.flags&isTight
	old.flags &^= s.end()
	r.writeHeader(tx, old)

	cell := load(tx, x.slot(h.number))
	if cell == nil {
		cell = r.newChunk(h, s, v)
		store(tx, x.slot(h.number), slotLayout, cell)
	} else {
		var spare opened
		spare.mustKeep(tx, cell)
		spare.header = h
		r.write(tx, &spare, edit(opHeader|opPush, s), v)
	}
	store(tx, r.end(s), endLayout, end{cell, h.number})
}

// nearsBound reports whether the ring may be tight once its end at s has this
// number. It asks not where the other end is, but whether that has got as far as
// the chunk which would make the ring tight. So its witnesses are a slot and a spare
// that the other end does not touch until the deque is nearly full.
func (r *ring) nearsBound(tx core.Tx, s side, x *index, number int64) bool {
	return r.tightAt(int64(len(x.slots))) && holdsLive(tx, load(tx, x.slot(number+s.inward()*(r.tightChunks()-1))))
}

// retighten reports whether the ring is tight once its end at s has this number. If it was
// otherwise, it tells the other end, unless that is the chunk which the caller will write.
func (r *ring) retighten(tx core.Tx, s side, number int64, callers *core.Cell, was bool) (tight bool) {
	far := load(tx, r.end(s.other()))
	if tight = r.tightAt(span(number, far.number)); tight != was && far.cell != callers {
		var o opened
		o.mustKeep(tx, far.cell)
		o.set(isTight, tight)
		r.writeHeader(tx, &o)
	}
	return tight
}

// set replaces the element i places from the front by v.
func (d *state) set(tx core.Tx, i int, v ref) bool {
	for tx.CheckWrite(); i >= 0; {
		var l look
		if o := l.find(tx, d, front, i); o != lost && l.keep(tx) {
			if o == done {
				l.ring.write(tx, l.holder(), core.Edit{Op: opSet, Slot: l.ring.slot(l.near.position(front, i))}, v)
			}
			return o == done
		}
	}
	return false
}

// clear leaves the ring without ends, which fails whoever still works on it.
func (d *state) clear(tx core.Tx) {
	tx.CheckWrite()
	if top := load(tx, &d.root); top.ring != nil {
		top.ring.editEnds(tx, func(header) header { return header{} })
		store(tx, &d.root, rootLayout, root{closed: top.closed})
		d.putters.ServeAfter(tx)
	}
}

func (d *state) close(tx core.Tx) {
	tx.CheckWrite()
	top := load(tx, &d.root)
	if top.closed {
		return
	}
	if top.ring != nil {
		top.ring.editEnds(tx, func(h header) header { h.flags |= isClosed; return h })
	}
	store(tx, &d.root, rootLayout, root{top.ring, true})
	d.takers.ServeAfter(tx)
	d.putters.ServeAfter(tx)
}

// editEnds replaces the header of each end by f's result.
func (r *ring) editEnds(tx core.Tx, f func(header) header) {
	var o opened
	for s := range side(2) {
		if cell := load(tx, r.end(s)).cell; cell != o.cell {
			o.mustKeep(tx, cell)
			o.header = f(o.header)
			r.writeHeader(tx, &o)
		}
	}
}

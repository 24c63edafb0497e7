package deque

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/node"
)

// A move is a push or a pop at one end.
type move uint8

const (
	atFront = move(front)
	atBack  = move(back)
	adds    = move(2) // it is a push
	waits   = move(4) // while it would be refused
	leads   = move(8) // it is first in its wait queue, and gives way to nobody
)

func (m move) side() side { return side(m & 1) }

// survey looks whether m can be made.
func (l *search) survey(tx node.Tx, d *state, m move) outcome {
	if m&adds != 0 {
		return l.room(tx, d, m.side())
	}
	return l.find(tx, d, m.side(), 0)
}

// queues returns the queue in which m waits, and the one whose waiters it may let go on.
func (d *state) queues(m move) (own, opposite *node.Queue) {
	if m&adds != 0 {
		return &d.putters, &d.takers
	}
	return &d.takers, &d.putters
}

// move makes m in tx, from v or to v. t is the element type. It never returns lost, nor
// refused if m waits.
func (d *state) move(tx node.Tx, m move, t reflect.Type, v ref) outcome {
	tx.CheckWrite()
	_, opposite := d.queues(m)
	o := lost
	if tx.Adopts() {
		o = d.try(tx, m, v)
	}
	if o != done {
		node.Search(tx, func(tx node.Tx) bool {
			o = d.moveSearching(tx, m, t, v)
			return o != lost
		})
	}
	if o != done {
		return o
	}
	if m&adds != 0 || d.limit != 0 {
		tx.ServeAfter(opposite)
	}
	if m&adds == 0 {
		tx.Advance(d, 1)
	}
	return done
}

// moveSearching is one try at move, in any state.
func (d *state) moveSearching(tx node.Tx, m move, t reflect.Type, v ref) outcome {
	own, _ := d.queues(m)
	var l search
	switch o := l.survey(tx, d, m); {
	case o == lost:
	case o == refused && m&waits != 0:
		tx.Await(own, condition{d, m})
	case o != done:
		if l.keep() {
			return o
		}
	case own.Owed() && tx.GiveWay(own):
	case m&adds != 0:
		if l.keep() {
			d.push(tx, &l, m.side(), t, v)
			return done
		}
	case l.read(m.side(), 0, v):
		l.ring.pop(tx, &l, m.side())
		return done
	}
	return lost
}

// mustMove is move for a caller that has no result to report a closed deque with.
func (d *state) mustMove(tx node.Tx, m move, t reflect.Type, v ref) {
	if d.move(tx, m|waits, t, v) == closed {
		tx.Fail(ErrClosed)
	}
}

// push follows a search that found room, and was kept.
func (d *state) push(tx node.Tx, l *search, s side, t reflect.Type, v ref) {
	switch r, c := l.ring, &l.near; {
	case r == nil:
		k := kindOf(t, d.limit)
		node.Store(tx, &d.root, root{ring: newRing(k, d.limit, k.newChunk(header{flags: isLive}, s, v))})
	case int(c.size) < r.width:
		r.write(tx, c, edit(opPush, s), v)
	default:
		r.extend(tx, s, c, v)
	}
}

// pop follows a search that found an element, and was kept.
func (r *ring) pop(tx node.Tx, l *search, s side) {
	c := l.holder()
	if c == &l.near {
		r.write(tx, c, edit(opPop, s), nil)
		return
	}
	// The end is empty. It becomes a spare, and c the end.
	c.flags |= s.end() | l.near.flags&isClosed
	c.set(isTight, l.near.has(isTight) && r.retighten(tx, s, c.number, c.Node, true))
	l.near.header = header{}
	r.writeHeader(tx, &l.near)
	r.write(tx, c, edit(opHeader|opPop, s), nil)
	node.Store(tx, r.end(s), end{c.Node, c.number})
	r.trim(tx, s, c.number)
}

// extend adds a chunk with v outside old, the full end at s.
func (r *ring) extend(tx node.Tx, s side, old *opened, v ref) {
	x := r.indexBeyond(tx, s, &old.header)
	h := header{number: old.number - s.inward(), first: old.first + int64(s)*int64(r.width)}
	if !old.has(isTight) && r.nearsBound(tx, s, x, h.number) {
		old.set(isTight, r.retighten(tx, s, h.number, old.Node, false))
	}
	h.flags = isLive | s.end() | old.flags&isTight
	old.flags &^= s.end()
	r.writeHeader(tx, old)

	cell := node.Load(tx, x.slot(h.number))
	if cell == nil {
		cell = r.newChunk(h, s, v)
		node.Store(tx, x.slot(h.number), cell)
	} else {
		var spare opened
		spare.mustKeep(tx, cell)
		spare.header = h
		r.write(tx, &spare, edit(opHeader|opPush, s), v)
	}
	node.Store(tx, r.end(s), end{cell, h.number})
}

// nearsBound reports whether the ring may be tight once its end at s has this
// number. It asks not where the other end is, but whether that has got as far as
// the chunk which would make the ring tight. So its witnesses are a slot and a spare
// that the other end does not touch until the deque is nearly full.
func (r *ring) nearsBound(tx node.Tx, s side, x *index, number int64) bool {
	return r.tightAt(int64(len(x.slots))) && holdsLive(tx, node.Load(tx, x.slot(number+s.inward()*(r.tightChunks()-1))))
}

// retighten reports whether the ring is tight once its end at s has this number. If it was
// otherwise, it tells the other end, unless that is the chunk which the caller will write.
func (r *ring) retighten(tx node.Tx, s side, number int64, callers *node.Cell, was bool) (tight bool) {
	far := node.Load(tx, r.end(s.other()))
	tight = r.tightAt(span(number, far.number))
	if tight != was && far.cell != callers {
		var o opened
		o.mustKeep(tx, far.cell)
		o.set(isTight, tight)
		r.writeHeader(tx, &o)
	}
	return tight
}

// set replaces the element i places from the front by v.
func (d *state) set(tx node.Tx, i int, v ref) bool {
	tx.CheckWrite()
	if i < 0 {
		return false
	}
	var l search
	var o outcome
	node.Search(tx, func(tx node.Tx) bool {
		o = l.find(tx, d, front, i)
		return o != lost && l.keep()
	})
	if o == done {
		l.ring.write(tx, l.holder(), node.Edit{Op: opSet, Slot: l.ring.slot(l.near.position(front, i))}, v)
	}
	return o == done
}

// clear leaves the ring without ends, which fails whoever still works on it.
func (d *state) clear(tx node.Tx) {
	tx.CheckWrite()
	if top := node.Load(tx, &d.root); top.ring != nil {
		top.ring.editEnds(tx, func(header) header { return header{} })
		node.Store(tx, &d.root, root{closed: top.closed})
		tx.ServeAfter(&d.putters)
	}
}

func (d *state) close(tx node.Tx) {
	tx.CheckWrite()
	top := node.Load(tx, &d.root)
	if top.closed {
		return
	}
	if top.ring != nil {
		top.ring.editEnds(tx, func(h header) header { h.flags |= isClosed; return h })
	}
	node.Store(tx, &d.root, root{top.ring, true})
	tx.ServeAfter(&d.takers)
	tx.ServeAfter(&d.putters)
}

// editEnds replaces the header of each end by f's result.
func (r *ring) editEnds(tx node.Tx, f func(header) header) {
	var o opened
	for s := range side(2) {
		if cell := node.Load(tx, r.end(s)).cell; cell != o.Node {
			o.mustKeep(tx, cell)
			o.header = f(o.header)
			r.writeHeader(tx, &o)
		}
	}
}

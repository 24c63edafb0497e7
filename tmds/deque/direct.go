package deque

import (
	"context"
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A direct push or pop is a short transaction on the chunk at its end. It becomes a
// general one to move that end, and when it keeps losing.

// A backoff, in cycles, lets the winner commit a run of elements with the chunk in its own cache:
// a few times as many as the bound allows, or enough to part the two ends.
const (
	elementCycles = 2048
	longestRun    = wide / 2
)

// try makes m in one chunk. In a direct call that is a short transaction, and a general one adopts its
// witness.
//
// The header of the end settles most moves. try reads only that, and does not wait if it is locked.
func (d *state) try(tx node.Tx, m move, v ref) outcome {
	var write node.Write
	s := m.side()
	root, r := d.root.Witness(), mem.Peek(&d.root.Value.ring)
	if !root.Valid() || r == nil {
		return d.trySearching(tx, m)
	}
	e := r.end(s)
	way, cell := e.Witness(), mem.Peek(&e.Value.cell)
	if !way.Valid() {
		return lost
	}
	w, h := cell.Witness(), mem.Peek(headerAt(cell.Payload()))
	switch size, f := int(h.size), h.flags; {
	case !w.Valid() || f&s.end() == 0:
		return lost
	case m&adds == 0 && size != 0: // an element is at hand
	case f&(isAlone|isClosed) == isAlone && (m&adds == 0 || f&isTight != 0 && size == r.limit):
		return refused // the only chunk is empty, or at the bound
	case m&adds != 0 && size == r.width && f&(isTight|isClosed) == 0:
		return tooLarge // there is room, but in another chunk
	case m&adds == 0 || size == r.width || f&isClosed != 0:
		return d.trySearching(tx, m)
	case f&(isTight|isAlone) == isTight|s.end(): // whether there is room depends on the other end
		far, o := d.roomBesides(tx, w, s)
		if o != done {
			return o
		}
		write.Guard = far
	}
	// The wait queue is asked after w was taken, so that no newer element or room is.
	if m&adds != 0 {
		if d.putters.Owed() && m&leads == 0 {
			return behind
		}
		write.Edit, write.Y = edit(opPush, s), mem.Lend(v)
	} else {
		if d.takers.Owed() && m&leads == 0 {
			return behind
		}
		write.Edit = edit(opPop, s)
		if r.word {
			mem.PeekTo(wordOf(v), r.wordAt(w.Payload(), h.position(s, 0)))
		} else {
			r.elem.Peek(v, r.place(w.Payload(), r.slot(h.position(s, 0))))
		}
	}
	write.At, write.Layout = node.RefTo(w), r.chunk
	if tx.Direct() || w.Valid() && tx.Adopt(node.Witness{}, w, node.Seen{}.With(root).With(way).With(w), node.AnyKey, -1) {
		if tx.Write(&write) {
			return done
		}
	}
	if m&adds == 0 {
		r.elem.Clear(v)
	}
	return lost
}

// roomBesides looks whether the end at s, which w shows, has room under the bound. It returns the
// witness of the other end.
func (d *state) roomBesides(tx node.Tx, w node.Witness, s side) (far node.Witness, o outcome) {
	if !tx.Direct() {
		return far, tooLarge
	}
	var l search
	o = l.room(tx, d, s)
	if o == lost || l.near.Witness != w || !l.keep() {
		return far, lost
	}
	return l.far.Witness, o
}

// trySearching is try for a move that the end's chunk cannot take. Unless that is refused, it takes
// a general transaction.
func (d *state) trySearching(tx node.Tx, m move) outcome {
	if !tx.Direct() {
		return tooLarge
	}
	var l search
	switch o := l.survey(tx, d, m); {
	case o == done:
		return tooLarge
	case o == lost || !l.keep():
		return lost
	default:
		return o
	}
}

// call makes m as a direct call that has no context.
func (d *state) call(m move, t reflect.Type, v ref) outcome {
	o := d.try(node.Tx{}, m, v)
	if o != done {
		return d.finish(noContext, m, t, v, o)
	}
	_, opposite := d.queues(m)
	opposite.Serve()
	return done
}

// finish completes a direct call whose first try ended with o. ctx may be nil.
func (d *state) finish(ctx context.Context, m move, t reflect.Type, v ref, o outcome) outcome {
	if o != done {
		o = d.persist(ctx, m, t, v, o)
	}
	if o == refused && m&waits != 0 {
		o = d.wait(ctx, m, t, v)
	}
	if o == done {
		_, opposite := d.queues(m)
		opposite.Serve()
	}
	return o
}

// persist follows a first try that ended with o, until the move is made or refused.
func (d *state) persist(ctx context.Context, m move, t reflect.Type, v ref, o outcome) outcome {
	own, _ := d.queues(m)
	settled := node.Repeat(func() bool {
		switch o {
		case lost:
			d.backOff()
		case behind:
			own.Serve()
		default:
			return true
		}
		o = d.try(node.Tx{}, m, v)
		return o != lost && o != behind
	})
	if !settled || o == tooLarge {
		err := node.RunContext(ctx, func(tx node.Tx) { o = d.move(tx, m&^waits, t, v) })
		o = settle(m, t, v, o, err)
	}
	return o
}

// settle returns the outcome of a general transaction whose last attempt had o.
func settle(m move, t reflect.Type, v ref, o outcome, err error) outcome {
	if err != nil {
		o = cancelled
	}
	if o != done && m&adds == 0 {
		node.LayoutOf(t).Clear(v) // an attempt that was undone may have filled it
	}
	return o
}

func (d *state) backOff() {
	run := longestRun
	if d.limit != 0 && d.limit < run {
		run = d.limit + 2
	}
	node.Pause(run * elementCycles)
}

// await is call for a method that takes a context and returns an error.
func (d *state) await(ctx context.Context, m move, t reflect.Type, v ref) error {
	if ctx == nil {
		panic("tmds: nil Context; pass context.Background()")
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	m |= waits
	switch d.finish(ctx, m, t, v, d.try(node.Tx{}, m, v)) {
	case done:
		return nil
	case closed:
		return ErrClosed
	default:
		return ctx.Err()
	}
}

// noContext is that of the methods which take none.
var noContext context.Context

// atOnce is call for a method that does not wait, and reports whether it made m.
func (d *state) atOnce(m move, t reflect.Type, v ref) bool { return d.call(m, t, v) == done }

// mustPush is call for a push that has no result.
func (d *state) mustPush(m move, t reflect.Type, v ref) {
	if d.call(m|adds|waits, t, v) == closed {
		panic(ErrClosed)
	}
}

// The rare writes are general transactions.

func (d *state) clearDirect() { node.Run(d.clear) }
func (d *state) closeDirect() { node.Run(d.close) }

func (d *state) setDirect(i int, v ref) (ok bool) {
	node.Run(func(tx node.Tx) { ok = d.set(tx, i, v) })
	return ok
}

package deque

import (
	"context"
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A direct push or pop is a short transaction on the chunk at its end. It becomes a
// general one to move that end, and when it keeps losing.

const (
	// shortTries is how often a call may lose before it needs a general
	// transaction's defences against starvation.
	shortTries = 5

	// A backoff, in cycles, lets the winner commit a run of elements with the chunk in its
	// own cache: a few times as many as the bound allows, or enough to part the two ends.
	elementCycles = 2048
	longestRun    = wide / 2
)

// try makes m by a short transaction, unless line, which may be nil, has somebody to go first.
//
// Most moves are settled by the end's header alone. Reading just that, and not taking a
// look, makes a call about a quarter faster.
func (d *state) try(m move, v ref, line *core.Queue) outcome {
	s := m.side()
	w, r := d.root.Glance(), core.Peek(&d.root.payload.ring)
	if !w.Valid() || r == nil {
		return d.tryLooking(m, v, line)
	}
	e := r.end(s)
	w, cell := e.Glance(), core.Peek(&e.payload.cell)
	if !w.Valid() {
		return lost
	}
	w, h := cell.Glance(), core.Peek(headerAt(cell.Payload()))
	switch size, f := int(h.size), h.flags; {
	case !w.Valid() || f&s.end() == 0:
		return lost
	case m&adds == 0 && size != 0: // an element is at hand
	case f&(isAlone|isClosed) == isAlone && (m&adds == 0 || f&isTight != 0 && size == r.limit):
		return refused // the only chunk is empty, or at the bound
	case m&adds == 0 || size == r.width || f&isClosed != 0 || f&(isTight|isAlone) == isTight|s.end():
		return d.tryLooking(m, v, line) // it depends on another chunk, or the deque is closed
	}
	if line != nil && line.Owed() { // after w, as in commit
		return behind
	}
	version := d.dating.LockAlone(w)
	if version == 0 {
		return r.commit(w, core.Witness{}, m, v, line)
	}
	switch payload := cell.Payload(); {
	case !r.word:
		r.apply(payload, m.edit(), v)
	case m&adds != 0: // these two copies of apply make a call about a seventh faster
		*r.wordAt(payload, headerAt(payload).grow(s)) = *wordOf(v)
	default:
		*wordOf(v) = *r.wordAt(payload, headerAt(payload).shrink(s))
	}
	cell.Publish(version, core.Anything)
	return done
}

// tryLooking is try for any state. It waits for a cell that is locked.
func (d *state) tryLooking(m move, v ref, line *core.Queue) outcome {
	var l look
	var direct core.Tx
	switch o := l.survey(direct, d, m); {
	case o == lost || o != done && !l.keep(direct):
		return lost
	case o != done:
		return o
	case l.ring == nil || m&adds != 0 && int(l.near.size) == l.ring.width || m&adds == 0 && l.near.size == 0:
		return tooLarge
	}
	return l.ring.commit(l.near.view, l.far.view, m, v, line)
}

// commit makes m in the chunk that w shows, if that and guard are unchanged.
func (k *kind) commit(w, guard core.Witness, m move, v ref, line *core.Queue) outcome {
	if line != nil && line.Owed() { // after w, so that no newer element or room is taken
		return behind
	}
	version := w.Lock(k.chunk, guard, nil, 0) // the move takes effect here
	if version == 0 {
		return lost
	}
	k.apply(w.Payload(), m.edit(), v)
	w.Cell().Publish(version, core.Anything)
	return done
}

// call makes m as a direct call. ctx may be nil.
func (d *state) call(ctx context.Context, m move, t reflect.Type, v ref) outcome {
	if park.Err(ctx) != nil {
		return cancelled
	}
	own, opposite := d.lines(m)
	o := d.try(m, v, own)
	if o != done {
		if o = d.persist(ctx, m, t, v, o); o == refused && m&waits != 0 {
			o = d.wait(ctx, m, t, v)
		}
	}
	if o == done {
		opposite.Serve()
	}
	return o
}

// persist follows a first try that ended with o, until the move is made or refused.
func (d *state) persist(ctx context.Context, m move, t reflect.Type, v ref, o outcome) outcome {
	own, _ := d.lines(m)
	for tries := 1; tries < shortTries && (o == lost || o == behind); tries++ {
		if o == lost {
			d.backOff()
		} else {
			own.Serve()
		}
		o = d.try(m, v, own)
	}
	if o == lost || o == behind || o == tooLarge {
		err := core.RunContext(ctx, func(tx core.Tx) { o = d.move(tx, m&^waits, t, v) })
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
		core.LayoutOf(t).Clear(v) // an attempt that was undone may have filled it
	}
	return o
}

func (d *state) backOff() {
	run := longestRun
	if d.limit != 0 && d.limit < run {
		run = d.limit + 2
	}
	park.Spin(run * elementCycles)
}

// await is call for a method that takes a context and returns an error.
func (d *state) await(ctx context.Context, m move, t reflect.Type, v ref) error {
	if ctx == nil {
		panic("tmds: nil Context; pass context.Background()")
	}
	switch d.call(ctx, m|waits, t, v) {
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
func (d *state) atOnce(m move, t reflect.Type, v ref) bool { return d.call(noContext, m, t, v) == done }

// mustPush is call for a push that has no result.
func (d *state) mustPush(m move, t reflect.Type, v ref) {
	if d.call(noContext, m|adds|waits, t, v) == closed {
		panic(ErrClosed)
	}
}

// The rare writes are general transactions.

func (d *state) clearDirect() { core.Run(d.clear) }
func (d *state) closeDirect() { core.Run(d.close) }

func (d *state) setDirect(i int, v ref) (ok bool) {
	core.Run(func(tx core.Tx) { ok = d.set(tx, i, v) })
	return ok
}

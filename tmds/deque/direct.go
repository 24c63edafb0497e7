package deque

import (
	"context"
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A direct push or pop is a short transaction on the chunk at its end. It becomes a
// general one to move that end, and when it keeps losing.
//
// One that has to wait leaves a request in its queue and sleeps. Whoever makes the move
// possible then makes it, as an ordinary short transaction within the sleeper's call, and
// wakes the sleeper with the result. So a hand-off needs no protocol of its own.

const (
	// shortTries is how often a call may lose before it needs a general
	// transaction's defences against starvation.
	shortTries = 5

	// A backoff, in cycles, lets the winner commit a run of elements with the chunk in
	// its own cache: as many as the bound allows, or enough to part the two ends.
	elementCycles = 128
	longestRun    = 2 * wide
)

// try makes m by a short transaction, unless line, which may be nil, has somebody to go first.
func (d *state) try(m move, v ref, line *core.Queue) outcome {
	var l look
	var direct core.Tx
	o, c, s := l.survey(direct, d, m), &l.near, m.side()
	r := l.ring
	switch {
	case o == lost || o != done && !l.keep(direct):
		return lost
	case o != done:
		return o
	case line != nil && line.Owed(): // after the look, so that no newer element or room is taken
		return behind
	case r == nil || m&adds != 0 && int(c.size) == r.width || m&adds == 0 && c.size == 0:
		return tooLarge
	}
	var guard core.Witness
	if l.far.cell != nil {
		guard = l.far.view
	}
	version := c.view.Lock(r.chunk, guard, nil, 0) // the move takes effect here
	if version == 0 {
		return lost
	}
	payload := c.cell.Payload()
	if h := headerAt(payload); m&adds != 0 {
		r.elem.Copy(r.place(payload, r.slot(h.grow(s))), v)
	} else {
		place := r.place(payload, r.slot(h.shrink(s)))
		if r.elem.Copy(v, place); r.elem.HasPointers() {
			r.elem.Clear(place)
		}
	}
	c.cell.Publish(version, core.Anything)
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
		o = d.persist(ctx, m, t, v, o)
	}
	if o == done {
		opposite.Serve()
	}
	return o
}

// persist is the rest of a call whose first try ended with o.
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
	if o == refused && m&waits != 0 {
		return d.wait(ctx, m, t, v)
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

// A request is a move that a sleeper wants made.
type request struct {
	core.Request
	d       *state
	m       move
	v       ref // on the heap, since the sleeper's stack may move
	outcome outcome
}

// Try makes the move for the sleeper.
func (r *request) Try() core.Verdict {
	for range shortTries {
		switch r.outcome = r.d.try(r.m, r.v, nil); r.outcome {
		case done, closed:
			return core.Served
		case refused:
			return core.Blocked
		case tooLarge:
			return core.Declined
		}
	}
	return core.Declined
}

// wait is the rest of a call that has been refused.
func (d *state) wait(ctx context.Context, m move, t reflect.Type, v ref) outcome {
	k := d.kind(t)
	r, ok := k.requests.Get().(*request)
	if !ok {
		r = &request{v: k.newArray(1)}
	}
	if r.d, r.m = d, m; m&adds != 0 {
		k.elem.Copy(r.v, v)
	}
	var o outcome
	if own, _ := d.lines(m); !r.Wait(ctx, own, r) {
		err := r.Run(ctx, func(tx core.Tx) { o = d.move(tx, m, t, v) })
		o = settle(m, t, v, o, err)
	} else if o = r.outcome; o == done && m&adds == 0 {
		k.elem.Copy(v, r.v)
	}
	if r.d = nil; k.elem.HasPointers() {
		k.elem.Clear(r.v)
	}
	k.requests.Put(r)
	return o
}

// kind returns that of d's chunks, whose elements are of type t.
func (d *state) kind(t reflect.Type) *kind {
	if r := load(core.Tx{}, &d.root).ring; r != nil {
		return r.kind
	}
	return kindOf(t, d.limit)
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

// mustPush is call for a push that has no result.
func (d *state) mustPush(m move, t reflect.Type, v ref) {
	if d.call(nil, m|adds|waits, t, v) == closed {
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

package deque

import (
	"context"
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// A direct call that has to wait leaves a request in its queue and sleeps. Whoever makes the
// move possible then makes it, as an ordinary short transaction within the sleeper's call, and
// wakes the sleeper with the result. So a hand-off needs no protocol of its own. A move that
// takes more than a short transaction is left to the sleeper, who keeps its place in line.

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
	r.outcome = r.d.try(r.m, r.v, nil)
	for tries := 1; r.outcome == lost && tries < shortTries; tries++ {
		r.outcome = r.d.tryLooking(r.m, r.v, nil)
	}
	switch r.outcome {
	case done, closed:
		return core.Served
	case refused:
		return core.Blocked
	default:
		return core.Declined
	}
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

// A deque has two conditions, "not empty" and "not full", and closing makes both hold. Each
// can be judged from either end, and a caller uses its own so as not to conflict with the other.
type condition struct {
	d *state
	m move
}

// Ready reports whether c's move would not be refused.
func (c condition) Ready(tx core.Tx) bool {
	for {
		var l look
		if o := l.survey(tx, c.d, c.m); o != lost && l.keep(tx) {
			return o != refused
		}
	}
}

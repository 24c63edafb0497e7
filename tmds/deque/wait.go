package deque

import (
	"context"
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/node"
)

// A direct call that has to wait sleeps in its queue. Whoever makes the move possible then makes it,
// as an ordinary short transaction within the sleeper's call, and wakes the sleeper with the result.
// So a hand-off needs no protocol of its own. A move that takes more than a short transaction is left
// to the sleeper, who keeps its place in line.

// A waitingCall is a move that a sleeper wants made.
type waitingCall struct {
	node.Call
	d       *state
	m       move
	v       ref // on the heap, since the sleeper's stack may move
	outcome outcome
}

// Try implements node.HandOff.
func (r *waitingCall) Try() node.Result {
	r.outcome = r.d.try(node.Tx{}, r.m|leads, r.v)
	switch r.outcome {
	case done, closed:
		return node.Served
	case refused:
		return node.Blocked
	case lost:
		new(search).reach(node.Tx{}, r.d, r.m.side()) // which waits out the writer
		return node.Lost
	default:
		return node.Declined
	}
}

// wait is the rest of a call that has been refused.
func (d *state) wait(ctx context.Context, m move, t reflect.Type, v ref) outcome {
	k := d.kind(t)
	r, ok := k.calls.Get().(*waitingCall)
	if !ok {
		r = &waitingCall{v: k.newArray(1)}
	}
	r.d, r.m = d, m
	if m&adds != 0 {
		k.elem.Copy(r.v, v)
	}
	var o outcome
	if own, _ := d.queues(m); !r.Wait(ctx, own, r) {
		err := r.Run(ctx, func(tx node.Tx) { o = d.move(tx, m, t, v) })
		o = settle(m, t, v, o, err)
	} else {
		o = r.outcome
		if o == done && m&adds == 0 {
			k.elem.Copy(v, r.v)
		}
	}
	r.d = nil
	if k.elem.HasPointers() {
		k.elem.Clear(r.v)
	}
	k.calls.Put(r)
	return o
}

// kind returns that of d's chunks, whose elements are of type t.
func (d *state) kind(t reflect.Type) *kind {
	if r := node.Load(node.Tx{}, &d.root).ring; r != nil {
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
func (c condition) Ready(tx node.Tx) bool {
	var o outcome
	node.Search(tx, func(tx node.Tx) bool {
		var l search
		o = l.survey(tx, c.d, c.m)
		return o != lost && l.keep()
	})
	return o != refused
}

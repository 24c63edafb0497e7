package deque

import (
	"context"
	"runtime"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

// A direct push or pop is a short transaction on the chunk at its end. It becomes a
// general one to move that end, to sleep, or when it keeps losing.

func (d *Deque[T]) tryPush(s side, v T) outcome {
	root := specstm.Open(&d.root)
	switch st := engine.Peek(root.Ptr()); {
	case !root.Valid():
		return lost
	case st == nil:
		return tooLarge
	default:
		return st.tryPush(s, v)
	}
}

func (d *Deque[T]) tryPop(s side) (v T, _ outcome) {
	root := specstm.Open(&d.root)
	switch st := engine.Peek(root.Ptr()); {
	case !root.Valid():
		return v, lost
	case st == nil:
		return v, refused
	default:
		return st.tryPop(s)
	}
}

func (d *Deque[T]) push(s side, v T) (ok bool) {
	for p := (patience{}); ; {
		o := d.tryPush(s, v)
		if o == done || o == refused {
			return o == done
		}
		if !p.lasts(o, d.limit) {
			engine.Run(func(tx engine.Tx) { ok = TxDeque[T]{d, tx}.push(s, v) })
			return ok
		}
	}
}

func (d *Deque[T]) pop(s side) (v T, ok bool) {
	for p := (patience{}); ; {
		var o outcome
		if v, o = d.tryPop(s); o == done || o == refused {
			return v, o == done
		}
		if !p.lasts(o, d.limit) {
			engine.Run(func(tx engine.Tx) { v, ok = TxDeque[T]{d, tx}.pop(s) })
			return v, ok
		}
	}
}

func (d *Deque[T]) put(ctx context.Context, s side, v T) error {
	for p := (patience{}); ctx.Err() == nil; {
		o := d.tryPush(s, v)
		if o == done {
			return nil
		}
		if !p.lasts(o, d.limit) {
			return runContext(ctx, func(tx engine.Tx) { TxDeque[T]{d, tx}.put(s, v) })
		}
	}
	return ctx.Err()
}

func (d *Deque[T]) take(ctx context.Context, s side) (none T, err error) {
	for p := (patience{}); ctx.Err() == nil; {
		v, o := d.tryPop(s)
		if o == done {
			return v, nil
		}
		if !p.lasts(o, d.limit) {
			if err := runContext(ctx, func(tx engine.Tx) { v = TxDeque[T]{d, tx}.take(s) }); err != nil {
				return none, err
			}
			return v, nil
		}
	}
	return none, ctx.Err()
}

// maxCopied is the longest deque that a direct iteration copies. That costs it about
// as much as a snapshot would, and other goroutines nothing.
const maxCopied = 128

func (d *Deque[T]) each(s side, yield func(T) bool) {
	var elems []T
	var n int
	engine.Run(func(tx engine.Tx) {
		if n = d.length(tx); n <= maxCopied {
			elems = make([]T, 0, n)
			TxDeque[T]{d, tx}.each(s, func(v T) bool {
				elems = append(elems, v)
				return true
			})
		}
	})
	if n <= maxCopied {
		slices.Values(elems)(yield)
	} else {
		snapshot(func(tx engine.Tx) { TxDeque[T]{d, tx}.each(s, yield) })
	}
}

type patience struct{ losses, polls int }

var LossSpin, Losses, PollSpin, Spins, Polls = 2000, 6, 100, 1, 4

func (p *patience) lasts(o outcome, limit int) bool {
	switch o {
	case lost:
		if p.losses++; p.losses > Losses {
			return false
		}
		spin(LossSpin)
		return true
	case refused:
		if p.polls++; p.polls > Polls {
			return false
		}
		if limit == 0 || limit > 128 {
			limit = 128
		}
		if p.polls <= Spins {
			spin(PollSpin * limit)
		} else {
			runtime.Gosched()
		}
		return true
	}
	return false
}

//go:noinline
func spin(n int) (sum int) {
	for i := range n {
		sum += i
	}
	return sum
}

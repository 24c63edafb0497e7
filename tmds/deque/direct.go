package deque

import (
	"context"
	"runtime"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

// A direct push or pop is a short transaction on the chunk at its end. It becomes a
// general one to move that end, when it keeps losing, and to sleep.

const (
	// shortTries is how often a call may lose before it needs a general
	// transaction's defences against starvation.
	shortTries = 5

	// A backoff, in cycles, lets the winner commit a run of elements with the chunk in
	// its own cache: as many as the bound allows, or enough to part the two ends.
	elementCycles = 128
	longestRun    = 2 * wide

	// polls is how often a call that has to wait yields its processor before it
	// sleeps. That takes about as long as a sleep and a wake-up, and lets the other
	// end get ahead, into a chunk of its own.
	polls = 16
)

// push does not wait for room. It may wait for an irrevocable transaction, and
// reports false if ctx ends meanwhile.
func (d *Deque[T]) push(ctx context.Context, s side, v T) (ok bool) {
	for try, o := 0, lost; o == lost && try < shortTries; try++ {
		if try > 0 {
			backOff(d.limit)
		}
		root := specstm.Open(&d.root)
		st := engine.Peek(root.Ptr())
		if !root.Valid() || st == nil {
			break
		}
		if o = st.tryPush(s, v); o == done || o == refused {
			return o == done
		}
	}
	err := engine.RunContext(ctx, func(tx engine.Tx) { ok = TxDeque[T]{d, tx}.push(s, v) })
	return ok && err == nil
}

// pop does not wait for an element. It treats ctx as push does, and v is then of no use.
func (d *Deque[T]) pop(ctx context.Context, s side) (v T, ok bool) {
	for try, o := 0, lost; o == lost && try < shortTries; try++ {
		if try > 0 {
			backOff(d.limit)
		}
		root := specstm.Open(&d.root)
		st := engine.Peek(root.Ptr())
		if !root.Valid() {
			break
		}
		if st == nil {
			return v, false
		}
		if v, o = st.tryPop(s); o == done || o == refused {
			return v, o == done
		}
	}
	err := engine.RunContext(ctx, func(tx engine.Tx) { v, ok = TxDeque[T]{d, tx}.pop(s) })
	return v, ok && err == nil
}

func (d *Deque[T]) put(ctx context.Context, s side, v T) error {
	for poll := 0; poll < polls && ctx.Err() == nil; poll++ {
		if d.push(ctx, s, v) {
			return nil
		}
		runtime.Gosched()
	}
	return engine.RunContext(ctx, func(tx engine.Tx) { TxDeque[T]{d, tx}.put(s, v) })
}

func (d *Deque[T]) take(ctx context.Context, s side) (v T, err error) {
	for poll := 0; poll < polls && ctx.Err() == nil; poll++ {
		if v, ok := d.pop(ctx, s); ok {
			return v, nil
		}
		runtime.Gosched()
	}
	if err := engine.RunContext(ctx, func(tx engine.Tx) { v = TxDeque[T]{d, tx}.take(s) }); err != nil {
		var none T // v may come from an attempt that was undone
		return none, err
	}
	return v, nil
}

// backOff burns time without touching memory. Yielding instead could cost a call
// that is not meant to wait a whole time slice.
//
//go:noinline
func backOff(limit int) {
	run := longestRun
	if limit != 0 {
		run = min(run, limit+2)
	}
	for n := run * elementCycles; n > 0; { // the compiler keeps a loop that has no effect
		n--
	}
}

// maxCopied is the longest deque that a direct iteration copies. That costs it about
// as much as a snapshot would, and other goroutines nothing.
const maxCopied = 128

func (d *Deque[T]) each(s side, yield func(T) bool) {
	var elems []T
	var n int
	engine.Run(func(tx engine.Tx) {
		if n = d.length(tx); 0 < n && n <= maxCopied {
			copied := make([]T, 0, n)
			TxDeque[T]{d, tx}.each(s, func(v T) bool {
				copied = append(copied, v)
				return true
			})
			elems = copied
		}
	})
	if n > maxCopied {
		engine.Snapshot(func(tx engine.Tx) { TxDeque[T]{d, tx}.each(s, yield) })
		return
	}
	for _, v := range elems[:n] {
		if !yield(v) {
			return
		}
	}
}

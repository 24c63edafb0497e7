package core

import (
	"context"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"weak"
)

// registry lists the descriptors, which their pool cannot do, without keeping them alive.
var registry struct {
	sync.Mutex
	descs   []weak.Pointer[desc]
	sweepAt int // the length at which a registration sweeps
}

func register(d *desc) *desc {
	registry.Lock()
	defer registry.Unlock()
	if len(registry.descs) >= registry.sweepAt {
		sweep(func(*desc) {})
	}
	registry.descs = append(registry.descs, weak.Make(d))
	return d
}

// sweep visits the descriptors in the locked registry, and drops those that have been collected.
func sweep(visit func(*desc)) {
	registry.descs = slices.DeleteFunc(registry.descs, func(p weak.Pointer[desc]) bool {
		d := p.Value()
		if d != nil {
			visit(d)
		}
		return d == nil
	})
	registry.sweepAt = 2*len(registry.descs) + 8
}

// runningAttempts appends to txs the attempts that Quiesce has to wait for.
func runningAttempts(txs []Tx) []Tx {
	registry.Lock()
	defer registry.Unlock()
	sweep(func(d *desc) {
		if seq := d.seq.Load(); seq&1 != 0 {
			txs = append(txs, Tx{d, seq})
		}
	})
	return txs
}

// Quiesce waits for the attempts that are running. It polls them, so that an
// attempt's end need not look for waiters.
func Quiesce(ctx context.Context) error {
	defer raceQuiesced()
	running := runningAttempts(make([]Tx, 0, 8))
	allEnded := func() bool {
		running = slices.DeleteFunc(running, func(tx Tx) bool { return tx.d.seq.Load() != tx.seq })
		return len(running) == 0
	}
	for range lockPolls {
		if allEnded() {
			return nil
		}
		spin(pollGap)
	}
	if insideBody() {
		panic("tmds: Quiesce inside a transaction would wait for itself; " +
			"call it after the transaction, or in OnCommit")
	}
	if !poll(ctx, allEnded, 0) {
		return ctx.Err()
	}
	return nil
}

// insideBody reports whether the caller is running a transaction's body. Noting
// each attempt's goroutine would cost microseconds, so it searches the stack.
func insideBody() bool {
	pcs := make([]uintptr, 64)
	for runtime.Callers(0, pcs) == len(pcs) {
		pcs = make([]uintptr, 2*len(pcs))
	}
	pkg := reflect.TypeFor[desc]().PkgPath()
	inPart := false // in an OnAbort hook of a nested part, whose attempt is still running
	frames := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs)])
	for more := true; more; {
		var frame runtime.Frame
		switch frame, more = frames.Next(); {
		case strings.HasPrefix(frame.Function, pkg+".callAwaited["):
			return true
		case frame.Function == pkg+".(*desc).undoPart":
			inPart = true
		case inPart:
		case frame.Function == "runtime.gopanic", frame.Function == "runtime.Goexit":
			return false // the frames beyond are being left: we are in a deferred call or a hook
		}
	}
	return false
}

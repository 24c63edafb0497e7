package txn

import (
	"bytes"
	"context"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

const quiesceInside = "tmds: Quiesce inside a transaction would wait for itself; " +
	"call it after the transaction, or in OnCommit"

// An awaited is an attempt that Quiesce found running.
type awaited struct {
	*activity
	seen uint64
}

func (a awaited) over() bool { return a.word.Load() != a.seen }

// Quiesce waits for the attempts that are running, and the Snaps that are open.
func Quiesce(ctx context.Context) error {
	attempts := make([]awaited, 0, 8)
	for a := activities.first.Load(); a != nil; a = a.next.Load() {
		if w := a.word.Load(); w&running != 0 {
			attempts = append(attempts, awaited{a, w})
		}
	}
	for range park.Polls {
		attempts = slices.DeleteFunc(attempts, awaited.over)
		if len(attempts) == 0 {
			return nil
		}
		park.Spin(park.PollGap)
	}
	if insideOneOf(attempts) {
		panic(quiesceInside)
	}
	for _, a := range attempts {
		if !a.await(ctx) {
			return ctx.Err()
		}
	}
	return nil
}

// await sleeps until the attempt is over. It reports false if ctx ends first.
func (a awaited) await(ctx context.Context) bool {
	// In a testing/synctest bubble, the right way to sleep depends on whether the attempt is in the
	// same bubble, which is not known. Polling on the bubble's clock works either way.
	if park.InBubble(time.Now()) {
		return park.Poll(ctx, a.over, 0)
	}
	for {
		ended := a.ended.Load()
		if ended == nil {
			ended = new(park.Event)
			if !a.ended.CompareAndSwap(nil, ended) {
				continue
			}
		}
		if a.over() {
			return true
		}
		if !ended.Wait(ctx, 0) {
			return false
		}
	}
}

// insideOneOf reports whether the caller is running one of these attempts. Noting each
// attempt's goroutine would cost far more than a small transaction, so it searches the stack.
func insideOneOf(attempts []awaited) bool {
	pcs := make([]uintptr, 64)
	for runtime.Callers(0, pcs) == len(pcs) {
		pcs = make([]uintptr, 2*len(pcs))
	}
	name := reflect.TypeFor[desc]().PkgPath() + ".callAwaited"
	leaving := false // the frames from here on are being left, and their attempt may have ended
	frames := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		switch frame.Function {
		case name:
			return !leaving || inTrace(name, attempts)
		case "runtime.gopanic", "runtime.Goexit":
			leaving = true
		}
	}
	return false
}

// inTrace reports whether the caller's stack trace shows a call of the function name
// with one of these attempts' activities as its first argument.
func inTrace(name string, attempts []awaited) bool {
	trace := make([]byte, 64<<10) // the runtime prints 100 frames at most
	trace = trace[:runtime.Stack(trace, false)]
	return slices.ContainsFunc(attempts, func(a awaited) bool {
		return bytes.Contains(trace, []byte(name+"(0x"+strconv.FormatUint(uint64(a.address()), 16)+","))
	})
}

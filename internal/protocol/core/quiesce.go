package core

import (
	"bytes"
	"context"
	"reflect"
	"runtime"
	"slices"
	"strconv"

	"github.com/go-tmds/stm/internal/protocol/park"
)

const quiesceInside = "tmds: Quiesce inside a transaction would wait for itself; " +
	"call it after the transaction, or in OnCommit"

// An awaited is an attempt that Quiesce found running.
type awaited struct {
	*activity
	seen uint64
}

// Quiesce waits for the attempts that are running. It polls them, so that an
// attempt's end need not look for waiters.
func Quiesce(ctx context.Context) error {
	attempts := make([]awaited, 0, 8)
	for a := activities.first.Load(); a != nil; a = a.next.Load() {
		if w := a.word.Load(); w&running != 0 {
			attempts = append(attempts, awaited{a, w})
		}
	}
	allEnded := func() bool {
		attempts = slices.DeleteFunc(attempts, func(a awaited) bool { return a.word.Load() != a.seen })
		return len(attempts) == 0
	}
	for range park.Polls {
		if allEnded() {
			return nil
		}
		park.Spin(park.PollGap)
	}
	if insideOneOf(attempts) {
		panic(quiesceInside)
	}
	if !park.Poll(ctx, allEnded, 0) {
		return ctx.Err()
	}
	return nil
}

// insideOneOf reports whether the caller is running one of these attempts. Noting
// each attempt's goroutine would cost microseconds, so it searches the stack.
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
		switch frame, more = frames.Next(); frame.Function {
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

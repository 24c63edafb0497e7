// Package sched runs goroutines one at a time, and searches the orders in which their
// steps can interleave.
//
// A step ends at a yield point: a call of [Yield], or an operation on one of this
// package's stand-ins for atomics, mutexes, channels and timers. Wherever more than one
// thread could go next there is a decision, and a run is determined by its decisions.
// Time, randomness and addresses are virtual for that reason.
//
// The library does not import this package. Package overlay makes a copy of it that does.
// All state is global, as the library's is, so one exploration runs at a time.
package sched

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"
	"unsafe"
)

// Planted names the planted mistake that is in force, if any.
var Planted string

// maxSteps is far more than any scenario takes unless it loops for ever.
const maxSteps = 100_000

var (
	errDeadlock = errors.New("deadlock: every unfinished thread waits")
	errLivelock = fmt.Errorf("livelock: no end after %d steps", maxSteps)
)

// A thread is a goroutine that runs only when it is chosen.
type thread struct {
	id     int // from 1
	body   func()
	resume func() (struct{}, bool)
	pause  func(struct{}) bool
	done   bool

	ready    func() bool   // what it waits for, or nil
	deadline time.Duration // when it stops waiting, or 0
}

// A run is one execution of a scenario.
type run struct {
	// decide picks one of n options. Those from free on cost a preemption.
	decide    func(n, free int) int
	landmarks []landmark
	trace     *strings.Builder // nil unless the run is a replay

	threads  []*thread
	running  *thread // nil outside Run
	options  []*thread
	runnable int // of the options; the rest are timers
	timers   []*thread
	steps    int
	began    int // steps before the latest Run
	hushed   int // calls of Hush in force
	failure  error

	now       time.Duration
	random    rand.PCG
	addresses map[unsafe.Pointer]uintptr
	addressed []any
	recording *recording // nil outside Record
}

// current is the run in progress. Between runs it is one that has no threads.
var current = new(run)

// Run runs each function as a thread until all have returned. It fails if one panics,
// if all that are left wait, or if they never finish. The threads of a failed run are
// abandoned where they stand.
func Run(threads ...func()) error {
	r := current
	r.threads, r.began = nil, r.steps
	for i, f := range threads {
		t := idleThread()
		t.id, t.body, t.done = i+1, f, false
		r.threads = append(r.threads, t)
	}
	for r.running = r.next(); r.running != nil; {
		t := r.running
		t.resume()
		if t.done {
			r.log("thread %d ends", t.id)
			r.running = r.next()
		}
	}
	if r.failure == nil {
		idle = append(idle, r.threads...)
	}
	return r.failure
}

// idle has the threads of runs that ended well. Using them again spares growing their stacks.
var idle []*thread

func idleThread() (t *thread) {
	if last := len(idle) - 1; last >= 0 {
		t, idle = idle[last], idle[:last]
		return t
	}
	t = new(thread)
	t.resume, _ = iter.Pull(func(pause func(struct{}) bool) {
		t.pause = pause
		for more := true; more; more = pause(struct{}{}) {
			t.runBody()
		}
	})
	return t
}

func (t *thread) runBody() {
	defer func() {
		t.done = true
		if current.failure == nil {
			current.failure = asError(recover())
		}
	}()
	t.body()
}

func asError(recovered any) error {
	if recovered == nil {
		return nil
	}
	return fmt.Errorf("panic: %v\n%s", recovered, debug.Stack())
}

// Yield lets another thread run. Outside Run it does nothing.
func Yield() { Wait(nil) }

// Wait yields until ready, unless it is nil, reports true. ready must not yield.
func Wait(ready func() bool) {
	if r := current; r.hushed == 0 {
		r.wait(ready, 0)
	} else if ready != nil && !ready() {
		panic("a thread has to wait during Hush")
	}
}

// Settle yields until no other thread can run, unless a timer fires. One thread at a time may call it.
func Settle() {
	r, me := current, current.running
	Wait(func() bool {
		return !slices.ContainsFunc(r.threads, func(t *thread) bool { return t != me && r.canRun(t) })
	})
}

// Hush makes all that the caller does one step, until it calls the result. It is for what
// cannot affect an outcome, and for caches, whose steps would depend on earlier runs.
func Hush() (end func()) {
	current.hushed++
	return endHush
}

func endHush() { current.hushed-- }

func (r *run) wait(ready func() bool, deadline time.Duration) {
	me := r.running
	r.steps++
	if me == nil {
		if ready != nil && !ready() {
			panic(errDeadlock)
		}
		if r.steps-r.began > maxSteps {
			panic(errLivelock)
		}
		return
	}
	me.ready, me.deadline = ready, deadline
	if r.running = r.next(); r.running != me {
		if r.trace != nil {
			r.log("thread %d stops at %s", me.id, callers())
		}
		me.pause(struct{}{})
	}
	me.ready, me.deadline = nil, 0
}

func (r *run) canRun(t *thread) bool {
	return !t.done && (t.ready == nil || t.deadline != 0 && t.deadline <= r.now || t.ready())
}

// next returns the thread that takes the next step, or nil at the end of the run.
//
// Leaving a thread that could go on is a preemption. So is firing a timer, except the
// earliest when nothing else can happen.
func (r *run) next() *thread {
	if r.steps-r.began > maxSteps && r.failure == nil {
		r.failure = errLivelock
	}
	if r.failure != nil {
		return nil
	}
	at := 0
	if r.running != nil {
		at = r.running.id - 1
	}
	options, timers, unfinished := r.options[:0], r.timers[:0], false
	for range r.threads {
		t := r.threads[at]
		unfinished = unfinished || !t.done
		if r.canRun(t) {
			options = append(options, t)
		} else if t.deadline != 0 {
			timers = append(timers, t)
		}
		at++
		if at == len(r.threads) {
			at = 0
		}
	}
	runnable := len(options)
	if len(timers) != 0 {
		slices.SortStableFunc(timers, func(a, b *thread) int { return int((a.deadline - b.deadline) / time.Microsecond) })
		options = append(options, timers...)
	}
	r.options, r.timers, r.runnable = options, timers, runnable
	if len(options) == 0 {
		if unfinished {
			r.failure = errDeadlock
		}
		return nil
	}

	choice, free := 0, runnable
	if runnable == 0 || options[0] == r.running {
		free = 1
	}
	if len(options) > 1 {
		choice = r.decide(len(options), free)
	}
	t := options[choice]
	if choice >= runnable {
		r.now = t.deadline
		r.log("the timer of thread %d fires", t.id)
	}
	return t
}

// Choose returns a number below n. The search tries each, at no cost in preemptions.
func Choose(n int) int { return current.decide(n, n) }

// ID returns the number of the calling thread, from 1, or 0 outside Run.
func ID() uint64 {
	if t := current.running; t != nil {
		return uint64(t.id)
	}
	return 0
}

// A landmark is a place in the code that a scenario is meant to reach.
type landmark struct {
	name   string
	passed bool
}

// Pass notes that the caller has come to the place called name.
func Pass(name string) {
	r := current
	for i := range r.landmarks {
		if l := &r.landmarks[i]; !l.passed && l.name == name && r.running != nil {
			l.passed = true
		}
	}
}

func (r *run) log(format string, args ...any) {
	if r.trace != nil {
		fmt.Fprintf(r.trace, "\tstep %d: %s\n", r.steps, fmt.Sprintf(format, args...))
	}
}

// callers names the innermost few calls that led into this package.
func callers() string {
	const depth = 4
	var places []string
	pcs := make([]uintptr, 32)
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs)])
	for more := true; more && len(places) < depth; {
		var f runtime.Frame
		if f, more = frames.Next(); !strings.Contains(f.Function, "/sched.") && !strings.HasPrefix(f.Function, "iter.") {
			places = append(places, fmt.Sprintf("%s/%s:%d", filepath.Base(filepath.Dir(f.File)), filepath.Base(f.File), f.Line))
		}
	}
	return strings.Join(places, " < ")
}

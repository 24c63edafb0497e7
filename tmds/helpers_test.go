package tmds_test

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/heap"
	"github.com/go-tmds/stm/tmds"
)

// The tests of this package read process-wide statistics and measure the heap, so
// none runs in parallel.

var errRefused = errors.New("refused")

// A runner is Atomically, Irrevocably or Snapshot.
type runner = func(func(tmds.Tx) error) error

var (
	writingRunners = map[string]runner{"Atomically": tmds.Atomically, "Irrevocably": tmds.Irrevocably}
	allRunners     = map[string]runner{"Atomically": tmds.Atomically, "Irrevocably": tmds.Irrevocably, "Snapshot": tmds.Snapshot}
)

// forEach runs test as a subtest for each case.
func forEach[T any](t *testing.T, cases map[string]T, test func(*testing.T, T)) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { test(t, c) })
	}
}

// commit runs a body that cannot fail.
func commit(t *testing.T, run runner, body func(tmds.Tx)) {
	t.Helper()
	assert.NoError(t, run(func(tx tmds.Tx) error {
		body(tx)
		return nil
	}))
}

func atomically(t *testing.T, body func(tmds.Tx)) {
	t.Helper()
	commit(t, tmds.Atomically, body)
}

func increment(n int) int { return n + 1 }

// scaled returns n, or less with -short or the race detector.
func scaled(n int) int {
	switch {
	case testing.Short():
		return n / 100
	case raceEnabled:
		return n / 25
	default:
		return n
	}
}

// A task is a goroutine. It is closed when that has ended.
type task chan struct{}

func start(f func()) task {
	done := make(task)
	go func() {
		defer close(done)
		f()
	}()
	return done
}

func (k task) ended() bool {
	select {
	case <-k:
		return true
	default:
		return false
	}
}

// elsewhere runs f to its end on another goroutine. Called in a body, it puts a
// rival's commit at exactly that point.
func elsewhere(f func()) { <-start(f) }

// hammer calls f over and over on n goroutines until stop is called.
func hammer(n int, f func(worker int)) (stop func()) {
	var stopped atomic.Bool
	var running, ended sync.WaitGroup
	running.Add(n)
	for worker := range n {
		ended.Go(func() {
			running.Done()
			for !stopped.Load() {
				f(worker)
			}
		})
	}
	running.Wait()
	return func() {
		stopped.Store(true)
		ended.Wait()
	}
}

// hold starts a body that stays open until end is called, and lends out its Tx.
func hold(t *testing.T, run runner) (tx tmds.Tx, end func()) {
	lent, release := make(chan tmds.Tx), make(chan struct{})
	body := start(func() {
		commit(t, run, func(tx tmds.Tx) {
			lent <- tx
			<-release
		})
	})
	return <-lent, func() {
		close(release)
		<-body
	}
}

// await returns once cond holds.
func await(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, time.Minute, 50*time.Microsecond)
}

// countFromNow returns a ReadStats whose counts start at zero.
func countFromNow() func() tmds.Stats {
	before := reflect.ValueOf(tmds.ReadStats())
	return func() tmds.Stats {
		now := tmds.ReadStats()
		for i := range before.NumField() {
			if f := reflect.ValueOf(&now).Elem().Field(i); f.CanUint() {
				f.SetUint(f.Uint() - before.Field(i).Uint())
			}
		}
		return now
	}
}

// withReservation runs body in a transaction that has lost until it made a reservation.
func withReservation(t *testing.T, body func(tmds.Tx)) {
	var bait tmds.Var[int]
	stats := countFromNow()
	atomically(t, func(tx tmds.Tx) {
		if stats().Tokens == 0 {
			bait.In(tx).Load()
			elsewhere(func() { bait.Update(increment) })
			return
		}
		body(tx)
	})
}

// swallow calls f and returns what it panicked with.
func swallow(f func()) (recovered any) {
	defer func() { recovered = recover() }()
	f()
	return nil
}

// assertMisuse checks that f panics with a message of the library that matches pattern.
func assertMisuse(t *testing.T, pattern string, f func()) {
	t.Helper()
	assert.Regexp(t, "^tmds: .*"+pattern, fmt.Sprint(swallow(f)))
}

// liveHeap returns the bytes in use once pools have been emptied.
func liveHeap() int { return heap.Live() }

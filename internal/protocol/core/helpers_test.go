package core

import (
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// The tests here need the package's insides. What users can observe is tested in
// packages tmds, engine and specstm.

// start runs f on a new goroutine, and returns a function that waits for its end.
func start(f func()) (wait func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	return func() { <-done }
}

func eventually(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, time.Minute, 50*time.Microsecond)
}

// startUntilParked is start that returns once f has gone to sleep on the locked c.
func startUntilParked(t *testing.T, c *Cell, f func()) (wait func()) {
	t.Helper()
	wait = start(f)
	eventually(t, func() bool { return c.aux.Load()&parked != 0 })
	return wait
}

// atNextReading runs f inside the next reading of the clock. For a commit, that is
// after it has locked its cells and read the mode, and before it validates.
func atNextReading(t *testing.T, f func()) {
	var now atomic.Uint64
	var fired atomic.Bool
	now.Store(clock.Now())
	clock.Inject(func() uint64 {
		if !fired.Swap(true) {
			f()
		}
		return now.Add(1)
	})
	t.Cleanup(func() {
		clock.Select(os.Getenv("TMDS_CLOCK"))
		require.True(t, fired.Load())
	})
}

// writers has the three commit paths. Each adds 1 to v and to c, provided that guard is 0.
var writers = map[string]func(v, guard *Var[int], c *Counter){
	"general": func(v, guard *Var[int], c *Counter) {
		Run(func(tx Tx) {
			Store(tx, &v.cell, get(v)+1-Load[int](tx, &guard.cell))
			c.Add(tx, 1-Load[int](tx, &guard.cell))
		})
	},
	"short": func(v, guard *Var[int], c *Counter) {
		var s Short
		n, view := look(guard)
		s.Keep(view)
		s.Add(c, 1)
		if s.Write(&v.cell, countLayout, Anything); n == 0 {
			s.Commit(func() { v.value++ })
		}
	},
	"Edit": func(v, guard *Var[int], c *Counter) {
		if n, view := look(guard); n == 0 {
			v.cell.Glance().Edit(countLayout, view, c, 1, func() { v.value++ })
		}
	},
}

func eachWriter(t *testing.T, test func(t *testing.T, write func(v, guard *Var[int], c *Counter))) {
	for name, write := range writers {
		t.Run(name, func(t *testing.T) { test(t, write) })
	}
}

func look[T any](v *Var[T]) (T, Witness) { return Read[T](&v.cell) }
func get[T any](v *Var[T]) T             { return Load[T](Tx{}, &v.cell) }
func set[T any](v *Var[T], x T)          { Swap(&v.cell, x) }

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
func startUntilParked(t *testing.T, c *cell, f func()) (wait func()) {
	t.Helper()
	wait = start(f)
	eventually(t, func() bool { return c.word.Load()&parked != 0 })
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
			v.Store(tx, Read(v)+1-guard.Load(tx))
			c.Add(tx, 1-guard.Load(tx))
		})
	},
	"short": func(v, guard *Var[int], c *Counter) {
		var s Short
		n, view := ReadView(guard)
		s.Keep(Witness(view))
		s.Add(c, 1)
		if p := Overwrite(&s, v); n == 0 {
			s.Commit(func() { *p++ })
		}
	},
	"Edit": func(v, guard *Var[int], c *Counter) {
		if n, view := ReadView(guard); n == 0 {
			Edit(View[int](v.cell.glance()), Witness(view), c, 1, func(p *int) { *p++ })
		}
	},
}

func eachWriter(t *testing.T, test func(t *testing.T, write func(v, guard *Var[int], c *Counter))) {
	for name, write := range writers {
		t.Run(name, func(t *testing.T) { test(t, write) })
	}
}

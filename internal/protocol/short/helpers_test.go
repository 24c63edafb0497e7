package short_test

import (
	"os"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

type intVar struct {
	cell.Cell
	value int
}

var intLayout = cell.LayoutOf(reflect.TypeFor[int]())

func (v *intVar) look() (int, cell.Witness) { return short.Read[int](&v.Cell) }
func (v *intVar) in(tx txn.Tx) int          { return txn.Load[int](tx, &v.Cell) }
func (v *intVar) get() int                  { return v.in(txn.Tx{}) }
func (v *intVar) set(x int)                 { short.Swap(&v.Cell, x) }

func isLocked(c *cell.Cell) bool {
	_, locked := cell.Probe(c)
	return locked != 0
}

// baseOf returns the stripe that c starts with.
func baseOf(c *short.Counter) (base *cell.Cell) {
	c.EachStripe(func(stripe *cell.Cell) {
		if base == nil {
			base = stripe
		}
	})
	return base
}

// start runs f on a new goroutine, and returns a function that waits for its end.
func start(f func()) (wait func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	return func() { <-done }
}

// startUntilParked is start that returns once f has gone to sleep on a locked cell.
func startUntilParked(t *testing.T, f func()) (wait func()) {
	t.Helper()
	before := diag.Stats.LockWaits.Load()
	wait = start(f)
	require.Eventually(t, func() bool { return diag.Stats.LockWaits.Load() > before }, time.Minute, 50*time.Microsecond)
	return wait
}

// atEachStamp makes writers read the clock, and runs f inside each reading. For a commit, that is
// after it has locked its cells and looked for a snapshot and the token, and before it validates.
func atEachStamp(t *testing.T, f func()) {
	var now atomic.Uint64
	var held atomic.Bool
	now.Store(1000)
	clock.Inject(func() uint64 {
		if held.Load() {
			f()
		}
		return now.Add(1)
	})
	var hold clock.Hold
	hold.Demand(0)
	held.Store(true)
	t.Cleanup(func() {
		hold.Release()
		clock.Select(os.Getenv("TMDS_CLOCK"))
	})
}

// atNextStamp is atEachStamp for the next reading only.
func atNextStamp(t *testing.T, f func()) {
	var fired atomic.Bool
	atEachStamp(t, func() {
		if !fired.Swap(true) {
			f()
		}
	})
	t.Cleanup(func() { require.True(t, fired.Load()) })
}

// A writer adds 1 to v and to c, provided that guard is 0.
type writer = func(v, guard *intVar, c *short.Counter)

// writers has the three ways to the commit.
var writers = map[string]writer{
	"general": func(v, guard *intVar, c *short.Counter) {
		txn.Run(func(tx txn.Tx) {
			txn.Store(tx, &v.Cell, v.get()+1-guard.in(tx))
			tx.Add(c, 1-guard.in(tx))
		})
	},
	"short": func(v, guard *intVar, c *short.Counter) {
		var s short.Tx
		n, w := guard.look()
		s.Keep(w)
		s.Add(c, 1)
		s.Write(&v.Cell, intLayout)
		if n == 0 {
			s.Commit(func() { v.value++ })
		}
	},
	"one cell": func(v, guard *intVar, c *short.Counter) {
		if n, w := guard.look(); n == 0 {
			short.Edit(v.Witness(), intLayout, w, c, 1, func() { v.value++ })
		}
	},
}

func eachWriter(t *testing.T, test func(t *testing.T, write writer)) {
	for name, write := range writers {
		t.Run(name, func(t *testing.T) { test(t, write) })
	}
}

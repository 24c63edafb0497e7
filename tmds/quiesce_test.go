package tmds_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

func TestQuiesceWaitsForRunningBodiesOnly(t *testing.T) {
	forEach(t, allRunners, func(t *testing.T, run runner) {
		synctest.Test(t, func(t *testing.T) {
			_, end := hold(t, run)
			runtime.GC() // the registry is weak

			ctx, cancel := context.WithTimeout(t.Context(), slow)
			defer cancel()
			assert.Equal(t, context.DeadlineExceeded, tmds.Quiesce(ctx))

			barrier := start(func() { assert.NoError(t, tmds.Quiesce(t.Context())) })
			time.Sleep(slow)
			assert.False(t, barrier.ended())

			_, endLater := hold(t, tmds.Atomically)
			defer endLater()
			end()
			<-barrier
		})
	})
}

func TestQuiesceDoesNotWaitFor(t *testing.T) {
	var v tmds.Var[int]
	type blocker = func(t *testing.T, block func())
	forEach(t, map[string]blocker{
		"OnCommit": func(t *testing.T, block func()) { atomically(t, func(tx tmds.Tx) { tx.OnCommit(block) }) },
		"OnAbort": func(_ *testing.T, block func()) {
			_ = tmds.Atomically(func(tx tmds.Tx) error { tx.OnAbort(block); return errRefused })
		},
		"a callback":    func(_ *testing.T, block func()) { v.Update(func(int) int { block(); return 1 }) },
		"a direct call": func(_ *testing.T, block func()) { engine.Run(func(engine.Tx) { block() }) },
		"a sleeper": func(t *testing.T, _ func()) {
			atomically(t, func(tx tmds.Tx) { check(tx, v.In(tx).Load() == 1) })
		},
	}, func(t *testing.T, blocker blocker) {
		synctest.Test(t, func(t *testing.T) {
			v.Store(0)
			release := make(chan struct{})
			blocked := start(func() { blocker(t, func() { <-release }) })
			synctest.Wait()

			ctx, cancel := context.WithTimeout(t.Context(), slow)
			defer cancel()
			assert.NoError(t, tmds.Quiesce(ctx))
			assert.False(t, blocked.ended())
			v.Store(1)
			close(release)
			<-blocked
		})
	})
}

func TestQuiesceDoesNotWaitForTheRerun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var barrier task
		atomically(t, func(tx tmds.Tx) {
			if barrier == nil {
				barrier = start(func() { assert.NoError(t, tmds.Quiesce(t.Context())) })
				synctest.Wait()
				lose(tx)
			}
			<-barrier
		})
	})
}

// quiesceSoon is Quiesce that reports a hang as an error.
func quiesceSoon(t *testing.T) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	assert.NoError(t, tmds.Quiesce(ctx))
}

func TestQuiesceInsideATransactionPanics(t *testing.T) {
	var deep func(t *testing.T, frames int)
	deep = func(t *testing.T, frames int) {
		if frames == 0 {
			quiesceSoon(t)
		} else {
			deep(t, frames-1)
		}
	}
	forEach(t, allRunners, func(t *testing.T, run runner) {
		synctest.Test(t, func(t *testing.T) {
			for _, body := range []func(tmds.Tx){
				func(tmds.Tx) { deep(t, 0) },
				func(tmds.Tx) { deep(t, 500) },
				func(tmds.Tx) { atomically(t, func(inner tmds.Tx) { inner.OnCommit(func() { deep(t, 0) }) }) },
			} {
				assertMisuse(t, "Quiesce inside a transaction", func() { commit(t, run, body) })
			}
		})
	})
}

func TestQuiesceInTheHookOfAnUndoneBranchPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		assertMisuse(t, "Quiesce inside a transaction", func() {
			_ = tmds.Atomically(func(tx tmds.Tx) error {
				return tx.OrElse(func(tx tmds.Tx) error {
					tx.OnAbort(func() { quiesceSoon(t) })
					tx.Retry()
					return nil
				}, func(tmds.Tx) error { return nil })
			})
		})
	})
}

// The frames of a body that has panicked are still on the stack, but it is not running.
func TestQuiesceWhileAPanicLeavesATransaction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slowBody := func() { go atomically(t, func(tmds.Tx) { time.Sleep(slow) }); synctest.Wait() }
		assert.Equal(t, "boom", swallow(func() {
			defer quiesceSoon(t)
			defer slowBody()
			atomically(t, func(tx tmds.Tx) {
				tx.OnAbort(func() { quiesceSoon(t) })
				slowBody()
				panic("boom")
			})
		}))
	})
}

func TestPrivatization(t *testing.T) {
	type object struct{ private bool }
	shared := tmds.NewVar(new(object))
	runners := []runner{tmds.Atomically, tmds.Snapshot, tmds.Snapshot, tmds.Irrevocably}
	var reads atomic.Int64
	stop := hammer(len(runners), func(worker int) {
		commit(t, runners[worker], func(tx tmds.Tx) {
			o := shared.In(tx).Load()
			runtime.Gosched()
			assert.False(t, o.private)
			reads.Add(1)
		})
	})
	defer stop()
	for i := 0; i < scaled(500) || reads.Load() == 0; i++ {
		o := shared.Swap(new(object))
		require.NoError(t, tmds.Quiesce(t.Context()))
		o.private = true
	}
}

// Only the race detector can fail this test. Nothing but Quiesce orders the reader
// before the write, and by then the reader's descriptor has been collected.
func TestPrivatizationAfterAReaderThatIsLongGone(t *testing.T) {
	type object struct{ n int }
	shared := tmds.NewVar(&object{1})
	stats := countFromNow()
	reader := start(func() { commit(t, tmds.Snapshot, func(tx tmds.Tx) { assert.Equal(t, 1, shared.In(tx).Load().n) }) })
	for stats().Snapshots == 0 {
		runtime.Gosched()
	}
	for range 4 {
		runtime.GC()
	}
	o := shared.Swap(&object{1})
	require.NoError(t, tmds.Quiesce(t.Context()))
	o.n = 2
	<-reader
}

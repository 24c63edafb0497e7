package tmds_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// check retries unless ok.
func check(tx tmds.Tx, ok bool) {
	if !ok {
		tx.Retry()
	}
}

// assertWakes checks that a transaction sleeps until write makes ready true.
func assertWakes(t *testing.T, ready func(tmds.Tx) bool, write func()) {
	t.Helper()
	stats, runs := countFromNow(), 0
	waiter := start(func() {
		atomically(t, func(tx tmds.Tx) {
			runs++
			check(tx, ready(tx))
		})
	})
	time.Sleep(time.Hour)
	require.False(t, waiter.ended())
	assert.Equal(t, uint64(1), stats().Sleeps, "a sleeper must not poll")
	write()
	<-waiter // a lost wake-up is a deadlock, which synctest reports
	assert.GreaterOrEqual(t, runs, 2)
}

func TestRetryWakesOnEveryKindOfWrite(t *testing.T) {
	type write = func(*testing.T, *tmds.Var[int])
	forEach(t, map[string]write{
		"Store":      func(_ *testing.T, v *tmds.Var[int]) { v.Store(1) },
		"Swap":       func(_ *testing.T, v *tmds.Var[int]) { v.Swap(1) },
		"Update":     func(_ *testing.T, v *tmds.Var[int]) { v.Update(increment) },
		"Atomically": func(t *testing.T, v *tmds.Var[int]) { atomically(t, func(tx tmds.Tx) { v.In(tx).Store(1) }) },
		"Irrevocably": func(t *testing.T, v *tmds.Var[int]) {
			commit(t, tmds.Irrevocably, func(tx tmds.Tx) { v.In(tx).Store(1) })
		},
	}, func(t *testing.T, write write) {
		synctest.Test(t, func(t *testing.T) {
			var v tmds.Var[int]
			assertWakes(t, func(tx tmds.Tx) bool { return v.In(tx).Load() == 1 }, func() { write(t, &v) })
		})
	})
}

func TestRetryWakesOnWhatWasNotThere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m hashmap.Map[int, int]
		has := func(key int) func(tmds.Tx) bool { return func(tx tmds.Tx) bool { return m.In(tx).Contains(key) } }

		assertWakes(t, has(-1), func() { m.Store(-1, 0) }) // a zero map
		assertWakes(t, has(-2), func() { m.Store(-2, 0) })
		assertWakes(t, func(tx tmds.Tx) bool { return m.In(tx).Len() == 3 }, func() { m.Store(-3, 0) })
		assertWakes(t, has(-4), func() {
			for i := range 3000 { // resizes
				m.Store(i, i)
			}
			synctest.Wait()
			m.Store(-4, 0)
		})
		assertWakes(t, has(-5), func() {
			m.Clear()
			synctest.Wait()
			m.Store(-5, 0)
		})
	})
}

func TestRetryUndoesWritesButWatchesTheirOriginals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tmds.Var[int]
		assertWakes(t,
			func(tx tmds.Tx) bool { return v.In(tx).Update(increment) > 5 },
			func() { assert.Zero(t, v.Swap(5)) })
		assert.Equal(t, 6, v.Load())
	})
}

// OnAbort hooks run after the attempt's last validation and before its sleep.
func TestRetryMissesNoWriteOnItsWayToSleep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tmds.Var[bool]
		stats := countFromNow()
		atomically(t, func(tx tmds.Tx) {
			tx.OnAbort(func() { elsewhere(func() { v.Store(true) }) })
			check(tx, v.In(tx).Load())
		})
		assert.Zero(t, stats().Sleeps)
	})
}

func TestSleeperIsNoConflict(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tmds.Var[int]
		var sleeper task
		runs := 0
		atomically(t, func(tx tmds.Tx) {
			runs++
			n := v.In(tx).Load()
			sleeper = start(func() { atomically(t, func(tx tmds.Tx) { check(tx, v.In(tx).Load() > 0) }) })
			synctest.Wait() // it has flagged v
			v.In(tx).Store(n + 1)
		})
		<-sleeper
		assert.Equal(t, 1, runs)
	})
}

func TestOneWriteAmongAThousandSleepers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		vars := make([]tmds.Var[bool], 1000)
		var runs atomic.Int64
		var wg sync.WaitGroup
		for i := range vars {
			wg.Go(func() {
				atomically(t, func(tx tmds.Tx) {
					runs.Add(1)
					check(tx, vars[i].In(tx).Load())
				})
			})
		}
		synctest.Wait()
		runs.Store(0)
		vars[500].Store(true)
		synctest.Wait()
		assert.Equal(t, int64(1), runs.Load())

		for i := range vars {
			vars[i].Store(true)
		}
		wg.Wait()
		assert.Equal(t, int64(len(vars)), runs.Load())
	})
}

func TestCancellingSomeSleepersSparesTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var open tmds.Var[bool]
		var passed tmds.Var[int]
		ctx, cancel := context.WithCancel(t.Context())
		var wg sync.WaitGroup
		for i := range 99 {
			ctx, want := ctx, context.Canceled
			if i%3 == 1 {
				ctx, want = t.Context(), nil
			}
			wg.Go(func() {
				assert.Equal(t, want, tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
					check(tx, open.In(tx).Load())
					passed.In(tx).Update(increment)
					return nil
				}))
			})
		}
		synctest.Wait()
		cancel()
		synctest.Wait()
		open.Store(true)
		wg.Wait()
		assert.Equal(t, 33, passed.Load())
	})
}

// Each goroutine waits for the one before it, so a single lost wake-up stops the ring.
func TestRingOfSleepers(t *testing.T) {
	const goroutines = 5
	turns := goroutines * scaled(2000)
	var turn tmds.Var[int]
	stats := countFromNow()
	var wg sync.WaitGroup
	for g := range goroutines {
		wg.Go(func() {
			for mine := g; mine < turns; mine += goroutines {
				atomically(t, func(tx tmds.Tx) { check(tx, turn.In(tx).Load() == mine) })
				turn.Store(mine + 1)
			}
		})
	}
	wg.Wait()
	assert.Equal(t, turns, turn.Load())
	assert.NotZero(t, stats().Sleeps)
}

func TestRetryThatCouldNeverEndPanics(t *testing.T) {
	var v tmds.Var[int]
	wait := func(tx tmds.Tx) { check(tx, v.In(tx).Load() > 0) }

	assertMisuse(t, "read nothing", func() { atomically(t, tmds.Tx.Retry) })
	assertMisuse(t, "read nothing", func() { _ = tmds.Atomically(func(tx tmds.Tx) error { return tx.OrElse() }) })
	assertMisuse(t, "read nothing.*In\\(tx\\)", func() { atomically(t, func(tx tmds.Tx) { check(tx, v.Load() > 0) }) })
	assertMisuse(t, "read nothing", func() {
		atomically(t, func(tx tmds.Tx) {
			v.In(tx).Store(0)
			wait(tx)
		})
	})
	assertMisuse(t, "top of Snapshot, View, Watch or Irrevocably", func() { commit(t, tmds.Snapshot, wait) })
	assertMisuse(t, "top of Snapshot, View, Watch or Irrevocably", func() { commit(t, tmds.Irrevocably, wait) })
	assertMisuse(t, "wait inside Irrevocably", func() { commit(t, tmds.Irrevocably, func(tmds.Tx) { atomically(t, wait) }) })

	elsewhere(func() { v.Store(1) }) // the reservation was given up
	assert.NoError(t, tmds.Quiesce(t.Context()))
}

func TestOrElseTakesTheFirstBranchThatDoesNotRetry(t *testing.T) {
	forEach(t, allRunners, func(t *testing.T, run runner) {
		for _, result := range []error{nil, errRefused} {
			var ran []int
			commit(t, run, func(tx tmds.Tx) {
				assert.Equal(t, result, tx.OrElse(
					func(tx tmds.Tx) error { ran = append(ran, 0); tx.Retry(); return nil },
					func(tx tmds.Tx) error { ran = append(ran, 1); swallow(tx.Retry); return nil },
					func(tx tmds.Tx) error { ran = append(ran, 2); return tx.OrElse() },
					func(tmds.Tx) error { ran = append(ran, 3); return result },
					explode,
				))
			})
			assert.Equal(t, []int{0, 1, 2, 3}, ran)
		}
	})
}

func TestOrElseWakesOnWhatAnyBranchRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for chosen := range 3 {
			var vars [3]tmds.Var[bool]
			branch := func(i int) func(tmds.Tx) error {
				return func(tx tmds.Tx) error {
					check(tx, vars[i].In(tx).Swap(false))
					assert.Equal(t, chosen, i)
					return nil
				}
			}
			assertWakes(t, func(tx tmds.Tx) bool {
				return tx.OrElse(branch(0), func(tx tmds.Tx) error { return tx.OrElse(branch(1), branch(2)) }) == nil
			}, func() { vars[chosen].Store(true) })
		}
	})
}

func TestOrElseDoesNotCatchAConflict(t *testing.T) {
	runs := 0
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		runs++
		return tx.OrElse(func(tx tmds.Tx) error {
			if runs == 1 {
				swallow(func() { lose(tx) })
				tx.Retry()
			}
			return nil
		}, func(tmds.Tx) error {
			t.Error("the second branch ran")
			return nil
		})
	}))
	assert.Equal(t, 2, runs)
}

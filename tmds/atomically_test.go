package tmds_test

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func TestWritesAppearAtCommit(t *testing.T) {
	forEach(t, writingRunners, func(t *testing.T, run runner) {
		var v tmds.Var[int]
		var m hashmap.Map[string, int]
		commit(t, run, func(tx tmds.Tx) {
			v.In(tx).Store(1)
			m.In(tx).Store("k", 2)
			assert.Equal(t, 1, v.In(tx).Load())
			elsewhere(func() { assert.Zero(t, v.Load()+m.Len()) })
			assert.Zero(t, v.Load()+m.Len(), "a direct read is a transaction of its own")
		})
		assert.Equal(t, 1, v.Load())
		assert.True(t, m.Contains("k"))
	})
}

func TestEveryOtherExitUndoesTheWrites(t *testing.T) {
	exits := map[string]struct {
		leave    func() error
		returned error
		panicked any
	}{
		"error":  {leave: func() error { return errRefused }, returned: errRefused},
		"panic":  {leave: func() error { panic(errRefused) }, panicked: errRefused},
		"Goexit": {leave: func() error { runtime.Goexit(); return nil }},
	}
	forEach(t, writingRunners, func(t *testing.T, run runner) {
		for name, exit := range exits {
			var v tmds.Var[int]
			var m hashmap.Map[int, int]
			var returned error
			var panicked any
			runs, wentOn := 0, false
			elsewhere(func() {
				panicked = swallow(func() {
					returned = run(func(tx tmds.Tx) error {
						runs++
						v.In(tx).Update(increment)
						m.In(tx).Store(1, 1)
						return exit.leave()
					})
				})
				wentOn = true
			})
			assert.True(t, returned == exit.returned, name) //nolint:errorlint // not even wrapped
			assert.True(t, panicked == exit.panicked, name)
			assert.Equal(t, name != "Goexit", wentOn, name)
			assert.Equal(t, 1, runs, name)
			assert.Zero(t, m.Len(), name)
			assert.Zero(t, v.Swap(5), "%s: undone, and not left locked or reserved", name)
			require.NoError(t, tmds.Quiesce(t.Context()))
		}
	})
}

func explode(tmds.Tx) error { panic("boom") }

func TestPanicKeepsItsStack(t *testing.T) {
	forEach(t, allRunners, func(t *testing.T, run runner) {
		defer func() {
			assert.Equal(t, "boom", recover())
			assert.Contains(t, string(debug.Stack()), "tmds_test.explode")
		}()
		_ = run(func(tx tmds.Tx) error { return tx.Nested(explode) })
	})
}

func TestStaleOutcomeNeverLeaves(t *testing.T) {
	forEach(t, staleOutcomes, func(t *testing.T, outcome outcome) {
		var v, out tmds.Var[int]
		runs := 0
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			if runs++; v.In(tx).Load() == 1 {
				return nil
			}
			elsewhere(func() { v.Store(1) })
			return outcome(tx, &out)
		}))
		assert.Equal(t, 2, runs)
		assert.Zero(t, out.Load())
	})
}

// An outcome is a way for an attempt to end.
type outcome = func(tx tmds.Tx, out *tmds.Var[int]) error

var staleOutcomes = map[string]outcome{
	"result": func(tmds.Tx, *tmds.Var[int]) error { return nil },
	"commit": func(tx tmds.Tx, out *tmds.Var[int]) error { out.In(tx).Store(1); return nil },
	"error":  func(tmds.Tx, *tmds.Var[int]) error { return errRefused },
	"panic":  func(tmds.Tx, *tmds.Var[int]) error { panic("stale") },
	"sleep":  func(tx tmds.Tx, _ *tmds.Var[int]) error { tx.Retry(); return nil },
	"endless loop": func(tx tmds.Tx, out *tmds.Var[int]) error {
		for out.In(tx).Load() == 0 { //nolint:revive // only the library can end it
		}
		return nil
	},
}

func TestGoexitFromAStaleAttemptGoesOn(t *testing.T) {
	var v tmds.Var[int]
	runs, aborts := 0, 0
	elsewhere(func() {
		atomically(t, func(tx tmds.Tx) {
			runs++
			tx.OnAbort(func() { aborts++ })
			v.In(tx).Update(increment)
			elsewhere(func() { v.Store(7) })
			runtime.Goexit()
		})
		t.Error("Goexit was stopped")
	})
	assert.Equal(t, []int{1, 1, 7}, []int{runs, aborts, v.Load()})
}

// lose makes the attempt unwind with a conflict.
func lose(tx tmds.Tx) {
	var a, b tmds.Var[int]
	a.In(tx).Load()
	elsewhere(func() {
		a.Store(1)
		b.Store(1)
	})
	b.In(tx).Load()
}

func TestSwallowedConflictNeverCommits(t *testing.T) {
	forEach(t, staleOutcomes, func(t *testing.T, outcome outcome) {
		var out, early tmds.Var[int]
		runs := 0
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			if runs++; runs > 1 {
				return nil
			}
			early.In(tx).Store(1)
			assertMisuse(t, "should re-panic", func() { lose(tx) })
			return outcome(tx, &out)
		}))
		assert.Equal(t, 2, runs)
		assert.Zero(t, out.Load()+early.Load())
	})
}

func TestSwallowedRetryStillSleeps(t *testing.T) {
	afterwards := map[string]func(tmds.Tx) error{
		"return":       func(tmds.Tx) error { return nil },
		"error":        func(tmds.Tx) error { return errRefused },
		"other panic":  explode,
		"OrElse later": func(tx tmds.Tx) error { return tx.OrElse(func(tmds.Tx) error { return nil }) },
	}
	forEach(t, afterwards, func(t *testing.T, then func(tmds.Tx) error) {
		synctest.Test(t, func(t *testing.T) {
			var ready, out tmds.Var[bool]
			waiter := start(func() {
				assert.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
					if ready.In(tx).Load() {
						return nil
					}
					swallow(tx.Retry)
					out.In(tx).Store(true)
					return then(tx)
				}))
			})
			synctest.Wait()
			assert.False(t, waiter.ended())
			ready.Store(true)
			<-waiter
			assert.False(t, out.Load())
		})
	})
}

func TestOuterUnwindingPassesThroughAnInnerTransaction(t *testing.T) {
	for _, innerIsStale := range []bool{false, true} {
		var v tmds.Var[int]
		outerRuns, innerRuns := 0, 0
		atomically(t, func(outer tmds.Tx) {
			if outerRuns++; outerRuns > 1 {
				return
			}
			atomically(t, func(inner tmds.Tx) {
				innerRuns++
				v.In(inner).Store(v.In(inner).Load() + 100)
				if innerIsStale {
					elsewhere(func() { v.Store(0) })
				}
				lose(outer)
			})
			t.Error("the outer body went on")
		})
		assert.Equal(t, []int{2, 1, 0}, []int{outerRuns, innerRuns, v.Load()})
	}
}

func TestCallsInABodyAreIndependent(t *testing.T) {
	forEach(t, allRunners, func(t *testing.T, run runner) {
		var touched, direct, inner tmds.Var[int]
		var log hashmap.Map[int, int]
		err := run(func(tx tmds.Tx) error {
			touched.In(tx).Load()
			direct.Update(increment)
			for i := range 2000 { // enough to resize
				log.Store(i, i)
			}
			atomically(t, func(tx tmds.Tx) { inner.In(tx).Store(touched.In(tx).Load() + 1) })
			commit(t, tmds.Snapshot, func(tx tmds.Tx) { assert.Equal(t, 1, inner.In(tx).Load()) })
			elsewhere(func() { assert.Equal(t, 1, direct.Load(), "it takes effect at once") })
			return errRefused
		})
		require.ErrorIs(t, err, errRefused)
		assert.Equal(t, []int{1, 1, 2000}, []int{direct.Load(), inner.Load(), log.Len()})
	})
}

func TestLeakedTxAndViewsPanic(t *testing.T) {
	forEach(t, allRunners, func(t *testing.T, run runner) {
		var v tmds.Var[int]
		var m hashmap.Map[int, int]
		var tx tmds.Tx
		var tv tmds.TxVar[int]
		var tm hashmap.TxMap[int, int]
		commit(t, run, func(live tmds.Tx) { tx, tv, tm = live, v.In(live), m.In(live) })

		nothing := func(tmds.Tx) error { return nil }
		useAll := func() {
			for _, use := range []func(){
				func() { v.In(tx) }, func() { m.In(tx) }, func() { v.In(tmds.Tx{}) }, tmds.Tx{}.Retry,
				func() { tv.Load() }, func() { tv.Store(1) }, func() { tv.Swap(1) }, func() { tv.Update(increment) },
				func() { tm.Load(1) }, func() { tm.Store(1, 1) }, func() { tm.Len() },
				tx.Retry, func() { _ = tx.Nested(nothing) }, func() { _ = tx.OrElse(nothing) }, func() { _ = tx.OrElse() },
				func() { tx.OnCommit(func() {}) }, func() { tx.OnAbort(func() {}) },
			} {
				assertMisuse(t, "used outside the transaction", use)
			}
		}
		useAll()
		commit(t, run, func(tmds.Tx) { useAll() }) // which is likely to have the same descriptor
		assert.Zero(t, v.Load()+m.Len())
	})
}

func TestViewOfAnEarlierAttemptPanics(t *testing.T) {
	var v tmds.Var[int]
	var views []tmds.TxVar[int]
	assertMisuse(t, "used outside the transaction", func() {
		atomically(t, func(tx tmds.Tx) {
			views = append(views, v.In(tx))
			views[0].Load()
			lose(tx)
		})
	})
	assert.Len(t, views, 2)
}

func TestContextEndedBeforeAnAttempt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	runs := 0
	body := func(tx tmds.Tx) error {
		runs++
		cancel()
		lose(tx)
		return nil
	}
	assert.Equal(t, context.Canceled, tmds.AtomicallyContext(ctx, body))
	assert.Equal(t, context.Canceled, tmds.AtomicallyContext(ctx, body))
	assert.Equal(t, 1, runs)
}

func TestContextEndedBeforeTheCommit(t *testing.T) {
	for result, want := range map[error]error{nil: context.Canceled, errRefused: errRefused} {
		ctx, cancel := context.WithCancel(t.Context())
		var v tmds.Var[int]
		aborted := false
		assert.Equal(t, want, tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			v.In(tx).Store(1)
			tx.OnAbort(func() { aborted = true })
			cancel()
			return result
		}))
		assert.Zero(t, v.Load())
		assert.True(t, aborted)
	}
}

func TestContextEndedAfterTheCommitIsNoError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	assert.NoError(t, tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		tx.OnCommit(cancel)
		return nil
	}))
	assert.Error(t, ctx.Err())
}

func TestContextEndsTheWaitForTheToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, end := hold(t, tmds.Irrevocably)
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		var v tmds.Var[int]
		assert.Equal(t, context.DeadlineExceeded, tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			v.In(tx).Store(1)
			return nil
		}))
		end()
		assert.Zero(t, v.Swap(2))
	})
}

func TestNilContextPanics(t *testing.T) {
	var none context.Context
	assertMisuse(t, "nil Context", func() { _ = tmds.AtomicallyContext(none, explode) })
	assertMisuse(t, "nil Context", func() { _ = tmds.Quiesce(none) })
}

// At this size, anything quadratic runs into the test's time limit.
func TestMillionReadsAndWrites(t *testing.T) {
	vars := make([]tmds.Var[int], scaled(1_000_000))
	for i := range vars {
		vars[i].Store(i) // each newer than the one before
	}
	stats := countFromNow()
	atomically(t, func(tx tmds.Tx) {
		for i := range vars {
			vars[i].In(tx).Update(increment)
		}
		require.ErrorIs(t, tx.Nested(func(tx tmds.Tx) error {
			for i := 0; i < len(vars); i += 10 {
				vars[i].In(tx).Store(-1)
			}
			return errRefused
		}), errRefused)
	})
	sum := 0
	atomically(t, func(tx tmds.Tx) {
		for i := range vars {
			sum += vars[i].In(tx).Load() - i
		}
	})
	assert.Equal(t, len(vars), sum)
	assert.Zero(t, stats().Backoffs+stats().Tokens, "nobody was in the way")
}

func TestManyPayloadTypesInOneTransaction(t *testing.T) {
	var checks []func(tmds.Tx, bool)
	nest5(&checks, 1)
	nest5(&checks, "a")
	nest5(&checks, 1.5)
	nest5(&checks, true)
	nest5(&checks, errRefused)
	nest5(&checks, uint8(1))
	nest5(&checks, [40]int{39: 1})
	for _, write := range []bool{true, false, true, false} {
		atomically(t, func(tx tmds.Tx) {
			for _, check := range checks {
				check(tx, write)
			}
		})
	}
}

// nest5 adds checks for Vars of five types made from T.
func nest5[T comparable](checks *[]func(tmds.Tx, bool), x T) {
	*checks = append(*checks,
		roundTrip(x), roundTrip(&x), roundTrip([1]T{x}), roundTrip([2]T{1: x}), roundTrip(struct{ x T }{x}))
}

// roundTrip returns a function that stores x in a Var, or finds it there and removes it.
func roundTrip[T comparable](x T) func(tx tmds.Tx, write bool) {
	var v tmds.Var[T]
	return func(tx tmds.Tx, write bool) {
		var want, next T
		if write {
			next = x
		} else {
			want = x
		}
		if got := v.In(tx).Swap(next); got != want {
			panic(fmt.Sprintf("a Var[%T] held %v, not %v", x, got, want))
		}
	}
}

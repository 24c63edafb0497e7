package tmds_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// On synctest's clock, an operation that took no time has waited for no slow one.

// slowUpdaters are tallies, and the fallbacks of package specstm in the same form.
func slowUpdaters(t *testing.T) map[string]func() tally {
	all := tallies(t)
	until := func(v *engine.Var[int], reads func(engine.Tx), commit func(f func(int) int) bool) tally {
		return tally{
			func() int { return specstm.Read(v) },
			func(f func(int) int) { specstm.Until(func() bool { return commit(f) }, reads) },
		}
	}
	short := func(v *engine.Var[int]) func(func(int) int) bool {
		return func(f func(int) int) bool {
			var s specstm.Tx
			return specstm.Commit1(&s, v, f(specstm.Load(&s, v)))
		}
	}
	all["Until with reads"] = func() tally {
		v := new(engine.Var[int])
		return until(v, func(tx engine.Tx) { v.Open(tx) }, short(v))
	}
	all["Until with Commit1"] = func() tally {
		v := new(engine.Var[int])
		return until(v, nil, short(v))
	}
	all["Until with CompareAndSwap"] = func() tally {
		v := new(engine.Var[int])
		return until(v, nil, func(f func(int) int) bool {
			old := specstm.Read(v)
			return specstm.CompareAndSwap(v, old, f(old))
		})
	}
	all["Until with Edit"] = func() tally {
		v := new(engine.Var[int])
		return until(v, nil, func(f func(int) int) bool {
			view := v.Open(engine.Tx{})
			n := f(engine.Peek(view.Ptr()))
			return specstm.Edit(view, engine.Witness{}, nil, 0, func(p *int) { *p = n })
		})
	}
	return all
}

func slowIncrement(n int) int {
	time.Sleep(slow)
	return n + 1
}

func TestSlowContendedUpdatesOfSeparateDataRunSideBySide(t *testing.T) {
	forEach(t, slowUpdaters(t), func(t *testing.T, fresh func() tally) {
		synctest.Test(t, func(t *testing.T) {
			const strangers = 16
			var bystander tmds.Var[int]
			stopBystander := repeat(1, func() {
				began := time.Now()
				bystander.Update(increment)
				assert.Zero(t, time.Since(began))
			})
			began := time.Now()
			var wg sync.WaitGroup
			for range strangers {
				wg.Go(func() {
					sum := fresh()
					stop := repeat(1, func() { sum.update(increment) })
					sum.update(slowIncrement)
					assert.Equal(t, stop()+1, sum.load())
				})
			}
			wg.Wait()
			stopBystander()
			assert.Less(t, time.Since(began), 6*slow)
		})
	})
}

func TestFinishedReservationLeavesItsCells(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		vars := make([]tmds.Var[int], 100)
		withReservation(t, func(tx tmds.Tx) {
			for i := range vars {
				vars[i].In(tx).Load()
			}
		})
		for range 300 { // so that some reservation has the finished one's number
			withReservation(t, func(tmds.Tx) {
				stats := countFromNow()
				elsewhere(func() { vars[0].Store(1) })
				assert.Zero(t, stats().TokenWaits)
			})
		}
	})
}

func TestLeaseGrowsUntilASlowBodyFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tmds.Var[int]
		stop, stats := repeat(2, func() { v.Update(increment) }), countFromNow()
		withReservation(t, func(tx tmds.Tx) { v.In(tx).Update(slowIncrement) }) // its earlier runs were quick
		assert.Equal(t, stop()+1, v.Load())
		assert.NotZero(t, stats().ExpiredLeases)
	})
}

func TestHeldBackWriteGoesBeforeTheNextIrrevocably(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stop := hammer(8, func(int) { commit(t, tmds.Irrevocably, func(tmds.Tx) { time.Sleep(slow) }) })
		defer stop()
		var v tmds.Var[int]
		var m hashmap.Map[int, int]
		for i := range 10 {
			for kind, write := range []func(){
				func() { v.Store(i) },
				func() { v.Update(increment) },
				func() { m.Store(0, i) },
				func() { tmds.Do(func(tx tmds.Tx) { v.In(tx).Update(increment) }) },
			} {
				time.Sleep(slow / 4)
				began := time.Now()
				write()
				assert.LessOrEqual(t, time.Since(began), slow, "round %d, write %d", i, kind)
			}
		}
	})
}

func TestIrrevocablyInAContendedCallback(t *testing.T) {
	forEach(t, tallies(t), func(t *testing.T, fresh func() tally) {
		synctest.Test(t, func(t *testing.T) {
			sum, stats := fresh(), countFromNow()
			stop := repeat(1, func() { sum.update(increment) })
			sum.update(func(n int) int {
				commit(t, tmds.Irrevocably, func(tmds.Tx) {})
				return slowIncrement(n)
			})
			assert.Equal(t, stop()+1, sum.load())
			assert.NotZero(t, stats().Tokens)
		})
	})
}

// The callback's Irrevocably comes after the held-back write, which comes after the callback's reservation.
func TestCallbackThatCallsIrrevocablyDoesNotStarve(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tmds.Var[int]
		defer hammer(2, func(int) { commit(t, tmds.Irrevocably, func(tmds.Tx) { time.Sleep(time.Millisecond) }) })()
		defer hammer(2, func(int) { time.Sleep(100 * time.Microsecond); v.Store(1) })()
		const tooMany = 20
		runs, began := 0, time.Now()
		defer func() {
			assert.Less(t, time.Since(began), time.Second, "on the bubble's clock: the line waited for itself")
		}()
		v.Update(func(n int) int {
			if runs++; runs < tooMany {
				time.Sleep(2 * time.Millisecond)
				commit(t, tmds.Irrevocably, func(tmds.Tx) {})
				commit(t, tmds.Irrevocably, func(tmds.Tx) {})
			}
			return n + 1
		})
		assert.Less(t, runs, tooMany)
	})
}

func TestDeferredQuiesceInABodyPanics(t *testing.T) {
	var v tmds.Var[int]
	forEach(t, map[string]func(tmds.Tx){
		"return": func(tmds.Tx) {},
		"panic":  func(tmds.Tx) { panic("boom") },
		"Goexit": func(tmds.Tx) { runtime.Goexit() },
		"Retry":  func(tx tmds.Tx) { v.In(tx).Load(); tx.Retry() },
		"conflict": func(tx tmds.Tx) {
			v.In(tx).Load()
			elsewhere(func() { v.Update(increment) })
			v.In(tx).Load()
		},
	}, func(t *testing.T, leave func(tmds.Tx)) {
		var recovered any
		elsewhere(func() {
			defer func() { recovered = recover() }()
			tmds.Do(func(tx tmds.Tx) {
				defer func() { t.Error("Quiesce returned", tmds.Quiesce(t.Context())) }()
				leave(tx)
			})
		})
		assert.Regexp(t, "Quiesce inside a transaction", recovered)
	})
}

type atLeast struct {
	m *hashmap.Map[int, int]
	n int
}

func (c atLeast) Ready(tx engine.Tx) bool {
	n, _ := c.m.In(tmds.Tx(tx)).Load(0)
	return n >= c.n
}

// The second in a Queue does not watch its condition, so its other branch needs a watch of its own.
func TestReadAfterAFailedAwaitIsWatched(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m hashmap.Map[int, int]
		var q engine.Queue
		m.Store(0, 0)
		ten := func(tx tmds.Tx) error { q.Await(engine.Tx(tx), atLeast{&m, 10}); return nil }
		one := func(tx tmds.Tx) error {
			if !(atLeast{&m, 1}).Ready(engine.Tx(tx)) {
				tx.Retry()
			}
			return nil
		}
		first := start(func() { assert.NoError(t, tmds.Atomically(ten)) })
		synctest.Wait()
		second := start(func() { tmds.Do(func(tx tmds.Tx) { assert.NoError(t, tx.OrElse(ten, one)) }) })
		synctest.Wait()
		m.Store(0, 1)
		synctest.Wait()
		assert.True(t, second.ended())
		m.Store(0, 10)
		<-first
	})
}

func TestCrowdOfLongAndShortTransactions(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(16))
	accounts := make([]tmds.Var[int], 600)
	var next atomic.Int64
	var wg sync.WaitGroup
	for range 100 {
		wg.Go(func() {
			for range 20 + scaled(200) {
				n := int(next.Add(1))
				tmds.Do(func(tx tmds.Tx) {
					accounts[n%len(accounts)].In(tx).Update(increment)
					accounts[7*n%len(accounts)].In(tx).Update(func(n int) int { return n - 1 })
					if n%16 == 0 {
						sum := 0
						for i := range accounts {
							sum += accounts[i].In(tx).Load()
						}
						assert.Zero(t, sum)
					}
				})
			}
		})
	}
	wg.Wait()
}

func TestGoroutineDoesNotWaitForItsOwnReservation(t *testing.T) {
	forEach(t, tallies(t), func(t *testing.T, fresh func() tally) {
		synctest.Test(t, func(t *testing.T) {
			sum, stats, rivals := fresh(), countFromNow(), 0
			sum.update(func(n int) int {
				if stats().Tokens == 0 {
					rivals++
					elsewhere(func() { sum.update(increment) })
				}
				return n + 1
			})
			assert.Equal(t, rivals+1, sum.load())
			assert.Zero(t, stats().TokenWaits)
		})
	})
}

package tmds_test

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/park"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// Most tests here run on synctest's clock, where a slow party is sure to lose to a
// quick one until it escalates.
const (
	quick = 100 * time.Microsecond
	slow  = 20 * time.Millisecond
)

// repeat calls f on n goroutines, with a short pause, until stop is called. That
// returns the number of calls.
func repeat(n int, f func()) (stop func() int) {
	var calls atomic.Int64
	halt := hammer(n, func(int) {
		f()
		calls.Add(1)
		time.Sleep(quick)
	})
	return func() int {
		halt()
		return int(calls.Load())
	}
}

func TestRewriteOfAWholeMapAmongDirectWriters(t *testing.T) {
	const writers = 16
	keys := scaled(100_000)
	var m hashmap.Map[int, [2]int] // counts of direct writes and of rewrites
	for k := range keys {
		m.Store(k, [2]int{})
	}
	var writes atomic.Int64
	stop := hammer(writers, func(int) {
		m.Compute(rand.IntN(keys), func(v [2]int, _ bool) ([2]int, bool) { return [2]int{v[0] + 1, v[1]}, true })
		writes.Add(1)
	})
	stats, rewrites := countFromNow(), 0
	for runs := 0; runs < 2 || stats().Tokens == 0; rewrites++ { // until one had to fight
		runs = 0
		atomically(t, func(tx tmds.Tx) {
			runs++
			in := m.In(tx)
			for k := range keys {
				v, _ := in.Load(k)
				in.Store(k, [2]int{v[0], v[1] + 1})
			}
		})
	}
	stop()

	direct := 0
	for k, v := range m.All() {
		if direct += v[0]; v[1] != rewrites {
			t.Fatalf("key %d has %d of %d rewrites", k, v[1], rewrites)
		}
	}
	assert.Equal(t, int(writes.Load()), direct)
	assert.Equal(t, keys, m.Len())
}

// A tally is a number that direct calls and transactions add to.
type tally struct {
	load   func() int
	update func(func(int) int)
}

func tallies(t *testing.T) map[string]func() tally {
	return map[string]func() tally{
		"Atomically": func() tally {
			v := new(tmds.Var[int])
			return tally{v.Load, func(f func(int) int) { atomically(t, func(tx tmds.Tx) { v.In(tx).Update(f) }) }}
		},
		"Update": func() tally {
			v := new(tmds.Var[int])
			return tally{v.Load, func(f func(int) int) { v.Update(f) }}
		},
		"Compute": func() tally {
			m := new(hashmap.Map[int, int])
			m.Store(0, 0)
			return tally{
				func() int { n, _ := m.Load(0); return n },
				func(f func(int) int) { m.Compute(0, func(n int, _ bool) (int, bool) { return f(n), true }) },
			}
		},
	}
}

func TestSlowUpdatersAmongQuickOnes(t *testing.T) {
	forEach(t, tallies(t), func(t *testing.T, fresh func() tally) {
		synctest.Test(t, func(t *testing.T) {
			const sleepers = 3
			sum, stats := fresh(), countFromNow()
			stop := repeat(4, func() { sum.update(increment) })
			var wg sync.WaitGroup
			for range sleepers {
				wg.Go(func() {
					sum.update(func(n int) int {
						time.Sleep(slow)
						return n + 1
					})
				})
			}
			wg.Wait()
			assert.Equal(t, stop()+sleepers, sum.load())
			assert.NotZero(t, stats().Tokens)
			assert.NotZero(t, stats().TokenWaits)
		})
	})
}

// The other user of the mutex writes while it holds it. Were that write held back
// by the reservation, every lease would run out with the slow party still waiting.
func TestSlowUpdaterThatTakesAnotherWritersMutex(t *testing.T) {
	forEach(t, tallies(t), func(t *testing.T, fresh func() tally) {
		synctest.Test(t, func(t *testing.T) {
			mutex := make(chan struct{}, 1) // unlike a sync.Mutex, it lets synctest's time pass
			locked := func(f func()) {
				mutex <- struct{}{}
				f()
				<-mutex
			}
			var other tmds.Var[int]
			sum, stats, began := fresh(), countFromNow(), time.Now()
			stopOther := repeat(1, func() { locked(func() { other.Update(increment) }) })
			stop := repeat(2, func() { sum.update(increment) })

			sum.update(func(n int) int {
				if time.Since(began) > 100*slow {
					t.Error("starved")
					return n + 1
				}
				time.Sleep(slow)
				locked(func() {})
				time.Sleep(2 * quick)
				return n + 1
			})
			assert.Equal(t, stop()+1, sum.load())
			assert.Equal(t, stopOther(), other.Load())
			assert.NotZero(t, stats().Tokens)
		})
	})
}

func TestLeaseBreaksADeadlock(t *testing.T) {
	var mu sync.Mutex
	var v tmds.Var[int]
	stats, runs := countFromNow(), 0
	withReservation(t, func(tx tmds.Tx) {
		n := v.In(tx).Load()
		if runs++; runs == 1 {
			mu.Lock() // on behalf of a writer, who will be held back
			go func() {
				defer mu.Unlock()
				v.Store(10)
			}()
		}
		mu.Lock()
		defer mu.Unlock()
		v.In(tx).Store(n + 1)
	})
	assert.Equal(t, 11, v.Load())
	assert.Equal(t, 2, runs)
	assert.NotZero(t, stats().ExpiredLeases)
}

func TestReservationHoldsBackOnlyWritersOfWhatWasRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var read, other tmds.Var[int]
		var rival task
		stats := countFromNow()
		withReservation(t, func(tx tmds.Tx) {
			n := read.In(tx).Load()
			elsewhere(func() { other.Store(read.Load() + 1) })
			rival = start(func() { read.Update(func(n int) int { return 10 * n }) })
			synctest.Wait()
			assert.False(t, rival.ended())
			read.In(tx).Store(n + 1)
		})
		<-rival
		assert.Equal(t, []int{10, 1}, []int{read.Load(), other.Load()})
		assert.Equal(t, uint64(1), stats().TokenWaits)
		assert.Zero(t, stats().ExpiredLeases)
	})
}

func TestUntilInsideAReservationHoldsBackNoStranger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var other tmds.Var[int]
		stats := countFromNow()
		withReservation(t, func(tmds.Tx) {
			specstm.Until(func() bool { return stats().Tokens == 2 }, nil)
			elsewhere(func() { other.Store(1) })
		})
		assert.Zero(t, stats().TokenWaits)
	})
}

func TestEveryExitGivesUpTheReservation(t *testing.T) {
	forEach(t, map[string]func(tmds.Tx){
		"commit": func(tmds.Tx) {},
		"panic":  func(tmds.Tx) { panic("boom") },
		"Retry":  tmds.Tx.Retry,
	}, func(t *testing.T, leave func(tmds.Tx)) {
		synctest.Test(t, func(t *testing.T) {
			var v tmds.Var[bool]
			stats := countFromNow()
			holder := start(func() {
				swallow(func() {
					withReservation(t, func(tx tmds.Tx) {
						if !v.In(tx).Load() {
							leave(tx)
						}
					})
				})
			})
			synctest.Wait()
			v.Store(true)
			<-holder
			assert.Equal(t, uint64(1), stats().Tokens)
			assert.Zero(t, stats().TokenWaits)
		})
	})
}

func TestMoreWorkEscalatesSooner(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lossesUntilReservation := func(reads int) (losses int) {
			vars := make([]tmds.Var[int], reads)
			stats := countFromNow()
			atomically(t, func(tx tmds.Tx) {
				if stats().Tokens == 0 {
					for i := range vars {
						vars[i].In(tx).Load()
					}
					losses++
					lose(tx)
				}
			})
			return losses
		}
		assert.Equal(t, 1, lossesUntilReservation(10_000))
		assert.Greater(t, lossesUntilReservation(1), 3)
	})
}

func TestForgottenInPanics(t *testing.T) {
	var v, w tmds.Var[int]
	var m hashmap.Map[int, int]
	forEach(t, map[string]func(tmds.Tx){
		"Var":        func(tx tmds.Tx) { v.Store(v.In(tx).Load() + 1) },
		"map":        func(tx tmds.Tx) { n, _ := m.In(tx).Load(0); m.Store(0, n+1) },
		"Len":        func(tx tmds.Tx) { m.Store(m.In(tx).Len()+1, 0) },
		"Update":     func(tx tmds.Tx) { v.In(tx).Load(); v.Update(increment) },
		"Atomically": func(tx tmds.Tx) { v.In(tx).Load(); atomically(t, func(tx tmds.Tx) { v.In(tx).Store(0) }) },
		"then reads": func(tx tmds.Tx) { v.Store(v.In(tx).Load()); w.Store(0); w.In(tx).Load() },
		"then Retry": func(tx tmds.Tx) { v.Store(v.In(tx).Load()); tx.Retry() },
		"then panic": func(tx tmds.Tx) { v.Store(v.In(tx).Load()); panic("stale") },
	}, func(t *testing.T, body func(tmds.Tx)) {
		assertMisuse(t, "missing In\\(tx\\)", func() { atomically(t, body) })

		synctest.Test(t, func(t *testing.T) { // and where others are to blame as well
			stop := repeat(2, func() { v.Update(increment) })
			defer stop()
			assertMisuse(t, "missing In\\(tx\\)", func() {
				atomically(t, func(tx tmds.Tx) {
					v.In(tx).Load()
					time.Sleep(20 * quick)
					body(tx)
				})
			})
		})
	})
}

func TestCallbackThatKeepsChangingItsOwnValuePanics(t *testing.T) {
	forEach(t, tallies(t), func(t *testing.T, fresh func() tally) {
		sum := fresh()
		assertMisuse(t, "return the new value", func() {
			sum.update(func(n int) int {
				sum.update(increment)
				return n
			})
		})
		elsewhere(func() { sum.update(increment) }) // the reservation was given up
	})
}

func TestInvalidatingItselfForAWhileIsAllowed(t *testing.T) {
	var v tmds.Var[int]
	stats := countFromNow()
	atomically(t, func(tx tmds.Tx) {
		if n := v.In(tx).Load(); n < 30 {
			v.Store(n + 1)
		}
	})
	assert.Equal(t, 30, v.Load())
	assert.NotZero(t, stats().Tokens)
}

// A body that logs directly, and loses often, has not invalidated itself.
func TestUnrelatedDirectWritesAreNotBlamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const losses = 100
		var runs tmds.Var[int]
		atomically(t, func(tx tmds.Tx) {
			if runs.Update(increment) <= losses {
				lose(tx)
			}
		})
		assert.Equal(t, losses+1, runs.Load())
	})
}

func TestStatsCountEachStageOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stats := countFromNow()
		withReservation(t, func(tmds.Tx) {})
		s := stats()
		assert.NotZero(t, s.Backoffs)
		assert.Equal(t, tmds.Stats{
			Clock: s.Clock, ClockReason: s.ClockReason,
			AbortsChanged: s.Backoffs + 1, Backoffs: s.Backoffs, Tokens: 1, Commits: 1,
		}, s)
	})
}

func TestStatsCountOnlyWhatHappened(t *testing.T) {
	var v tmds.Var[int]
	var m hashmap.Map[int, int]
	stats := countFromNow()
	for i := range 1000 {
		v.Update(increment)
		m.Store(i, i)
		atomically(t, func(tx tmds.Tx) { m.In(tx).Delete(v.In(tx).Swap(i) / 2) })
	}
	want := tmds.Stats{Clock: stats().Clock, ClockReason: stats().ClockReason, Commits: 1000}
	assert.Equal(t, want, stats(), "uncontended")
	assert.Contains(t, []string{"tsc", "counter"}, want.Clock)
	assert.NotEmpty(t, want.ClockReason)

	for _, run := range []runner{tmds.Snapshot, tmds.Snapshot, tmds.Irrevocably} {
		commit(t, run, func(tmds.Tx) {})
	}
	v.Update(func(n int) int {
		if n >= 0 {
			elsewhere(func() { v.Store(-1) })
		}
		return n
	})
	want.Snapshots, want.Irrevocables, want.AbortsShort, want.Backoffs, want.Commits = 2, 1, 1, 1, 1001
	assert.Equal(t, want, stats())
}

// crawl reads vars at a pace at which they take many leases.
func crawl(tx tmds.Tx, vars []tmds.Var[int]) {
	for i := range vars {
		if vars[i].In(tx).Load(); i%32 == 0 {
			time.Sleep(quick)
		}
	}
}

func TestLongBodyKeepsItsFirstReservation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		vars := make([]tmds.Var[int], 4000)
		stop, stats := repeat(1, func() { vars[0].Store(1) }), countFromNow()
		withReservation(t, func(tx tmds.Tx) { crawl(tx, vars) })
		stop()
		assert.NotZero(t, stats().TokenWaits)
		assert.Zero(t, stats().ExpiredLeases)
	})
}

func TestBodyThatLoopsUnderAReservationLetsAWriterIn(t *testing.T) {
	same := make([]tmds.Var[int], 200)
	for name, loop := range map[string]struct {
		vars   func() []tmds.Var[int]
		leases time.Duration
	}{
		"same Vars": {func() []tmds.Var[int] { return same }, 2},
		"new Vars":  {func() []tmds.Var[int] { return make([]tmds.Var[int], 200) }, park.MaxTerms},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var stop tmds.Var[bool]
				var writer sync.WaitGroup
				defer writer.Wait()
				withReservation(t, func(tx tmds.Tx) {
					for lap := 0; lap < 100 && !stop.In(tx).Load(); lap++ {
						if crawl(tx, loop.vars()); lap == 0 {
							writer.Go(func() {
								began := time.Now()
								stop.Store(true)
								assert.LessOrEqual(t, time.Since(began), loop.leases*time.Millisecond)
							})
						}
					}
				})
			})
		})
	}
}

func TestLongWriterLosesOnlyOneAttemptToAReservation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		vars, updates := make([]tmds.Var[int], 20_000), 0
		var rival sync.WaitGroup
		withReservation(t, func(tx tmds.Tx) {
			vars[0].In(tx).Update(increment)
			rival.Go(func() {
				atomically(t, func(tx tmds.Tx) {
					for i := range vars {
						vars[i].In(tx).Update(increment)
						updates++
					}
				})
			})
			crawl(tx, vars[:4000])
		})
		rival.Wait()
		assert.Equal(t, 2, vars[0].Load())
		assert.LessOrEqual(t, updates, 2*len(vars))
	})
}

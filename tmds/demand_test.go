package tmds_test

import (
	"os"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A meter is an honest clock that counts its readings.
type meter struct{ now, readings atomic.Uint64 }

func injectMeter(t *testing.T) *meter {
	m := new(meter)
	m.now.Store(1 << 30)
	inject(t, func() uint64 {
		m.readings.Add(1)
		return m.now.Add(1)
	})
	return m
}

// during returns how often f reads the clock.
func (m *meter) during(f func()) int {
	before := m.readings.Load()
	f()
	return int(m.readings.Load() - before)
}

// wait lets much more time pass than a demand for the clock outlasts its holders.
func (m *meter) wait() { m.now.Add(1 << 30) }

// staggered returns n Vars that hold 1, each with a later version than the one before.
func staggered(n int) []tmds.Var[int] {
	vars := make([]tmds.Var[int], n)
	var last tmds.Var[int]
	for i := range vars {
		tmds.Do(func(tx tmds.Tx) {
			vars[i].In(tx).Store(1)
			last.In(tx).Store(i)
		})
	}
	return vars
}

func sum(tx tmds.Tx, vars []tmds.Var[int]) (total int) {
	for i := range vars {
		total += vars[i].In(tx).Load()
	}
	return total
}

// smallWork makes containers, and returns the i'th round of direct calls, short transactions and
// small general ones on them.
func smallWork() map[string]func() func(i int) {
	work := map[string]func() func(int){
		"Var and Counter": func() func(int) {
			var a, b tmds.Var[int]
			var c tmds.Counter
			return func(i int) {
				a.Store(i)
				b.Update(increment)
				c.Add(c.Load())
				_ = tmds.Compute2(a.Entry(), b.Entry(), swapSlots)
				var short specstm.Tx
				x, y := (*engine.Var[int])(&a), (*engine.Var[int])(&b)
				specstm.Commit2(&short, x, specstm.Load(&short, y), y, i)
				tmds.Do(func(tx tmds.Tx) { c.In(tx).Add(a.In(tx).Swap(b.In(tx).Load())) })
			}
		},
		"deque": func() func(int) {
			from, to := deque.New[int](), deque.New[int]()
			return func(i int) {
				from.PushBack(i)
				from.PushFront(i)
				from.PushBack(i)
				from.PopFront()
				tmds.Do(func(tx tmds.Tx) { to.In(tx).PushBack(from.In(tx).TakeFront()) })
			}
		},
	}
	const keys = 100
	maps := allMaps()
	// A resize is a long transaction, and a hash map that was filled without a hint may put its last one
	// off until any later insertion.
	maps["hashmap"] = func() anyMap {
		return subjectOf[tmds.Map[int, int]](hashmap.New[int, int](hashmap.WithCapacity(keys)))
	}
	for name, newMap := range maps {
		work[name] = func() func(int) {
			m := newMap()
			storeKeys(m.direct, keys)
			return func(i int) {
				a, b := i%keys, (i+keys/2)%keys
				m.direct.Delete(a)
				m.direct.Store(a, i)
				m.direct.Compute(b, func(n int, _ bool) (int, bool) { return n + 1, true })
				m.direct.Len()
				tmds.Load2(m.entry(a), m.entry(b))
				_ = tmds.Compute2(m.entry(a), m.entry(b), swapSlots)
				tmds.Do(func(tx tmds.Tx) {
					n, _ := m.in(tx).Load(a)
					m.in(tx).Store(b, n)
				})
			}
		}
	}
	return work
}

func TestSmallOperationsReadNoClock(t *testing.T) {
	forEach(t, smallWork(), func(t *testing.T, setUp func() func(int)) {
		m := injectMeter(t)
		round := setUp()
		work := func() {
			for i := range 300 {
				round(i)
			}
		}
		assert.Zero(t, m.during(work))

		vars := staggered(100)
		atomically(t, func(tx tmds.Tx) {
			sum(tx, vars)
			m.wait()
			assert.GreaterOrEqual(t, m.during(func() { elsewhere(work) }), 300, "beside a long attempt")
		})
		m.wait()
		vars[0].Store(1) // finds that the demand has run out
		assert.Zero(t, m.during(work), "after the long attempt")
	})
}

func TestGrowingHashMapGivesUpTheClock(t *testing.T) {
	m := injectMeter(t)
	grown := hashmap.New[int, int]()
	storeKeys(grown, 1000)
	require.True(t, clock.Demanded())
	m.wait()
	grown.Store(0, 2)
	assert.False(t, clock.Demanded())
}

func TestSnapshotsAndIrrevocablyReadNoClock(t *testing.T) {
	m := injectMeter(t)
	vars := staggered(1000)
	assert.Zero(t, m.during(func() {
		commit(t, tmds.Snapshot, func(tx tmds.Tx) { vars[0].Store(sum(tx, vars)) })
		commit(t, tmds.Irrevocably, func(tx tmds.Tx) { vars[0].In(tx).Store(sum(tx, vars)) })
		_, stop := tmds.Watch(func(tx tmds.Tx) { vars[0].Store(sum(tx, vars)) })
		stop()
	}))
}

func TestEveryExitGivesUpTheClock(t *testing.T) {
	forEach(t, map[string]func(tmds.Tx) error{
		"commit": func(tmds.Tx) error { return nil },
		"error":  func(tmds.Tx) error { return errRefused },
		"panic":  func(tmds.Tx) error { panic(errRefused) },
	}, func(t *testing.T, exit func(tmds.Tx) error) {
		m := injectMeter(t)
		vars := staggered(100)
		swallow(func() {
			_ = tmds.Atomically(func(tx tmds.Tx) error {
				sum(tx, vars)
				return exit(tx)
			})
		})
		require.True(t, clock.Demanded())
		m.wait()
		vars[0].Store(1)
		assert.False(t, clock.Demanded())
	})
}

func TestLongAttemptAsleepInRetryHoldsNoClock(t *testing.T) {
	m := injectMeter(t)
	vars, stats := staggered(100), countFromNow()
	sleeper := start(func() { tmds.Do(func(tx tmds.Tx) { check(tx, sum(tx, vars) > len(vars)) }) })
	await(t, func() bool { return stats().Sleeps == 1 })
	m.wait()
	new(tmds.Var[int]).Store(1)
	assert.False(t, clock.Demanded())
	vars[0].Store(2)
	<-sleeper
}

// A long attempt validates all that it has read whenever it takes a new start, and seldom otherwise.
// So its work is linear if it takes few starts.
func TestLongAttemptTakesFewStarts(t *testing.T) {
	const n = 1 << 14
	t.Run("tsc", func(t *testing.T) {
		m := injectMeter(t)
		vars := staggered(n)
		readings := m.during(func() { atomically(t, func(tx tmds.Tx) { assert.Equal(t, n, sum(tx, vars)) }) })
		assert.Equal(t, 2, readings, "one for the demand, and one start")
	})
	t.Run("counter", func(t *testing.T) {
		clock.Select("counter")
		defer clock.Select(os.Getenv("TMDS_CLOCK"))
		var hold clock.Hold
		hold.Demand(0) // so that the versions begin at the counter, and all lie ahead of it
		vars := staggered(n)
		hold.Release()

		starts := map[uint64]bool{}
		atomically(t, func(tx tmds.Tx) {
			for i := range vars {
				vars[i].In(tx).Load()
				starts[clock.Now()] = true
			}
		})
		assert.Greater(t, len(starts), 1)
		assert.Less(t, len(starts), 16, "each is twice as far on")
	})
}

// Wherever the attempt is, from small to long, a rival changes what it has read and what it has not.
func TestAttemptSeesOneStateAsItTurnsToTheClock(t *testing.T) {
	const n = 60
	for at := range n - 1 {
		m := injectMeter(t)
		vars, attempts := staggered(n), 0
		atomically(t, func(tx tmds.Tx) {
			attempts++
			total := sum(tx, vars[:at+1])
			if attempts == 1 {
				m.wait() // a demand with no holder would now lapse
				elsewhere(func() {
					new(tmds.Var[int]).Store(1)
					vars[0].Store(0)
					vars[n-1].Store(2)
				})
			}
			assert.Equal(t, n, total+sum(tx, vars[at+1:]), "after %d reads", at+1)
		})
		assert.Equal(t, 2, attempts)
		assert.Equal(t, "tsc", tmds.ReadStats().Clock)
	}
}

// The attempt's start is far above any stamp that the writers meet after the reset.
func TestBodySeesOneStateAfterTheTSCIsReset(t *testing.T) {
	m := injectMeter(t)
	var early, x, y tmds.Var[int]
	vars := staggered(100)
	atomically(t, func(tx tmds.Tx) { early.In(tx).Store(sum(tx, vars)) })
	m.wait()

	attempts := 0
	atomically(t, func(tx tmds.Tx) {
		attempts++
		sum(tx, vars)
		before := x.In(tx).Load()
		if attempts == 1 {
			m.now.Store(0)
			elsewhere(func() {
				early.Store(1) // its version is ahead of the clock, which gives the reset away
				atomically(t, func(tx tmds.Tx) { x.In(tx).Store(1); y.In(tx).Store(1) })
			})
		}
		assert.Equal(t, before, y.In(tx).Load())
	})
	assert.Equal(t, 2, attempts)
	assert.Equal(t, "counter", tmds.ReadStats().Clock)
}

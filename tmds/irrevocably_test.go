package tmds_test

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func TestIrrevocablyStopsWritersAndNotReaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v, unread tmds.Var[int]
		var m hashmap.Map[int, int]
		var writers []task
		stats := countFromNow()
		commit(t, tmds.Irrevocably, func(tx tmds.Tx) {
			v.In(tx).Update(increment)
			writers = []task{
				start(func() { v.Update(increment) }),
				start(func() { unread.Store(1) }),
				start(func() { m.Store(1, 1) }),
				start(func() { atomically(t, func(tx tmds.Tx) { v.In(tx).Update(increment) }) }),
				start(func() { commit(t, tmds.Irrevocably, func(tx tmds.Tx) { v.In(tx).Update(increment) }) }),
			}
			time.Sleep(24 * time.Hour) // no lease runs out
			for i, writer := range writers {
				assert.False(t, writer.ended(), "writer %d", i)
			}
			read := func(tx tmds.Tx) { assert.Zero(t, v.In(tx).Load()+unread.In(tx).Load()+m.In(tx).Len()) }
			elsewhere(func() {
				assert.Zero(t, v.Load()+m.Len())
				atomically(t, read)
				commit(t, tmds.Snapshot, read)
			})
		})
		for _, writer := range writers {
			<-writer
		}
		assert.Equal(t, []int{4, 1, 1}, []int{v.Load(), unread.Load(), m.Len()})
		assert.Zero(t, stats().ExpiredLeases)
	})
}

// A reader that lost so often that it made a reservation must not wait for an Irrevocably.
func TestEscalatedReaderCarriesOnDuringIrrevocably(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		vars := make([]tmds.Var[int], 10_000)
		var end func()
		stats := countFromNow()
		atomically(t, func(tx tmds.Tx) {
			for i := range vars {
				vars[i].In(tx).Load()
			}
			if end == nil {
				elsewhere(func() { vars[0].Store(1) })
				_, end = hold(t, tmds.Irrevocably)
			}
		})
		end()
		assert.Equal(t, uint64(1), stats().Tokens)
	})
}

func TestIrrevocablyTakesOverFromAnExpiredLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tmds.Var[int]
		withReservation(t, func(tx tmds.Tx) {
			if v.In(tx).Update(increment) == 1 {
				elsewhere(func() { commit(t, tmds.Irrevocably, func(tx tmds.Tx) { v.In(tx).Store(10) }) })
			}
		})
		assert.Equal(t, 11, v.Load())
	})
}

func TestWritersAmongBackToBackIrrevocables(t *testing.T) {
	forEach(t, tallies(t), func(t *testing.T, fresh func() tally) {
		synctest.Test(t, func(t *testing.T) {
			const writers, writes = 4, 10
			var v tmds.Var[int]
			sum, stats := fresh(), countFromNow()
			stop := hammer(3, func(int) {
				commit(t, tmds.Irrevocably, func(tx tmds.Tx) {
					before := v.In(tx).Load()
					time.Sleep(slow)
					assert.Equal(t, before, v.Load())
				})
			})
			synctest.Wait()
			var wg sync.WaitGroup
			for range writers {
				wg.Go(func() {
					for i := range writes {
						sum.update(increment)
						v.Store(i)
						time.Sleep(quick)
					}
				})
			}
			wg.Wait()
			stop()
			assert.Equal(t, writers*writes, sum.load())
			assert.NotZero(t, stats().TokenWaits)
		})
	})
}

func TestDirectWriteThatWouldInvalidateIrrevocablyPanics(t *testing.T) {
	var v, out tmds.Var[int]
	var m hashmap.Map[int, int]
	m.Store(0, 0)
	forEach(t, map[string]func(tmds.Tx){
		"Store":      func(tx tmds.Tx) { v.Store(v.In(tx).Load() + 1) },
		"Update":     func(tx tmds.Tx) { v.In(tx).Swap(2); v.Update(increment) },
		"Atomically": func(tx tmds.Tx) { v.In(tx).Load(); atomically(t, func(tx tmds.Tx) { v.In(tx).Store(1) }) },
		"absent key": func(tx tmds.Tx) { m.In(tx).Load(1); m.Store(1, 1) },
		"Len":        func(tx tmds.Tx) { m.In(tx).Len(); m.Store(1, 1) },
		"Clear":      func(tx tmds.Tx) { m.In(tx).Load(0); m.Clear() },
		"read later": func(tx tmds.Tx) { v.Store(0); v.In(tx).Load(); v.Store(1) },
	}, func(t *testing.T, body func(tmds.Tx)) {
		assertMisuse(t, "inside Irrevocably.*missing In\\(tx\\)", func() {
			commit(t, tmds.Irrevocably, func(tx tmds.Tx) {
				out.In(tx).Store(1)
				body(tx)
			})
		})
		elsewhere(func() { assert.Equal(t, []int{0, 0, 1}, []int{v.Swap(0), out.Load(), m.Len()}) })
	})
}

func TestIrrevocablyThatWouldWaitForItselfPanics(t *testing.T) {
	inner := func(tmds.Tx) { _ = tmds.Irrevocably(explode) }
	assertMisuse(t, "Irrevocably inside a transaction", func() { commit(t, tmds.Irrevocably, inner) })
	elsewhere(func() { commit(t, tmds.Irrevocably, func(tmds.Tx) {}) })
}

// Irrevocably holds back the whole process, and so tests in different bubbles, whose clocks
// stand still meanwhile.
func TestIrrevocablyCrossesSynctestBubbles(t *testing.T) {
	var v tmds.Var[int]
	stats := countFromNow()
	_, end := hold(t, tmds.Irrevocably)
	ender := start(func() {
		await(t, func() bool { return stats().TokenWaits > 0 })
		assert.Zero(t, v.Load())
		end()
	})
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		go v.Store(1)
		synctest.Wait()
		assert.Equal(t, 1, v.Load())
		assert.Zero(t, time.Since(began))
	})
	<-ender
	assert.Equal(t, 1, v.Load())
}

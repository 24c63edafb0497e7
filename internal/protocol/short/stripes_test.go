package short_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

func add(c *short.Counter, delta int) { txn.Run(func(tx txn.Tx) { tx.Add(c, delta) }) }

// spread gives c stripes, without changing its value.
func spread(t *testing.T, c *short.Counter) {
	c.Spread()
	require.True(t, c.IsSpread())
}

func TestStripesAppearOnlyOnCollision(t *testing.T) {
	eachWriter(t, func(t *testing.T, write writer) {
		var v, guard intVar
		var c short.Counter
		for range 100 {
			write(&v, &guard, &c)
		}
		require.False(t, c.IsSpread())

		base := baseOf(&c)
		cell.Lock(base)
		wait := startUntilParked(t, func() { write(&v, &guard, &c) })
		cell.Unlock(base)
		wait()
		require.True(t, c.IsSpread())

		write(&v, &guard, &c)
		assert.Equal(t, []int{101, 102, 102, 102}, []int{*short.CountIn(base), c.Load(), c.Estimate(), c.LoadLocked()})
	})
}

func TestBaseWitnessesThatThereAreNoStripes(t *testing.T) {
	var c short.Counter
	var out intVar
	txn.Run(func(tx txn.Tx) {
		n := tx.Sum(&c)
		if n == 0 {
			start(func() {
				spread(t, &c)
				add(&c, 5)
			})()
		}
		txn.Store(tx, &out.Cell, n)
	})
	assert.Equal(t, 5, out.get())
}

func TestAdditionsOnBothSidesOfSpreading(t *testing.T) {
	var c short.Counter
	txn.Run(func(tx txn.Tx) {
		tx.Add(&c, 1)
		assert.Equal(t, 1, tx.Estimate(&c)) // which settles on a stripe
		start(func() { spread(t, &c) })()
		tx.Add(&c, 2)
		assert.Equal(t, 3, tx.Sum(&c))
	})
	assert.Equal(t, 3, c.Load())
}

func TestSnapshotOlderThanTheStripes(t *testing.T) {
	var c short.Counter
	c.Init(0)
	add(&c, 1)
	txn.RunSnapshot(func(tx txn.Tx) {
		spread(t, &c)
		add(&c, 5)
		assert.Equal(t, 1, tx.Sum(&c))
	})
}

func TestSleeperOlderThanTheStripes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c short.Counter
		wait := start(func() {
			txn.Run(func(tx txn.Tx) {
				if tx.Sum(&c) == 0 {
					tx.Retry()
				}
			})
		})
		synctest.Wait()
		spread(t, &c)
		synctest.Wait()
		add(&c, 1)
		wait()
	})
}

func TestWatchOlderThanTheStripes(t *testing.T) {
	for _, when := range []string{"before the read", "after the read", "after Watch"} {
		var c short.Counter
		at := func(now string) {
			if now == when {
				spread(t, &c)
				add(&c, 1)
			}
		}
		changed, stop := txn.Watch(func(tx txn.Tx) {
			at("before the read")
			assert.Zero(t, tx.Sum(&c))
			at("after the read")
		})
		at("after Watch")
		select {
		case <-changed:
		default:
			t.Errorf("missed an addition %s", when)
		}
		stop()
	}
}

// A unit passes from goroutine to goroutine, and so from stripe to stripe. Summing the
// stripes at different times would count it twice, or less than never.
func TestStripedCounterIsReadAtOneMoment(t *testing.T) {
	var c short.Counter
	var held intVar
	spread(t, &c)
	var stop atomic.Bool
	var wg sync.WaitGroup
	for i := range 4 {
		wg.Go(func() {
			for want := i % 2; !stop.Load(); runtime.Gosched() {
				if was, w := held.look(); was != want {
					short.Edit(w, intLayout, cell.Witness{}, &c, want-was, func() { held.value = want })
				}
			}
		})
	}
	for range 3000 {
		assert.Contains(t, []int{0, 1}, c.Load())
		assert.Contains(t, []int{0, 1}, c.LoadLocked())
		for _, run := range []func(func(txn.Tx)){txn.Run, txn.RunSnapshot} {
			run(func(tx txn.Tx) { assert.Equal(t, held.in(tx), tx.Sum(&c)) })
		}
	}
	stop.Store(true)
	wg.Wait()
}

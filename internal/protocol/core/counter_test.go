package core

import (
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func add(c *Counter, delta int) { Run(func(tx Tx) { c.Add(tx, delta) }) }

// spread gives c stripes, without changing its value.
func spread(t *testing.T, c *Counter) {
	c.grow(nil, firstStripes)
	require.NotNil(t, c.stripes.Load())
}

func TestStripesAppearOnlyOnCollision(t *testing.T) {
	eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
		var v, guard Var[int]
		var c Counter
		for range 100 {
			write(&v, &guard, &c)
		}
		require.Nil(t, c.stripes.Load())

		c.base.cell.lock()
		wait := startUntilParked(t, &c.base.cell, func() { write(&v, &guard, &c) })
		c.base.cell.release()
		wait()
		require.NotNil(t, c.stripes.Load())

		write(&v, &guard, &c)
		assert.Equal(t, []int{101, 102, 102, 102}, []int{get(&c.base), c.Load(Tx{}), c.Estimate(Tx{}), c.readLocked()})
	})
}

func TestBaseWitnessesThatThereAreNoStripes(t *testing.T) {
	var c Counter
	var out Var[int]
	Run(func(tx Tx) {
		n := c.Load(tx)
		if n == 0 {
			start(func() {
				spread(t, &c)
				add(&c, 5)
			})()
		}
		Store(tx, &out.cell, n)
	})
	assert.Equal(t, 5, get(&out))
}

func TestAdditionsOnBothSidesOfSpreading(t *testing.T) {
	var c Counter
	Run(func(tx Tx) {
		c.Add(tx, 1)
		start(func() { spread(t, &c) })()
		c.Add(tx, 2)
		assert.Equal(t, 3, c.Load(tx))
	})
	assert.Equal(t, 3, c.Load(Tx{}))
}

func TestSnapshotOlderThanTheStripes(t *testing.T) {
	var c Counter
	c.Init()
	add(&c, 1)
	RunSnapshot(func(tx Tx) {
		spread(t, &c)
		add(&c, 5)
		assert.Equal(t, 1, c.Load(tx))
	})
}

func TestSleeperOlderThanTheStripes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Counter
		wait := start(func() {
			Run(func(tx Tx) {
				if c.Load(tx) == 0 {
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

func TestLockedReadFindsStripesMadeWhileItWaited(t *testing.T) {
	var c Counter
	c.base.cell.lock()
	wait := startUntilParked(t, &c.base.cell, func() { assert.Equal(t, 5, c.readLocked()) })
	c.stripes.Store(&stripes{cells: []*Cell{countLayout.New()}, shift: 63})
	add(&c, 5)
	c.base.cell.release()
	wait()
}

// A unit passes from goroutine to goroutine, and so from stripe to stripe. Summing the
// stripes at different times would count it twice, or less than never.
func TestStripedCounterIsReadAtOneMoment(t *testing.T) {
	var c Counter
	var held Var[bool]
	spread(t, &c)
	var stop atomic.Bool
	var wg sync.WaitGroup
	for i := range 4 {
		wg.Go(func() {
			for take := i%2 == 0; !stop.Load(); runtime.Gosched() {
				if was, view := look(&held); was != take {
					view.Edit(LayoutOf(reflect.TypeFor[bool]()), Witness{}, &c, 1-i%2*2, func() { held.value = take })
				}
			}
		})
	}
	for range 3000 {
		assert.Contains(t, []int{0, 1}, c.Load(Tx{}))
		assert.Contains(t, []int{0, 1}, c.readLocked())
		for _, run := range []func(func(Tx)){Run, RunSnapshot} {
			run(func(tx Tx) { assert.Equal(t, Load[bool](tx, &held.cell), c.Load(tx) == 1) })
		}
	}
	stop.Store(true)
	wg.Wait()
}

func TestStripesFollowTheRateOfCollisions(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	synctest.Test(t, func(t *testing.T) {
		var c Counter
		stripesAfter := func(pause time.Duration) int {
			for range 20 * seriesCollisions {
				c.collide(c.stripes.Load())
				c.AddDirect(1)
				time.Sleep(pause)
			}
			return len(c.stripes.Load().cells)
		}
		assert.Equal(t, firstStripes, stripesAfter(seriesTime/10))
		assert.Equal(t, 2*stripesPerProc, stripesAfter(0))
		assert.Equal(t, 40*seriesCollisions, c.Load(Tx{}))
	})
}

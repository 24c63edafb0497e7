package core

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// datedWrites are the ways of writing c, an int, under g. Each returns the version.
var datedWrites = map[string]func(g *Dating, c *Cell) uint64{
	"Lock":      func(g *Dating, c *Cell) uint64 { return g.Lock(c.Glance(), countLayout, Witness{}, nil, 0) },
	"LockAlone": func(g *Dating, c *Cell) uint64 { return g.LockAlone(c.Glance()) },
}

func TestWritesAreDatedOnceABodyHasEntered(t *testing.T) {
	for name, lock := range datedWrites {
		t.Run(name, func(t *testing.T) {
			g, c := new(Dating), &new(Var[int]).cell
			write := func() uint64 {
				version := lock(g, c)
				require.NotZero(t, version)
				c.Publish(version, Anything)
				return version >> lockBits
			}
			enter := func(tx Tx) error { tx.Enter(g); return nil }
			now := clock.After(100, 0)

			assert.EqualValues(t, 1, write())
			require.NoError(t, Snapshot(enter))
			require.NoError(t, Irrevocably(enter))
			assert.EqualValues(t, 2, write(), "those two use no clock")
			require.NoError(t, Atomically(nil, enter))
			assert.GreaterOrEqual(t, write(), now)
		})
	}
}

func TestEnteringRevalidates(t *testing.T) {
	for name, enteredMeanwhile := range map[string]bool{"first": false, "after another": true} {
		t.Run(name, func(t *testing.T) {
			g, x, attempts, entered := new(Dating), new(Var[int]), 0, 0
			Do(func(tx Tx) {
				Load[int](tx, &x.cell)
				if attempts++; attempts == 1 {
					if Swap(&x.cell, 1); enteredMeanwhile {
						Do(func(tx Tx) { tx.Enter(g) })
					}
				}
				tx.Enter(g)
				entered++
			})
			assert.Equal(t, 2, attempts)
			assert.Equal(t, 1, entered)
		})
	}
}

func TestEnteringOftenIsNoStall(t *testing.T) {
	datings, attempts := make([]Dating, 4*maxStalls), 0
	Do(func(tx Tx) {
		attempts++
		for i := range datings {
			tx.Enter(&datings[i])
			tx.Enter(&datings[0])
		}
	})
	assert.Equal(t, 1, attempts)
}

// enterEach enters a new container before each of n reads.
func enterEach(tx Tx, n int) {
	vars := make([]Var[int], n)
	for i := range vars {
		tx.Enter(new(Dating))
		Load[int](tx, &vars[i].cell)
	}
}

func TestEnteringManyContainersCostsLinearWork(t *testing.T) {
	g, c := new(Dating), &new(Var[int]).cell
	now := clock.After(100, 0)
	Do(func(tx Tx) {
		enterEach(tx, 100_000)
		assert.Less(t, tx.d.entering.work, 2*enteringWork)
		assert.Zero(t, g.LockAlone(c.Glance()))
		version := datedWrites["Lock"](g, c)
		c.Publish(version, Anything)
		assert.GreaterOrEqual(t, version>>lockBits, now, "every write has to be dated now")
	})
	assert.Nil(t, currentMode.Load())
}

func TestEnteringFewContainersConcernsNobodyElse(t *testing.T) {
	vars := make([]Var[int], 100_000)
	Do(func(tx Tx) {
		for i := range vars {
			Load[int](tx, &vars[i].cell)
		}
		enterEach(tx, 4)
		assert.Nil(t, currentMode.Load())
	})
}

func TestPanicEndsAnInsistence(t *testing.T) {
	assert.PanicsWithValue(t, true, func() {
		Do(func(tx Tx) {
			enterEach(tx, 1000)
			panic(tx.d.entering.insists)
		})
	})
	assert.Nil(t, currentMode.Load())
}

func TestDeferredCallTrustsNothingAfterInsistingInVain(t *testing.T) {
	x, attempts := new(Var[int]), 0
	Do(func(tx Tx) {
		if attempts++; attempts > 1 {
			return
		}
		defer func() {
			assert.True(t, tx.d.entering.insists)
			tx.Enter(new(Dating))
			t.Error("the attempt went on into a container that may have changed after x")
		}()
		Load[int](tx, &x.cell)
		Swap(&x.cell, 1)
		tx.d.entering.work = 2 * enteringWork
		tx.Enter(new(Dating))
	})
	assert.Equal(t, 2, attempts)
}

func TestStandInThatKeepsLosingToUndatedWritesRunsAgain(t *testing.T) {
	g, c, attempts := new(Dating), &new(Var[int]).cell, 0
	clock.After(1<<20, 0)
	Run(func(tx Tx) {
		if attempts++; attempts > 1 {
			return
		}
		tx.d.setStart(clock.Now() << lockBits)
		for range 1 << 16 {
			w := tx.Open(c)
			c.Publish(datedWrites["Lock"](g, c), Anything)
			require.False(t, w.Keep(tx))
		}
	})
	assert.Equal(t, 2, attempts)
	assert.Nil(t, currentMode.Load())
}

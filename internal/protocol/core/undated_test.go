package core

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// undatedVars returns n that have last been written without a date.
func undatedVars(t *testing.T, n int) []Var[int] {
	vars := make([]Var[int], n)
	for i := range vars {
		c := &vars[i].cell
		version := c.Glance().LockUndated()
		require.NotZero(t, version)
		c.Publish(version, Anything)
	}
	return vars
}

func TestManyUndatedCellsCostLinearWork(t *testing.T) {
	for _, n := range []int{10_000, 100_000} {
		vars := undatedVars(t, n)
		Do(func(tx Tx) {
			for i := range vars {
				Load[int](tx, &vars[i].cell)
			}
			assert.Less(t, tx.d.revalidated, 2*undatedWork)
			assert.Zero(t, vars[0].cell.Glance().LockUndated(), "a write has to be dated now")
		})
		assert.Nil(t, currentMode.Load())
	}
}

func TestFewUndatedCellsConcernNobodyElse(t *testing.T) {
	queues, others := undatedVars(t, 4), make([]Var[int], 100_000)
	Do(func(tx Tx) {
		for _, vars := range [][]Var[int]{others, queues} {
			for i := range vars {
				Load[int](tx, &vars[i].cell)
			}
		}
		assert.Nil(t, currentMode.Load())
	})
}

func TestPanicEndsAnInsistence(t *testing.T) {
	vars := undatedVars(t, 1000)
	assert.PanicsWithValue(t, true, func() {
		Do(func(tx Tx) {
			for i := range vars {
				Load[int](tx, &vars[i].cell)
			}
			panic(tx.d.insists)
		})
	})
	assert.Nil(t, currentMode.Load())
}

func TestOpeningAnUndatedCellAgainIsNoStall(t *testing.T) {
	c := &undatedVars(t, 1)[0].cell
	for _, keep := range []bool{false, true} {
		attempts := 0
		Do(func(tx Tx) {
			attempts++
			require.Equal(t, 1, attempts)
			for range 2 * undatedWork {
				if w := tx.Open(c); keep {
					w.Keep(tx)
				}
			}
			assert.Equal(t, !keep, tx.d.insists)
		})
	}
}

func TestDeferredReadTrustsNothingAfterInsistingInVain(t *testing.T) {
	vars := undatedVars(t, 3)
	touch := func(c *Cell) { c.Publish(c.Glance().LockUndated(), Anything) }
	attempts, seen := 0, false
	Do(func(tx Tx) {
		if attempts++; attempts > 1 {
			return
		}
		tx.d.setStart(1 << 62) // above them all, as a used descriptor's is
		Load[int](tx, &vars[0].cell)
		touch(&vars[0].cell)
		touch(&vars[1].cell)
		defer func() {
			assert.True(t, tx.d.insists)
			Load[int](tx, &vars[1].cell)
			seen = true
		}()
		tx.d.revalidated = 2 * undatedWork
		Load[int](tx, &vars[2].cell)
	})
	assert.False(t, seen, "the body saw the second write and not the first")
	assert.Equal(t, 2, attempts)
}

package core

import (
	"os"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

func isLocked(c *Cell) bool { return c.word.Load()&locked != 0 }

func TestCommitLocksThenStampsThenValidates(t *testing.T) {
	eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
		var v, guard Var[int]
		var c Counter
		atNextReading(t, func() {
			assert.True(t, isLocked(&v.cell))
			assert.True(t, isLocked(&c.base.cell))
			start(func() { set(&guard, 1) })()
		})
		write(&v, &guard, &c)
		assert.Equal(t, []int{0, 0}, []int{get(&v), c.Load(Tx{})})
	})
}

// Two commits that each read what the other has locked must not both succeed.
func TestValidationFailsOnAnothersLock(t *testing.T) {
	eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
		var v, guard Var[int]
		var c Counter
		atNextReading(t, func() { guard.cell.lock() })
		wait := startUntilParked(t, &guard.cell, func() { write(&v, &guard, &c) })
		require.False(t, isLocked(&v.cell), "it waits with nothing locked")

		guard.value = 1
		version, _ := stamp(guard.cell.word.Load())
		guard.cell.Publish(version, Anything)
		wait()
		assert.Equal(t, []int{0, 0}, []int{get(&v), c.Load(Tx{})})
	})
}

func TestCommitStepsBackForALockBeforeItAborts(t *testing.T) {
	var v, guard Var[int]
	before, readings := ReadStats(), 0
	clock.Inject(func() uint64 { // each time that the commit has locked v
		if readings++; readings <= lockedReads+1 {
			guard.cell.lock()
			go func() {
				for guard.cell.aux.Load()&parked == 0 {
					runtime.Gosched()
				}
				guard.cell.release()
			}()
		}
		return 1
	})
	defer clock.Select(os.Getenv("TMDS_CLOCK"))
	writers["general"](&v, &guard, new(Counter))
	assert.Equal(t, 1, get(&v))
	assert.Equal(t, before.AbortsLocked+1, ReadStats().AbortsLocked)
}

// A writer that read the mode before it changed still holds its locks, and is waited out.
func TestCommitInFlightPrecedesSnapshotAndIrrevocably(t *testing.T) {
	for name, run := range map[string]func(func(Tx) error) error{"Snapshot": Snapshot, "Irrevocably": Irrevocably} {
		t.Run(name, func(t *testing.T) {
			eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
				var v, guard Var[int]
				var c Counter
				var wait func()
				atNextReading(t, func() {
					wait = startUntilParked(t, &c.base.cell, func() {
						assert.NoError(t, run(func(tx Tx) error {
							assert.Equal(t, []int{1, 1}, []int{c.Load(tx), Load[int](tx, &v.cell)})
							return nil
						}))
					})
				})
				write(&v, &guard, &c)
				wait()
			})
		})
	}
}

func TestHintsAreNotChanges(t *testing.T) {
	eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
		var v, guard Var[int]
		var c Counter
		v.cell.aux.Or(watched)
		c.base.cell.aux.Or(watched)
		before := ReadStats()
		atNextReading(t, func() { guard.cell.aux.Or(hints) })
		write(&v, &guard, &c)
		assert.Equal(t, []int{1, 1}, []int{get(&v), c.Load(Tx{})})
		assert.Zero(t, (v.cell.aux.Load()|c.base.cell.aux.Load())&hints, "a commit clears stale ones")
		assert.Equal(t, before.Backoffs, ReadStats().Backoffs)
	})
}

func TestCommitWaitsOnlyInAddressOrder(t *testing.T) {
	vars := new([3]Var[int])
	vars[1].cell.lock()
	wait := startUntilParked(t, &vars[1].cell, func() {
		Run(func(tx Tx) {
			for _, i := range []int{2, 1, 0} {
				Store(tx, &vars[i].cell, i+1)
			}
		})
	})
	assert.False(t, isLocked(&vars[2].cell))
	vars[1].cell.release()
	wait()
	assert.Equal(t, []int{1, 2, 3}, []int{get(&vars[0]), get(&vars[1]), get(&vars[2])})
}

func TestUnlockWakesEveryParkedGoroutine(t *testing.T) {
	for name, unlock := range map[string]func(*Cell){
		"release": (*Cell).release,
		"publish": func(c *Cell) { c.Publish(1<<lockBits, Anything) },
	} {
		t.Run(name, func(t *testing.T) {
			const each = 8
			v, before := new(Var[int]), ReadStats()
			v.cell.lock()
			var wg sync.WaitGroup
			for range each {
				wg.Go(func() { get(v) })
				wg.Go(func() { Update(&v.cell, func(n int) (int, bool) { return n + 1, true }) })
				wg.Go(func() { Run(func(tx Tx) { *Modify[int](tx, &v.cell)++ }) })
			}
			eventually(t, func() bool { return ReadStats().LockWaits == before.LockWaits+3*each })
			unlock(&v.cell)
			wg.Wait()
			assert.Equal(t, 2*each, get(v))
			assert.Empty(t, v.cell.lot().gates)
		})
	}
}

func TestParkingOnAnUnlockedCellReturns(t *testing.T) {
	c := new(Cell)
	c.park()
	assert.Zero(t, c.word.Load())
}

// A read of a large payload can lose to a quick writer every time, until it takes the lock.
func TestReaderThatKeepsLosingLocksWritersOut(t *testing.T) {
	if min(runtime.NumCPU(), runtime.GOMAXPROCS(0)) < 2 {
		t.Skip("the writer must run during the read")
	}
	v := NewVar([1 << 16]byte{7})
	var lockedOut atomic.Bool
	defer start(func() {
		for w := uint64(0); w&locked == 0; w = v.cell.word.Load() {
			v.cell.word.CompareAndSwap(w, w+1<<lockBits)
		}
		lockedOut.Store(true)
	})()
	for !lockedOut.Load() {
		assert.Equal(t, byte(7), get(v)[0])
	}
	assert.False(t, isLocked(&v.cell))
}

func assertPayloadFollowsCell[T any](t *testing.T) {
	v := new(Var[T])
	assert.Equal(t, unsafe.Pointer(&v.value), v.cell.Glance().Payload())
	assert.Less(t, unsafe.Offsetof(v.value), unsafe.Sizeof(*v), "the pointer must stay inside the Var")
}

func TestLayout(t *testing.T) {
	const line = 64
	var v Var[uint64]
	assert.Zero(t, unsafe.Offsetof(v.cell), "CellOf relies on it")
	assert.Equal(t, uintptr(16), unsafe.Offsetof(v.value))
	assertPayloadFollowsCell[byte](t)
	assertPayloadFollowsCell[struct{}](t)
	assertPayloadFollowsCell[complex128](t)
	assertPayloadFollowsCell[atomic.Uint64](t)
	assert.Equal(t, uintptr(line), unsafe.Sizeof(paddedInt{}))

	before := unsafe.Offsetof(currentMode.Pointer)
	assert.GreaterOrEqual(t, before, uintptr(line))
	assert.Greater(t, unsafe.Sizeof(currentMode)-before, uintptr(line))
	assert.Equal(t, uintptr(line), unsafe.Sizeof(tally{}[0]))
	assert.InDelta(t, line, int(unsafe.Sizeof(activity{})), 8, "its size class is a line")
	assert.Equal(t, unsafe.Sizeof(image{}), unsafe.Offsetof(image{}.own)+unsafe.Sizeof(Cell{}), "the payload follows own")

	var c Counter
	c.grow(nil, firstStripes)
	first := c.stripes.Load().cells[0].address()
	assert.LessOrEqual(t, first%line+unsafe.Sizeof(Var[int]{}), uintptr(line), "a stripe straddles two lines")
}

func TestIdleDescriptorDropsLargeBuffers(t *testing.T) {
	vars := make([]Var[[64]int], 2*keptEntries)
	var d *desc
	Run(func(tx Tx) {
		d = tx.d
		for i := range vars {
			Modify[[64]int](tx, &vars[i].cell)
		}
	})
	assert.LessOrEqual(t, cap(d.reads), keptEntries)
	assert.LessOrEqual(t, cap(d.writes.list), keptEntries)
	assert.Len(t, d.writes.heads, 1<<minHeadBits)
	assert.LessOrEqual(t, len(d.writes.spares[LayoutOf(reflect.TypeFor[[64]int]()).id]), spareBytes/int(unsafe.Sizeof([64]int{})))
}

func TestRereadingAddsNoWitness(t *testing.T) {
	var v Var[int]
	Run(func(tx Tx) {
		for range 10_000 {
			Load[int](tx, &v.cell)
		}
		assert.Len(t, tx.d.reads, 1)
	})
}

func TestLapsOverManyCellsKeepTheReadSetSmall(t *testing.T) {
	vars := make([]Var[int], 2<<recentBits)
	Run(func(tx Tx) {
		for range 1000 {
			for i := range vars {
				Load[int](tx, &vars[i].cell)
			}
		}
		assert.Less(t, len(tx.d.reads), 20*len(vars))
	})
}

func TestNestedWritesToOneCellKeepOneBackup(t *testing.T) {
	var v Var[int]
	write := func(tx Tx) error { *Modify[int](tx, &v.cell)++; return nil }
	Run(func(tx Tx) {
		_ = write(tx)
		assert.Error(t, tx.Nested(func(tx Tx) error {
			for range 1000 {
				assert.NoError(t, tx.Nested(write))
			}
			assert.Len(t, tx.d.nest.undo, 1)
			return assert.AnError
		}))
	})
	assert.Equal(t, 1, get(&v))
}

func TestFailEndsTheInnermostPartOrBody(t *testing.T) {
	var v Var[int]
	fail := func(tx Tx) error {
		*Modify[int](tx, &v.cell) += 10
		tx.Fail(assert.AnError)
		return nil
	}
	Do(func(tx Tx) {
		Store(tx, &v.cell, 1)
		assert.Same(t, assert.AnError, tx.Nested(fail))
		assert.Same(t, assert.AnError, OrElse(tx, []func(Tx) error{fail, nil}))
	})
	assert.Same(t, assert.AnError, Atomically(nil, fail))
	assert.Same(t, assert.AnError, Irrevocably(fail))
	assert.Same(t, assert.AnError, Atomically(nil, func(tx Tx) error {
		defer func() { _ = recover() }()
		return fail(tx)
	}))
	assert.PanicsWithError(t, assert.AnError.Error(), func() { Do(func(tx Tx) { _ = fail(tx) }) })
	assert.Equal(t, 1, get(&v))
}

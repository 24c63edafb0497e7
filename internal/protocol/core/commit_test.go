package core

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func isLocked(c *cell) bool { return c.word.Load()&locked != 0 }

func TestCommitLocksThenStampsThenValidates(t *testing.T) {
	eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
		var v, guard Var[int]
		var c Counter
		atNextReading(t, func() {
			assert.True(t, isLocked(&v.cell))
			assert.True(t, isLocked(&c.base.cell))
			start(func() { Swap(&guard, 1) })()
		})
		write(&v, &guard, &c)
		assert.Equal(t, []int{0, 0}, []int{Read(&v), c.Load(Tx{})})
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
		guard.cell.publish(version)
		wait()
		assert.Equal(t, []int{0, 0}, []int{Read(&v), c.Load(Tx{})})
	})
}

func TestAbortOnALockIsCounted(t *testing.T) {
	var v, guard Var[int]
	before := ReadStats()
	atNextReading(t, func() { guard.cell.lock() })
	wait := startUntilParked(t, &guard.cell, func() { writers["general"](&v, &guard, new(Counter)) })
	guard.cell.release()
	wait()
	assert.Equal(t, 1, Read(&v))
	assert.Equal(t, before.AbortsLocked+1, ReadStats().AbortsLocked)
}

// A writer that read the mode before it changed still holds its locks, and is waited out.
func TestCommitInFlightPrecedesSnapshotAndIrrevocably(t *testing.T) {
	for name, run := range map[string]func(func(Tx) error) error{"Snapshot": Snapshot[Tx], "Irrevocably": Irrevocably[Tx]} {
		t.Run(name, func(t *testing.T) {
			eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
				var v, guard Var[int]
				var c Counter
				var wait func()
				atNextReading(t, func() {
					wait = startUntilParked(t, &c.base.cell, func() {
						assert.NoError(t, run(func(tx Tx) error {
							assert.Equal(t, []int{1, 1}, []int{c.Load(tx), v.Load(tx)})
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
		v.cell.word.Or(watched | reserved)
		c.base.cell.word.Or(watched | reserved)
		before := ReadStats()
		atNextReading(t, func() { guard.cell.word.Or(hints) })
		write(&v, &guard, &c)
		assert.Equal(t, []int{1, 1}, []int{Read(&v), c.Load(Tx{})})
		assert.Zero(t, (v.cell.word.Load()|c.base.cell.word.Load())&flags, "a commit clears stale ones")
		assert.Equal(t, before.Backoffs, ReadStats().Backoffs)
	})
}

func TestCommitWaitsOnlyInAddressOrder(t *testing.T) {
	vars := new([3]Var[int])
	vars[1].cell.lock()
	wait := startUntilParked(t, &vars[1].cell, func() {
		Run(func(tx Tx) {
			for _, i := range []int{2, 1, 0} {
				vars[i].Store(tx, i+1)
			}
		})
	})
	assert.False(t, isLocked(&vars[2].cell))
	vars[1].cell.release()
	wait()
	assert.Equal(t, []int{1, 2, 3}, []int{Read(&vars[0]), Read(&vars[1]), Read(&vars[2])})
}

func TestUnlockWakesEveryParkedGoroutine(t *testing.T) {
	for name, unlock := range map[string]func(*cell){
		"release": (*cell).release,
		"publish": func(c *cell) { c.publish(1 << flagBits) },
	} {
		t.Run(name, func(t *testing.T) {
			const each = 8
			v, before := new(Var[int]), ReadStats()
			v.cell.lock()
			var wg sync.WaitGroup
			for range each {
				wg.Go(func() { Read(v) })
				wg.Go(func() { Update(v, func(n int) (int, bool) { return n + 1, true }) })
				wg.Go(func() { Run(func(tx Tx) { *v.Modify(tx)++ }) })
			}
			eventually(t, func() bool { return ReadStats().LockWaits == before.LockWaits+3*each })
			unlock(&v.cell)
			wg.Wait()
			assert.Equal(t, 2*each, Read(v))
			assert.Empty(t, v.cell.lot().gates)
		})
	}
}

func TestParkingOnAnUnlockedCellReturns(t *testing.T) {
	c := new(cell)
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
			v.cell.word.CompareAndSwap(w, w+1<<flagBits)
		}
		lockedOut.Store(true)
	})()
	for !lockedOut.Load() {
		assert.Equal(t, byte(7), Read(v)[0])
	}
	assert.False(t, isLocked(&v.cell))
}

func assertPayloadFollowsCell[T any](t *testing.T) {
	v := new(Var[T])
	assert.Equal(t, unsafe.Pointer(&v.value), v.cell.glance().Payload())
	assert.Less(t, unsafe.Offsetof(v.value), unsafe.Sizeof(*v), "the pointer must stay inside the Var")
}

func TestLayout(t *testing.T) {
	const line = 64
	var v Var[uint64]
	assert.Zero(t, unsafe.Offsetof(v.cell), "varOf relies on it")
	assert.Equal(t, uintptr(16), unsafe.Offsetof(v.value))
	assertPayloadFollowsCell[byte](t)
	assertPayloadFollowsCell[struct{}](t)
	assertPayloadFollowsCell[complex128](t)
	assertPayloadFollowsCell[atomic.Uint64](t)
	assert.Equal(t, uintptr(line), unsafe.Sizeof(paddedInt{}))

	before := unsafe.Offsetof(currentMode.Pointer)
	assert.GreaterOrEqual(t, before, uintptr(line))
	assert.Greater(t, unsafe.Sizeof(currentMode)-before, uintptr(line))
	assert.GreaterOrEqual(t, unsafe.Offsetof(stats.changedReads), uintptr(line))
	assert.Greater(t, unsafe.Sizeof(stats)-unsafe.Offsetof(stats.irrevocables), uintptr(line))

	var c Counter
	c.makeStripes()
	first := c.stripes.Load().cells[0].cell.address()
	assert.LessOrEqual(t, first%line+unsafe.Sizeof(Var[int]{}), uintptr(line), "a stripe straddles two lines")
}

func TestIdleDescriptorDropsLargeBuffers(t *testing.T) {
	vars := make([]Var[[64]int], 2*keptEntries)
	var d *desc
	Run(func(tx Tx) {
		d = tx.d
		for i := range vars {
			vars[i].Modify(tx)
		}
	})
	assert.LessOrEqual(t, cap(d.reads), keptEntries)
	assert.LessOrEqual(t, cap(d.writes.list), keptEntries)
	assert.Nil(t, d.writes.index)
	assert.LessOrEqual(t, len(d.writes.poolOf(layoutOf[[64]int]()).idle), poolBytes/int(unsafe.Sizeof([64]int{})))
}

func TestRereadingAddsNoWitness(t *testing.T) {
	var v Var[int]
	Run(func(tx Tx) {
		for range 10_000 {
			v.Load(tx)
		}
		assert.Len(t, tx.d.reads, 1)
	})
}

func TestKeepPathsMakesEveryOpenAWitness(t *testing.T) {
	var v Var[int]
	witnesses := func() (n int) {
		Run(func(tx Tx) {
			v.Open(tx)
			n = len(tx.d.reads)
		})
		return n
	}
	assert.Zero(t, witnesses())
	Ablate.KeepPaths = true
	defer func() { Ablate.KeepPaths = false }()
	assert.Equal(t, 1, witnesses())
}

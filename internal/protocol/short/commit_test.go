package short_test

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

func TestCommitLocksThenStampsThenValidates(t *testing.T) {
	eachWriter(t, func(t *testing.T, write writer) {
		var v, guard intVar
		var c short.Counter
		atNextStamp(t, func() {
			assert.True(t, isLocked(&v.Cell))
			assert.True(t, isLocked(baseOf(&c)))
			start(func() { guard.set(1) })()
		})
		write(&v, &guard, &c)
		assert.Equal(t, []int{0, 0}, []int{v.get(), c.Load()})
	})
}

// Two commits that each read what the other has locked must not both succeed.
func TestValidationFailsOnAnothersLock(t *testing.T) {
	eachWriter(t, func(t *testing.T, write writer) {
		var v, guard intVar
		var c short.Counter
		atNextStamp(t, func() { cell.Lock(&guard.Cell) })
		wait := startUntilParked(t, func() { write(&v, &guard, &c) })
		require.False(t, isLocked(&v.Cell), "it waits with nothing locked")

		guard.value = 1
		cell.Publish(&guard.Cell, 1<<cell.VersionShift, cell.AnyKey)
		wait()
		assert.Equal(t, []int{0, 0}, []int{v.get(), c.Load()})
	})
}

func TestCommitStepsBackForALockBeforeItAborts(t *testing.T) {
	var v, guard intVar
	before, stamps := diag.Stats.LockedReads.Load(), 0
	atEachStamp(t, func() {
		stamps++
		if stamps > short.LockedReads+1 {
			return
		}
		waits := diag.Stats.LockWaits.Load()
		cell.Lock(&guard.Cell)
		go func() {
			for diag.Stats.LockWaits.Load() == waits {
				runtime.Gosched()
			}
			cell.Unlock(&guard.Cell)
		}()
	})
	writers["general"](&v, &guard, new(short.Counter))
	assert.Equal(t, 1, v.get())
	assert.Equal(t, before+1, diag.Stats.LockedReads.Load())
}

// A writer that saw no snapshot and no token still holds its locks, and is waited out.
func TestCommitInFlightPrecedesSnapshotAndIrrevocably(t *testing.T) {
	for name, run := range map[string]func(func(txn.Tx) error) error{"Snapshot": txn.Snapshot, "Irrevocably": txn.Irrevocably} {
		t.Run(name, func(t *testing.T) {
			eachWriter(t, func(t *testing.T, write writer) {
				var v, guard intVar
				var c short.Counter
				var wait func()
				atNextStamp(t, func() {
					wait = startUntilParked(t, func() {
						assert.NoError(t, run(func(tx txn.Tx) error {
							assert.Equal(t, []int{1, 1}, []int{tx.Sum(&c), v.in(tx)})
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

func TestWriterSavesForSnapshotsThatClosedUnderIt(t *testing.T) {
	eachWriter(t, func(t *testing.T, write writer) {
		var guard intVar
		var c short.Counter
		v := intVar{value: 1} // a zero payload needs no pre-image
		c.Init(1)
		oldest, middle, newest := snapshot.Open(), snapshot.Open(), snapshot.Open()
		defer oldest.Close()
		atNextStamp(t, func() {
			newest.Close()
			middle.Close()
		})
		write(&v, &guard, &c)
		old := func(c *cell.Cell) int { return *(*int)(oldest.Read(c).Payload()) }
		assert.Equal(t, []int{1, 1, 2}, []int{old(&v.Cell), old(baseOf(&c)), v.get()})
	})
}

func TestSleepersAreNoConflict(t *testing.T) {
	eachWriter(t, func(t *testing.T, write writer) {
		var v, guard intVar
		var c short.Counter
		sleepOn := func(c *cell.Cell) *cell.Sleeper {
			s := &cell.Sleeper{Wake: func() {}}
			t.Cleanup(s.Unsubscribe)
			assert.True(t, s.Subscribe([]cell.Read{{Witness: c.Witness()}}))
			return s
		}
		onVar, onCount, backoffs := sleepOn(&v.Cell), sleepOn(baseOf(&c)), diag.Stats.Backoffs.Load()
		var onGuard *cell.Sleeper
		atNextStamp(t, func() { onGuard = sleepOn(&guard.Cell) })
		write(&v, &guard, &c)
		assert.Equal(t, []int{1, 1}, []int{v.get(), c.Load()})
		assert.Equal(t, []bool{true, true, false}, []bool{onVar.Woken(), onCount.Woken(), onGuard.Woken()})
		assert.Equal(t, backoffs, diag.Stats.Backoffs.Load())
	})
}

func TestCommitWaitsOnlyInAddressOrder(t *testing.T) {
	vars := new([3]intVar)
	cell.Lock(&vars[1].Cell)
	wait := startUntilParked(t, func() {
		txn.Run(func(tx txn.Tx) {
			for _, i := range []int{2, 1, 0} {
				txn.Store(tx, &vars[i].Cell, i+1)
			}
		})
	})
	assert.False(t, isLocked(&vars[2].Cell))
	cell.Unlock(&vars[1].Cell)
	wait()
	assert.Equal(t, []int{1, 2, 3}, []int{vars[0].get(), vars[1].get(), vars[2].get()})
}

// A read of a large payload can lose to a quick writer every time, until it takes the lock.
func TestReaderThatKeepsLosingLocksWritersOut(t *testing.T) {
	if min(runtime.NumCPU(), runtime.GOMAXPROCS(0)) < 2 {
		t.Skip("the writer must run during the read")
	}
	type large = [1 << 16]byte
	c := cell.At(mem.Ptr(snapshot.NewVar(large{7})))
	var lockedOut atomic.Bool
	defer start(func() {
		for w := c.Witness(); cell.LockAt(w); w = c.Witness() {
			cell.Publish(c, cell.Version(w)+1<<cell.VersionShift, cell.AnyKey)
		}
		lockedOut.Store(true)
	})()
	for !lockedOut.Load() {
		x, _ := short.Read[large](c)
		assert.Equal(t, byte(7), x[0])
	}
	assert.False(t, isLocked(c))
}

package cell

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

const firstVersion = 1 << VersionShift

func eventually(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, time.Minute, 50*time.Microsecond)
}

func isLocked(c *Cell) bool { return c.word.Load()&locked != 0 }

func TestUnlockWakesEveryParkedGoroutine(t *testing.T) {
	for name, unlock := range map[string]func(*Cell){
		"Unlock":     Unlock,
		"Publish":    func(c *Cell) { Publish(c, firstVersion, AnyKey) },
		"PublishAll": func(c *Cell) { PublishAll([]Write{{Cell: c}, {Cell: Lock(new(Cell)).cell}}, firstVersion) },
	} {
		t.Run(name, func(t *testing.T) {
			const each = 8
			v, before := new(Var[int]), diag.Stats.LockWaits.Load()
			c := &v.cell
			increment := func(newest uint64) {
				v.value++
				Publish(c, newest+firstVersion, AnyKey)
			}
			Lock(c)
			var wg sync.WaitGroup
			for range each {
				wg.Go(func() { Await(c) })
				wg.Go(func() { increment(Lock(c).version) })
				wg.Go(func() {
					newest, _ := LockAll([]Write{{Cell: c}})
					increment(newest)
				})
			}
			eventually(t, func() bool { return diag.Stats.LockWaits.Load() == before+3*each })
			unlock(c)
			wg.Wait()
			assert.Equal(t, 2*each, v.value)
			assert.Empty(t, c.lot().gates)
			assert.Zero(t, FlagsOf(c))
		})
	}
}

func TestParkingOnAnUnlockedCellReturns(t *testing.T) {
	c := new(Cell)
	c.park()
	assert.Zero(t, c.word.Load())
	assert.Zero(t, FlagsOf(c))
}

func TestLocksAreHeldInAWaitOnlyInAddressOrder(t *testing.T) {
	for name, test := range map[string]struct {
		lock  func([]Write) (uint64, bool)
		holds []bool
	}{
		"LockAll":     {LockAll, []bool{false, true, false}},
		"LockInOrder": {LockInOrder, []bool{true, true, false}},
	} {
		t.Run(name, func(t *testing.T) {
			cells := new([3]Cell)
			held := func() []bool { return []bool{isLocked(&cells[0]), isLocked(&cells[1]), isLocked(&cells[2])} }
			Lock(&cells[1])
			var wg sync.WaitGroup
			wg.Go(func() {
				newest, _ := test.lock([]Write{{Cell: &cells[2]}, {Cell: &cells[0]}, {Cell: &cells[1]}})
				assert.EqualValues(t, firstVersion, newest)
			})
			eventually(t, func() bool { return FlagsOf(&cells[1])&parked != 0 })
			assert.Equal(t, test.holds, held())
			Publish(&cells[1], firstVersion, AnyKey)
			wg.Wait()
			assert.Equal(t, []bool{true, true, true}, held())
		})
	}
}

func TestFlagsAreNotChanges(t *testing.T) {
	c := new(Cell)
	w := c.Witness()
	c.flags.Or(sleepers)
	require.True(t, SetReservation(c, FlagsOf(c), reservationMask))
	SetSnapshot(c, MaxSnapshot, true)
	assert.True(t, w.Valid())

	require.True(t, LockAt(w))
	Publish(c, firstVersion, AnyKey)
	flags := FlagsOf(c)
	assert.Zero(t, flags&sleepers, "a commit clears those that nobody sleeps under")
	assert.Equal(t, []uint64{reservationMask, MaxSnapshot}, []uint64{flags.Reservation(), flags.Snapshot()})
	assert.True(t, flags.Unsaved())
}

func assertPayloadFollowsCell[T any](t *testing.T) {
	v := new(Var[T])
	assert.Equal(t, unsafe.Pointer(&v.value), v.cell.Witness().Payload())
	assert.Less(t, unsafe.Offsetof(v.value), unsafe.Sizeof(*v), "the pointer must stay inside the Var")
}

func TestLayout(t *testing.T) {
	var v Var[uint64]
	assert.Zero(t, unsafe.Offsetof(v.cell), "At relies on it")
	assert.Equal(t, uintptr(16), unsafe.Offsetof(v.value))
	assertPayloadFollowsCell[byte](t)
	assertPayloadFollowsCell[struct{}](t)
	assertPayloadFollowsCell[complex128](t)
	assertPayloadFollowsCell[atomic.Uint64](t)

	if unsafe.Sizeof(uintptr(0)) == 8 {
		assert.EqualValues(t, mem.CacheLine, unsafe.Sizeof(lot{}))
	}
}

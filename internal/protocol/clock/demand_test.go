package clock

import (
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// settable injects a clock that the test moves.
func settable(t *testing.T) *atomic.Uint64 {
	restore(t)
	now := new(atomic.Uint64)
	now.Store(1000)
	Inject(now.Load)
	return now
}

func TestDemandLastsUntilATermAfterTheLastHolder(t *testing.T) {
	now := settable(t)
	assert.False(t, Demanded())

	var first, second Hold
	first.Demand(0)
	first.Demand(1) // which counts once
	second.Demand(1<<holderBits + 7)
	for _, h := range []*Hold{&first, &second} {
		now.Add(10 * term)
		Stamp(0)
		assert.True(t, Demanded(), "it has a holder")
		h.Release()
		h.Release()
	}

	now.Add(term)
	Stamp(0)
	assert.True(t, Demanded(), "its term has not passed")
	now.Add(1)
	Stamp(0)
	assert.False(t, Demanded())
	Stamp(0)
	assert.False(t, Demanded(), "a writer that looked too early does not bring it back")
}

// The writer has counted no holders, and is about to switch the demand off.
func TestHolderThatComesDuringTheCountKeepsTheDemandOn(t *testing.T) {
	now := settable(t)
	var h Hold
	h.Demand(0)
	h.Release()
	now.Add(2 * term)
	counting := demand.deadline.Or(closing) | closing
	assert.True(t, Demanded())

	h.Demand(0)
	defer h.Release()
	assert.False(t, demand.deadline.CompareAndSwap(counting, off))
}

func TestDemandNeverLapsesUnderAHolder(t *testing.T) {
	restore(t)
	var now atomic.Uint64
	Inject(func() uint64 { return now.Add(2 * term) }) // so every writer finds the deadline passed
	var wg sync.WaitGroup
	for stripe := range 4 {
		wg.Go(func() {
			var h Hold
			for range 10_000 {
				h.Demand(stripe)
				Stamp(0)
				held := Demanded()
				h.Release()
				if !assert.True(t, held) {
					return
				}
				Stamp(0)
			}
		})
	}
	wg.Wait()
	Stamp(0)
	assert.False(t, Demanded())
}

func TestSwitchAndHoldersHaveTheirOwnCacheLines(t *testing.T) {
	const line = uintptr(mem.CacheLine)
	deadline, holders := unsafe.Offsetof(demand.deadline), unsafe.Offsetof(demand.holders)
	assert.GreaterOrEqual(t, deadline, line)
	assert.GreaterOrEqual(t, holders+unsafe.Offsetof(demand.holders[0].n)-deadline, line)
	assert.Equal(t, line, unsafe.Sizeof(demand.holders[0]))
	assert.GreaterOrEqual(t, unsafe.Sizeof(demand)-holders-unsafe.Sizeof(demand.holders), line)
}

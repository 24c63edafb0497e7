package yardstick

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// HasTSC reports whether the algorithms that tell the time by the processor's
// time-stamp counter (TSC) can run here. They trust the cores' counters to agree.
func HasTSC() bool { return clock.HasTSC() }

// A timebase is a shared counter or, after Ruan, Liu and Spear, the TSC. Its
// times are even, which leaves an orec its low bit for a lock.
type timebase struct {
	tsc    bool
	origin uint64 // subtracted from the TSC, so that doubling cannot overflow
	_      pad
	count  atomic.Uint64 // the last tick, unless tsc
	_      pad
}

// instant is the least difference between two times.
const instant = 2

func (c *timebase) useTSC() {
	if !HasTSC() {
		panic("yardstick: this processor has no usable TSC; check HasTSC first")
	}
	const headStart = 1 << 32 // keeps the time positive on a core that lags
	c.tsc, c.origin = true, clock.ReadTSC()-headStart
}

// now returns a time below every later tick.
func (c *timebase) now() uint64 {
	if c.tsc {
		return c.tick() - instant // a writer may yet read the same cycle
	}
	return c.count.Load()
}

// tick returns a writer's timestamp. It follows the caller's earlier loads and
// read-modify-writes, but on the TSC it may pass a storeRelease.
func (c *timebase) tick() uint64 {
	if c.tsc {
		return (clock.ReadTSC() - c.origin) * instant
	}
	return c.count.Add(instant)
}

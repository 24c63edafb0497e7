package clock

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// demand says whether writers are to read the clock.
//
// A reader that needs them to counts itself among the holders and switches the demand on. A
// writer looks at the switch while it holds all its locks. So a write that did not read the
// clock had locked its cells before Demand returned, and every later write reads the clock.
//
// Every writer reads the switch, so it must seldom change. It therefore stays on when the last
// holder leaves, until a writer finds that the deadline has passed and that nobody holds it.
var demand struct {
	_        [mem.CacheLine]byte
	deadline atomic.Uint64 // off, or an even reading of the clock, perhaps with the bit closing

	// Holders are counted in stripes, so that long transactions share no cache line.
	holders [1 << holderBits]struct {
		_ [mem.CacheLine - 8]byte
		n atomic.Int64
	}
	_ [mem.CacheLine]byte
}

const (
	off     = 0
	closing = 1 // a writer is counting the holders

	holderBits = 6

	// term is how long the demand stays on between counts: about a millisecond of the TSC.
	// On the counter it seldom runs out, and reading that costs no more than the switch.
	term = 1 << 22 >> tickShift
)

// A Hold keeps writers reading the clock. The zero Hold does not.
type Hold struct{ count *atomic.Int64 }

// Demand makes every writer that locks its cells from now on read the clock, until Release.
// Callers that run side by side should pass consecutive stripes.
func (h *Hold) Demand(stripe int) {
	if h.count != nil {
		return
	}
	// A holder counts itself and then looks at the switch. A closing writer changes the switch and
	// then counts the holders. So one of the two sees the other.
	h.count = &demand.holders[stripe&(1<<holderBits-1)].n
	h.count.Add(1)
	for d := demand.deadline.Load(); d == off || d&closing != 0; d = demand.deadline.Load() {
		demand.deadline.CompareAndSwap(d, nextDeadline(Now()))
	}
}

// Release undoes Demand, if that was called.
func (h *Hold) Release() {
	if h.count != nil {
		h.count.Add(-1)
		h.count = nil
	}
}

func nextDeadline(now uint64) uint64 { return (now + term) &^ closing }

// Demanded reports whether a writer, which holds all its locks, has to call Stamp. If not, its
// version is the next one. That cannot overtake the TSC, whose unit is shorter than a commit.
func Demanded() bool { return demand.deadline.Load() != off }

// Stamp returns the time for a writer that holds all its locks, or the next version after old if
// that is later.
func Stamp(old uint64) uint64 {
	now := tick()
	if d := demand.deadline.Load(); now > d {
		expire(d, now)
	}
	if old >= now {
		met(old, now)
		return old + 1
	}
	return now
}

// expire switches the demand off, or renews it if it has a holder. Its deadline d has passed.
//
// A holder that comes meanwhile sets a deadline after now. No deadline ever comes back, since each is
// set by a compare-and-swap and is later than the last. So the second compare-and-swap fails,
// however long this writer is delayed.
func expire(d, now uint64) {
	if d == off || d&closing != 0 || !demand.deadline.CompareAndSwap(d, d|closing) {
		return
	}
	next := uint64(off)
	for i := range demand.holders {
		if demand.holders[i].n.Load() != 0 {
			next = nextDeadline(now)
			break
		}
	}
	demand.deadline.CompareAndSwap(d|closing, next)
}

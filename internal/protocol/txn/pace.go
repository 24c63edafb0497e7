package txn

import (
	"math/rand/v2"
	"time"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
)

// A body that scans or drains a container may find that a producer extends it faster. Nothing that
// the body has read ever changes, so it never loses, and the contention manager never hears of it.
// It would chase the producer for ever.
//
// So containers report the steps that a body takes. Every so many steps, the attempt compares the
// container's size with what it was the last time. If the container has grown by more than half
// those steps, the attempt reserves the cells that every insertion writes. The producer then waits,
// as for any reservation, and the body catches up. If the lease runs out first, the next is twice as long.
type pace struct {
	active bool // sizes or term is not zero
	steps  int  // since the last look at a size
	term   time.Duration

	// The sizes of the last few containers looked at.
	sizes [4]struct {
		of   Source
		size int
	}
	next int // the one to replace
}

// A Source is a container that a body is going through. It must be a pointer.
type Source interface {
	// Size estimates the number of committed entries.
	Size() int
	// Growth calls reserve for some cells, of which any commit that adds to the size writes one.
	Growth(reserve func(*cell.Cell))
}

// paceSteps is about how many steps lie between two looks at a size.
const paceSteps = 256

// Advance notes that tx, which may be zero, has gone this many entries further through source.
func (tx Tx) Advance(source Source, steps int) {
	if tx.d != nil {
		tx.d.pace.steps += steps
		if tx.d.pace.steps >= paceSteps {
			tx.d.checkPace(source)
		}
	}
}

func (d *desc) checkPace(source Source) {
	p := &d.pace
	steps := p.steps
	p.steps = -rand.IntN(8) // or a body that takes turns between two sources would look at only one
	if d.kind != optimistic {
		return
	}
	d.checkContext()
	if p.growth(source) <= steps/2 {
		return
	}
	if r := d.manager.Reservation; r == nil || r.Expired() {
		p.term = min(max(2*p.term, contention.FirstTerm), contention.LongestTerm)
		d.manager.ReserveFor(d.ctx, p.term)
	}
	source.Growth(d.manager.Reservation.Add)
	p.growth(source) // what came before the reservation is no reason to reserve again
}

// growth returns how much source has grown since the last call, or 0 if it is new.
func (p *pace) growth(source Source) int {
	size := source.Size()
	for i := range p.sizes {
		if s := &p.sizes[i]; s.of == source {
			grown := size - s.size
			s.size = size
			return grown
		}
	}
	p.sizes[p.next].of, p.sizes[p.next].size = source, size
	p.next = (p.next + 1) % len(p.sizes)
	p.active = true
	return 0
}

package contention

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A Reservation protects one attempt of an operation that keeps losing. The attempt writes the
// reservation's number into each cell that it opens, and a commit that finds a number there
// looks the reservation up to see who is older.
type Reservation struct {
	lease      park.Lease
	priority   *priority
	goroutine  uint64      // the holder's, or 0 if it has not been worth finding out
	overridden atomic.Bool // another goroutine may have written one of the cells

	// The rest belongs to the holder's goroutine.
	number    uint64       // its place in reservations, or 0 before the first cell
	cells     []*cell.Cell // that it has reserved
	line      *cell.Cell   // whose line it stands in
	ownWrites bool         // the holder's goroutine has written one of the cells, outside the attempt
}

// reservations finds a Reservation by its number. One that ends leaves its cells first.
var reservations [1 << (cell.ReservationBits - pageBits)]atomic.Pointer[page]

type page [1 << pageBits]atomic.Pointer[Reservation]

const pageBits = 8

func slotOf(number uint64) *atomic.Pointer[Reservation] {
	p := &reservations[number>>pageBits]
	if p.Load() == nil {
		p.CompareAndSwap(nil, new(page))
	}
	return &p.Load()[number&(1<<pageBits-1)]
}

// takeNumber gives r a number, from as few pages as will do. It fails if nearly all are taken.
func (r *Reservation) takeNumber() bool {
	const probes = 4
	for numbers := 1 << pageBits; numbers <= 1<<cell.ReservationBits; numbers *= 2 {
		for range probes {
			number := 1 + uint64(rand.IntN(numbers-1))
			if slotOf(number).CompareAndSwap(nil, r) {
				r.number = number
				return true
			}
		}
	}
	return false
}

// reservationOn returns the reservation that c has, or nil.
func reservationOn(c *cell.Cell) *Reservation {
	for {
		number := cell.FlagsOf(c).Reservation()
		if number == 0 {
			return nil
		}
		// The number may pass to an unrelated reservation at any time. It is r's if r had it both
		// before and after the cell was seen to have it.
		slot := slotOf(number)
		r := slot.Load()
		if r != nil && cell.FlagsOf(c).Reservation() == number && slot.Load() == r {
			return r
		}
	}
}

// outranks reports whether an operation with priority p, which is nil for a newcomer, must wait for r.
func (r *Reservation) outranks(p *priority) bool {
	return (p == nil || r.priority.age < p.age) && !r.lease.Over()
}

// Has reports whether r, which may be nil, has reserved c.
func (r *Reservation) Has(c *cell.Cell) bool {
	return r != nil && r.number != 0 && cell.FlagsOf(c).Reservation() == r.number
}

// renewalCells is how many new cells show that a body is long rather than blocked. To let its
// lease run out would only waste its work.
const renewalCells = 64

// Add reserves c, unless an older reservation has. The attempt calls it before it reads c's version,
// so that whoever locks c after that finds the reservation.
func (r *Reservation) Add(c *cell.Cell) {
	for {
		flags := cell.FlagsOf(c)
		if r.number != 0 && flags.Reservation() == r.number {
			return
		}
		// A blocked operation loses its cells even to a younger one. The token finds the operations
		// that it delays through their cells, and the blocked one would hide the others.
		other := reservationOn(c)
		outranked := other != nil && other.outranks(r.priority) && !other.priority.blocked.Load()
		if outranked || r.number == 0 && !r.takeNumber() {
			r.overridden.Store(true)
			return
		}
		if other != nil {
			other.overridden.Store(true)
		}
		if cell.SetReservation(c, flags, r.number) {
			r.cells = append(r.cells, c)
			if len(r.cells)%renewalCells == 0 {
				r.lease.Renew()
			}
			return
		}
	}
}

// end takes r off its cells and out of its line, and lets its waiters go on.
func (r *Reservation) end() {
	for _, c := range r.cells {
		for flags := cell.FlagsOf(c); flags.Reservation() == r.number && !cell.SetReservation(c, flags, 0); {
			flags = cell.FlagsOf(c)
		}
	}
	r.cells = nil
	if r.number != 0 {
		slotOf(r.number).Store(nil)
	}
	if r.line != nil {
		leaveLine(r.line)
	}
	r.lease.End()
}

// Expired reports whether a waiter has ended r's lease.
func (r *Reservation) Expired() bool { return r.lease.Expired() }

package contention

import (
	"context"
	"time"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// An Admission is one commit's dealings with those who may hold it back: the holder of the
// irrevocable token, and the reservations on the cells that it writes. Its user defers Close.
//
// In the methods, m is the commit's Manager or nil, ws are its writes, and token is what
// [HeldToken] returned once ws were locked.
type Admission struct {
	// HasToken says that the commit's own goroutine holds the irrevocable token.
	HasToken bool

	// What Admits last found in the way: one of the two.
	token       *Token
	reservation *Reservation

	goroutine uint64      // the commit's, once it has had to find out
	heldBack  *heldCommit // set if a token has made the commit wait
}

// Admits reports whether the commit may go ahead.
func (a *Admission) Admits(m *Manager, ws []cell.Write, token *Token) bool {
	a.token = token
	if token != nil {
		return a.HasToken // reservations do not count: their holders are waiting for the token
	}
	for i := range ws {
		r := m.rivalFor(ws[i].Cell)
		if r != nil && r.outranks(m.priorityIfAny()) && !a.owns(r) && !a.overrides(r) {
			a.reservation = r
			return false
		}
	}
	return true
}

// rivalFor returns the reservation on c, unless that is m's own.
func (m *Manager) rivalFor(c *cell.Cell) *Reservation {
	if m != nil && m.Reservation.Has(c) {
		return nil
	}
	return reservationOn(c)
}

func (m *Manager) priorityIfAny() *priority {
	if m == nil {
		return nil
	}
	return m.priority
}

// owns reports whether r is known to be of the commit's own goroutine.
func (a *Admission) owns(r *Reservation) bool { return r.goroutine != 0 && r.goroutine == a.goroutine }

// overrides reports whether the commit goes past r because a token has held it back.
//
// The next Irrevocably waits for such a commit. If the commit waited for r, a long line of them
// would too. r's holder is protected in another way: see Token.noteDelay. That does not work for
// a holder that calls Irrevocably itself, so its reservation is respected.
func (a *Admission) overrides(r *Reservation) bool {
	if a.heldBack == nil {
		return false
	}
	if r.goroutine == a.heldBack.token.goroutine || awaitsToken(r.goroutine) {
		r.priority.callsIrrevocably.Store(true)
	}
	return !r.priority.callsIrrevocably.Load()
}

// Own reports whether what Admits found in the way belongs to the commit's own goroutine. If so,
// Admits lets the commit past it from now on.
func (a *Admission) Own(ws []cell.Write) bool {
	if a.token == nil {
		return a.reservation.goroutine != 0 && a.reservation.goroutine == a.identify()
	}
	if a.token.goroutine != a.identify() {
		return false
	}
	a.token.checkOwnWrites(ws)
	a.HasToken = true
	return true
}

func (a *Admission) identify() uint64 {
	if a.goroutine == 0 {
		a.goroutine = park.Goroutine()
	}
	return a.goroutine
}

// Wait waits, with nothing locked, for what Admits found in the way. It reports false if ctx ends first.
func (a *Admission) Wait(ctx context.Context, m *Manager) bool {
	diag.Stats.ReservationWaits.Inc()
	a.Close()
	if a.token != nil {
		a.heldBack = a.token.holdBack(m.ownPriority())
		return a.token.lease.Await(ctx)
	}
	m.waits++
	if m.waits >= waitsForPriority {
		m.ownPriority() // so that only the reservations that exist now can outrank it
	}
	m.Release() // the older operation will most likely spoil this attempt, so nobody should wait for it
	defer m.discount(time.Now())
	return a.reservation.lease.Await(ctx)
}

// Override tells the reservations on ws that the commit is about to write their cells.
func (a *Admission) Override(m *Manager, ws []cell.Write, token *Token) {
	for i := range ws {
		r := m.rivalFor(ws[i].Cell)
		switch {
		case r == nil || r.priority == m.priorityIfAny():
		case a.owns(r) || token != nil && token.goroutine == r.goroutine:
			r.ownWrites = true
		default:
			r.overridden.Store(true)
			if token != nil {
				token.delay(r.priority)
			} else if a.heldBack != nil {
				a.heldBack.token.delay(r.priority)
			}
		}
	}
}

// Close lets the next Irrevocably start, if that is waiting for this commit.
func (a *Admission) Close() {
	if a.heldBack != nil {
		a.heldBack.done.Fire()
		a.heldBack = nil
	}
}

package core

import (
	"context"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// An admission is a commit's dealings with those who may hold it back: an Irrevocably,
// and the claims on the cells that it writes.
type admission struct {
	// One of these stood in the way last.
	reign *reign
	claim *claim // pinned

	goroutine uint64 // the committer's, once it has had to find out
	pass      *pass  // from the Irrevocably that has held the commit back
}

// admits reports whether x, which has read m, may go ahead. That lasts only if it holds its locks.
func (a *admission) admits(x *commit, m *mode) bool {
	if a.reign = m.reigning(); a.reign != nil {
		return a.reign == x.reign // those who hold claims are waiting for it, not it for them
	}
	for i := range x.writes {
		a.claim.unpin()
		a.claim = x.rivalFor(x.writes[i].cell)
		if k := a.claim; k != nil && k.outranks(x.contention.seniority()) && !a.owns(k) && !a.passes(k) {
			return false
		}
	}
	return true
}

// rivalFor is c.claimant, but nil for x's own claim, which is then spared the pin.
func (x *commit) rivalFor(c *Cell) *claim {
	if x.contention != nil && x.contention.claim.hasMarked(c) {
		return nil
	}
	return c.claimant()
}

func (a *admission) owns(k *claim) bool { return k.goroutine != 0 && k.goroutine == a.goroutine }

// passes reports whether the commit's pass takes it past k. The next Irrevocably waits
// for the commit, and would make a long line wait for k's lease too. It waits for k's
// owner instead, if that keeps losing so; which is no help to one who calls Irrevocably.
func (a *admission) passes(k *claim) bool {
	if a.pass == nil {
		return false
	}
	if k.goroutine == a.pass.from.goroutine || awaitsReign(k.goroutine) {
		k.ticket.reigns.Store(true)
	}
	return !k.ticket.reigns.Load()
}

func (a *admission) identify() uint64 {
	if a.goroutine == 0 {
		a.goroutine = park.Goroutine()
	}
	return a.goroutine
}

// wait waits, with nothing locked, for whoever stood in the way, unless that is the
// committer's own goroutine. It reports false if ctx ends first, or x is impatient.
func (a *admission) wait(ctx context.Context, x *commit) bool {
	if r := a.reign; r != nil {
		if r.goroutine == a.identify() {
			r.checkOwnWrites(x.writes)
			x.reign = r
			return true
		}
		if x.impatient {
			return false
		}
		a.usePass()
		stats.claimWaits.Add(1)
		a.pass = r.holdBack(x.contention.draw())
		return r.Outlast(ctx)
	}
	if a.claim.goroutine != 0 && a.claim.goroutine == a.identify() {
		return true
	}
	if x.impatient {
		return false
	}
	if x.contention.waits++; x.contention.waits >= juniorWaits {
		x.contention.draw() // so that only the claims that there are now can outrank it
	}
	stats.claimWaits.Add(1)
	a.usePass()
	x.contention.release() // the elder will most likely spoil this attempt, so nobody should wait for it
	defer x.contention.discount(time.Now())
	return a.claim.Outlast(ctx)
}

// breach tells the claims on the cells that x is about to write.
func (a *admission) breach(x *commit, m *mode) {
	r := m.reigning()
	for i := range x.writes {
		k := x.rivalFor(x.writes[i].cell)
		switch {
		case k == nil || k.ticket == x.contention.seniority():
		case a.owns(k) || r != nil && r.goroutine == k.goroutine:
			k.ownWrites = true
		default:
			if k.breached.Store(true); r != nil {
				r.owe(k.ticket)
			} else if a.pass != nil {
				a.pass.from.owe(k.ticket)
			}
		}
		k.unpin()
	}
}

func (a *admission) close() {
	a.claim.unpin()
	a.usePass()
}

func (a *admission) usePass() {
	if a.pass != nil {
		a.pass.used.Fire()
		a.pass = nil
	}
}

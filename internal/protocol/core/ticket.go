package core

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A ticket is an operation's place in the order of seniority. It draws one when it first
// claims or has waited several times, and keeps it through all its attempts.
//
// Tickets are used again, so that steady contention makes no garbage. A goroutine that allocates
// during a collection may have to wait for its end, and others would meanwhile wait for it.
type ticket struct {
	standing
	first claim        // room for the operation's first
	pins  atomic.Int32 // while any is left, somebody else may look at the ticket or its claims
}

// standing is what a ticket says of its operation.
type standing struct {
	age   uint64       // lower is older
	lease atomic.Int64 // a time.Duration: what its next claim will ask for
	over  park.Event   // the operation has ended, or gone to sleep

	goroutine atomic.Uint64 // the operation's, once a claim has named it
	wrongedBy atomic.Uint64 // the number of the last reign that was in its way
	wrongs    atomic.Uint32 // how many have been
	reigns    atomic.Bool   // the operation has been found calling Irrevocably under a claim
	outwaited atomic.Bool   // a reign has waited for its current attempt in vain
}

var (
	ages    atomic.Uint64
	tickets sync.Pool
)

// drawTicket returns the youngest ticket.
func drawTicket() *ticket {
	t, ok := tickets.Get().(*ticket)
	if !ok || t.pins.Load() != 0 {
		t = new(ticket)
		t.first.ticket = t
	}
	t.standing, t.first.tenure = standing{age: ages.Add(1)}, tenure{}
	t.lease.Store(int64(firstLease))
	t.over.Init()
	return t
}

// surrender follows the end of t's operation, and of its last claim.
func (t *ticket) surrender() {
	if t.over.Fire(); t.pins.Load() < forGood {
		tickets.Put(t)
	}
}

// pin keeps t from its next operation until unpin. Unless the caller has a pin
// or is t's holder, it may come too late: see claimant.
func (t *ticket) pin()   { t.pins.Add(1) }
func (t *ticket) unpin() { t.pins.Add(-1) }

// pinForGood leaves t to the collector.
func (t *ticket) pinForGood() { t.pins.Or(forGood) }

const forGood = 1 << 30

// extendLease makes t's next lease at least this long.
func (t *ticket) extendLease(atLeast time.Duration) {
	t.lease.Store(max(t.lease.Load(), int64(min(atLeast, longestLease))))
}

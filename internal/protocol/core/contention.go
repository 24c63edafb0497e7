package core

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// contention is the history of an operation that keeps losing, and what it holds
// to make its next attempt win. Its score picks one of two stages:
//
//  1. Back off for a random time.
//  2. Claim the cells that the next attempt opens. A writer first lines up behind
//     the others who lost on the same cell, since it would only spoil their work.
//
// A loss scores more the more work it wasted, so a long transaction claims after
// a loss or two, while a short one seldom leaves the first stage.
type contention struct {
	score  int
	began  time.Time     // of the attempt, from the second on
	wasted time.Duration // by the attempt before

	waits int // for others' claims, so far

	ticket *ticket
	claim  *claim

	named      bool // its claims are to name their goroutine, which then passes them
	claims     int  // made so far
	selfLosses int  // attempts lost to this goroutine's own writes
}

const (
	claimScore = 8

	// A loss scores a point, and one more for each of these that it wasted.
	pointWork = 64 // cells
	pointTime = 100 * time.Microsecond

	// A backoff, in cycles, gives the winner a run of commits with the cell in its own
	// cache, which is worth several passes of it between cores. Each later one doubles.
	firstBackoff   = 8 << 10
	longestBackoff = 128 << 10

	firstLease   = time.Millisecond
	longestLease = time.Hour // only keeps the growth from overflowing

	// Naming the goroutine is dear. It pays for a body that is slow anyway, and is needed for
	// one that may be in its own way: its lease has run out, or anonymousClaims did not help.
	anonymousClaims = 4

	// A commit gains seniority at its juniorWaits'th wait. Were that the first, the crowd that
	// wakes after one claim would spoil every later one, and so make the next crowd. A later
	// one adds throughput there, and latency when threads outnumber cores.
	juniorWaits = 4

	// maxSelfLosses tells a body that always invalidates itself from one that
	// does so for a while.
	maxSelfLosses = 64
)

// A loss describes an attempt that has to run again.
type loss struct {
	cause    *tally // the statistic that it counts towards
	culprit  *Cell  // that it lost on, if known
	work     int    // cells touched
	readOnly bool   // it had written nothing
}

// seniority returns the ticket of c, if there is either.
func (c *contention) seniority() *ticket {
	if c == nil {
		return nil
	}
	return c.ticket
}

// draw returns c's ticket, which it makes if there is none.
func (c *contention) draw() *ticket {
	if c.ticket == nil {
		c.ticket = drawTicket()
	}
	return c.ticket
}

// discount takes a wait that has lasted since then out of the attempt's time. Otherwise a short
// transaction that loses after it would claim, and for as long as it had waited.
func (c *contention) discount(since time.Time) {
	if !c.began.IsZero() {
		c.began = c.began.Add(time.Since(since))
	}
}

// tally scores a loss, and reports whether the next attempt needs a claim.
func (c *contention) tally(l loss) (claims bool) {
	if c.selfLosses >= maxSelfLosses {
		panic("tmds: a transaction or callback keeps invalidating itself with a direct write to what it read; " +
			"add the missing In(tx), or return the new value from the callback")
	}
	l.cause.Add(1)
	var wasted time.Duration
	if !c.began.IsZero() {
		wasted = time.Since(c.began)
	}
	// One slow attempt may only have been preempted, so it takes two to lengthen the lease.
	needed := min(wasted, c.wasted)
	c.wasted = wasted
	c.score = min(c.score+1+l.work/pointWork+int(min(wasted/pointTime, claimScore)), claimScore)
	if c.score < claimScore {
		return false
	}
	c.draw().extendLease(needed * 3 / 2)
	return true
}

// escalate scores a loss, and waits until the next attempt may start or ctx ends.
func (c *contention) escalate(ctx context.Context, l loss) {
	if c.tally(l) {
		c.stake(ctx, l)
	} else {
		c.backOff()
	}
}

func (c *contention) backOff() {
	stats.backoffs.Add(1)
	park.Spin(rand.IntN(min(firstBackoff<<(c.score-1), longestBackoff)))
	c.began = time.Now()
}

// stake gives c a claim.
func (c *contention) stake(ctx context.Context, l loss) {
	stats.claims.Add(1)
	lease := time.Duration(c.ticket.lease.Load())
	if c.claims++; c.ticket.goroutine.Load() == 0 && (c.named || lease > firstLease || c.claims > anonymousClaims) {
		c.ticket.goroutine.Store(park.Goroutine())
	}
	c.ticket.outwaited.Store(false)
	k := &c.ticket.first
	if c.claims > 1 {
		k = &claim{ticket: c.ticket}
	}
	k.goroutine = c.ticket.goroutine.Load()
	k.Init(lease)
	c.claim = k
	if l.culprit != nil && !l.readOnly {
		c.lineUp(ctx, l.culprit)
	}
	if c.began = time.Now(); lease == firstLease && c.wasted < park.Brief {
		k.ExpectBrief(c.began)
	}
}

// lineUp waits for those who lost on culprit earlier. The claim has marked nothing yet,
// so nobody waits for it but those behind it in this line.
func (c *contention) lineUp(ctx context.Context, culprit *Cell) {
	k := c.claim
	other := culprit.claimant()
	enclosed := other != nil && other.goroutine != 0 && other.goroutine == k.goroutine
	if other.unpin(); enclosed {
		return // an enclosing operation holds up the line
	}
	k.ticket.pinForGood() // there is no telling when the last in line has looked past k
	k.line = culprit
	ahead := culprit.joinLine(&k.Turn)
	if ahead != nil {
		stats.queued.Add(1)
	}
	if k.Follow(ctx, ahead) {
		k.cover(culprit)
	}
}

// release gives up what was held for the attempt that has just ended.
func (c *contention) release() {
	k := c.claim
	if k == nil {
		return
	}
	c.claim = nil
	k.leave()
	if k.Expired() {
		stats.expiredLeases.Add(1)
		c.named = true
	} else if k.ownWrites && !k.breached.Load() { // if the attempt lost, nobody else was to blame
		c.selfLosses++
	}
}

// finish ends the operation's contention.
func (c *contention) finish() {
	if c.score|c.waits != 0 || c.ticket != nil {
		c.forget()
	}
}

func (c *contention) forget() {
	if c.release(); c.ticket != nil {
		c.ticket.surrender()
	}
	*c = contention{}
}

package core

import (
	"context"
	"math/rand/v2"
	"time"
)

// contention is the history of an operation that keeps losing, and what it holds
// to make its next attempt win. Its score picks one of three stages:
//
//  1. Back off for a random time.
//  2. Queue behind the others who lost on the same cell.
//  3. Take the token.
//
// A loss scores more the more work it wasted, so a long transaction reaches the
// token after a loss or two, while a short one seldom leaves the first stage.
type contention struct {
	score int
	began time.Time // of the attempt, from the second on

	lease    time.Duration // for the next claim
	patience time.Duration // for the next wait in line

	turn     *claim // in a cell's queue
	token    *claim
	borrowed bool // token belongs to an operation that encloses this one
	widened  bool // its scope was readCells

	ownWrites  int // the token's count when the attempt began
	selfLosses int // attempts lost to this goroutine's own writes
}

const (
	queueScore = 8
	tokenScore = 12

	// A loss scores a point, and one more for each of these that it wasted.
	pointWork = 64 // cells
	pointTime = 200 * time.Microsecond

	// A backoff, in cycles, gives the winner a run of commits with the cell in its own
	// cache, which is worth several passes of it between cores. Each later one doubles.
	firstBackoff   = 8 << 10
	longestBackoff = 128 << 10

	firstLease = time.Millisecond
	// firstPatience bounds a reader's wait for the token, and doubles when it runs
	// out. One that queued behind an Irrevocably must get to carry on.
	firstPatience = 10 * time.Millisecond
	longestWait   = time.Hour // only keeps the growth from overflowing

	// maxSelfLosses tells a body that always invalidates itself from one that
	// does so for a while.
	maxSelfLosses = 64

	queueBits = 6
)

var cellQueues [1 << queueBits]turnstile

// Ablate switches techniques off, so that benchmarks can show what they buy. It
// may change only while no transaction runs.
var Ablate struct {
	KeepPaths   bool // searches keep every cell they open as a witness
	BackoffOnly bool // contention never leaves the first stage
}

// A loss describes an attempt that has to run again.
type loss struct {
	work     int   // cells touched
	culprit  *cell // that it lost on, if known
	readOnly bool  // it had written nothing
}

// escalate scores a loss, and waits until the next attempt may start or ctx ends.
func (c *contention) escalate(ctx context.Context, l loss, s scope) {
	if c.selfLosses >= maxSelfLosses {
		panic("tmds: a transaction or callback keeps invalidating itself with a direct write to what it read; " +
			"add the missing In(tx), or return the new value from the callback")
	}
	c.score += 1 + l.work/pointWork
	if c.began.IsZero() {
		c.lease, c.patience = firstLease, firstPatience
	} else {
		c.score += int(min(time.Since(c.began)/pointTime, tokenScore))
	}
	c.score = min(c.score, tokenScore)

	switch {
	case c.score < queueScore || Ablate.BackoffOnly:
		stats.backoffs.Add(1)
		spin(rand.IntN(min(firstBackoff<<(c.score-1), longestBackoff)))
	case c.score < tokenScore && l.culprit != nil:
		stats.queued.Add(1)
		c.turn = c.enter(ctx, &cellQueues[l.culprit.hash()>>(64-queueBits)], currentGoroutine(), false)
	default:
		stats.tokens.Add(1)
		c.takeToken(ctx, s, l.readOnly)
	}
	c.began = time.Now()
}

func (c *contention) takeToken(ctx context.Context, s scope, impatient bool) {
	me := currentGoroutine()
	c.token = heldBy(me)
	if c.borrowed = c.token != nil; !c.borrowed {
		c.token = c.enter(ctx, &tokenLine, me, impatient)
	}
	if c.token == nil {
		return
	}
	c.widened = s == allCells && !c.token.everything.Swap(true)
	c.ownWrites = c.token.ownWrites
}

// enter returns a claim once it is its turn in line, or nil if it has given up.
func (c *contention) enter(ctx context.Context, line *turnstile, me goroutine, impatient bool) *claim {
	if impatient {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.patience)
		defer cancel()
	}
	if ticket := newClaim(me, c.lease); line.enter(ctx, ticket) {
		return ticket
	}
	c.patience = min(2*c.patience, longestWait)
	return nil
}

// ownToken returns the claim that this very operation holds on the token, or nil.
func (c *contention) ownToken() *claim {
	if c.borrowed {
		return nil
	}
	return c.token
}

// release gives up what was held for the attempt that has just ended.
func (c *contention) release() {
	if c.turn != nil {
		c.turn.leave()
		c.turn = nil
	}
	token := c.token
	if token == nil {
		return
	}
	if currentMode.Load().holder() != token { // the lease proved too short
		c.lease = min(max(c.lease, time.Since(c.began))*3/2, longestWait)
	} else if token.ownWrites != c.ownWrites { // if the attempt lost, nobody else was to blame
		c.selfLosses++
	}
	if !c.borrowed {
		token.leave()
	} else if c.widened {
		token.everything.Store(false)
	}
	c.token, c.borrowed = nil, false
}

// Until calls try until it reports true, escalating as a transaction would. If reads
// is not nil it opens the cells that try depends on, and the token guards only those.
func Until[X Handle](try func() bool, reads func(X)) {
	if !try() {
		untilSlow(try, reads)
	}
}

func untilSlow[X Handle](try func() bool, reads func(X)) {
	var c contention
	defer c.release()
	for {
		stats.shortRetries.Add(1)
		c.escalate(context.Background(), loss{}, reads == nil)
		if c.token != nil && reads != nil {
			reserve(c.token, reads)
		}
		if try() {
			return
		}
		c.release()
	}
}

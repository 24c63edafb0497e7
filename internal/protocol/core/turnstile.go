package core

import (
	"context"
	"sync/atomic"
	"time"
)

// A turnstile lets claims through one at a time, in order. Each claim waits only
// for the one ahead of it, as in a CLH lock.
//
// A turn is a lease: whoever has waited that long for it to end, ends it. So a
// holder that blocks on something unrelated cannot deadlock the program, and no
// timer runs while nobody waits.
type turnstile struct {
	last atomic.Pointer[claim]
}

// A claim is one place in a turnstile's line.
type claim struct {
	owner goroutine
	lease time.Duration // 0 is unlimited
	line  *turnstile

	started event  // the turn has begun, or the claim was abandoned
	ended   event  // the owner has left
	ahead   *claim // what an abandoned claim was still waiting for; set before started
	expired atomic.Bool

	tokenState
}

// An event happens once, on the goroutine that owns its claim.
type event struct {
	done     chan struct{}
	happened atomic.Bool
}

func (e *event) fire() {
	e.happened.Store(true)
	close(e.done)
}

// await waits for one of c's events, as the package's await does.
func (c *claim) await(ctx context.Context, e *event, me goroutine, limit time.Duration) bool {
	switch {
	case e.happened.Load():
		return true
	case me.bubble != c.owner.bubble: // channels do not cross testing/synctest bubbles
		return poll(ctx, e.happened.Load, limit)
	default:
		return await(ctx, e.done, limit)
	}
}

func newClaim(owner goroutine, lease time.Duration) *claim {
	c := &claim{owner: owner, lease: lease}
	c.started.done, c.ended.done = make(chan struct{}), make(chan struct{})
	return c
}

func (c *claim) unlimited() bool { return c.lease == 0 }

// enter waits for c's turn. If ctx ends first, it abandons c and reports false.
func (t *turnstile) enter(ctx context.Context, c *claim) bool {
	c.line = t
	for ahead := t.last.Swap(c); ahead != nil; ahead = ahead.ahead {
		if !ahead.await(ctx, &ahead.started, c.owner, 0) || !ahead.outlast(ctx, c.owner) {
			c.ahead = ahead
			c.ended.fire()
			c.started.fire()
			return false
		}
	}
	if t == &tokenLine {
		changeMode(func(m *mode) { m.token = c })
	}
	c.started.fire()
	return true
}

// outlast waits until c's turn is over, and ends it if its lease runs out. It
// reports false if ctx ends first.
func (c *claim) outlast(ctx context.Context, me goroutine) bool {
	if !c.expired.Load() && c.await(ctx, &c.ended, me, c.lease) {
		return true
	}
	if ctx.Err() != nil {
		return false
	}
	c.dropToken()
	if !c.expired.Swap(true) {
		stats.expiredLeases.Add(1)
	}
	return true
}

// leave ends c's turn, if its lease has not.
func (c *claim) leave() {
	c.dropToken()
	c.line.last.CompareAndSwap(c, nil)
	c.ended.fire()
}

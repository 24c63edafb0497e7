package core

import (
	"context"
	"sync/atomic"
)

// tokenLine grants the token, whose holder is named in the mode word and holds
// other goroutines' writes back.
var tokenLine turnstile

// A scope says which writes the token holds back.
type scope bool

const (
	// readCells: those to cells that the holder has opened. That is all a
	// transaction needs, and it lets through the writer who holds a mutex that
	// the transaction's body is about to take.
	readCells scope = false
	// allCells: all, for holders whose reads are not tracked or must never fail.
	allCells scope = true
)

// tokenState is the part of a claim that only claims on the token use.
type tokenState struct {
	everything atomic.Bool // the scope is allCells

	// The rest belongs to the owner's goroutine.
	ownWrites int       // commits that passed the token because they are the owner's
	guarded   *readings // of an irrevocable transaction
}

// readings indexes an irrevocable transaction's witnesses, on demand.
type readings struct {
	d       *desc
	cells   map[*cell]bool
	indexed int
}

// holdsBack reports whether a writer who locked cells with the flags in seen must wait.
func (c *claim) holdsBack(seen uint64) bool { return seen&reserved != 0 || c.everything.Load() }

func (c *claim) dropToken() {
	if currentMode.Load().holder() == c {
		changeMode(func(m *mode) {
			if m.token == c {
				m.token = nil
			}
		})
	}
}

// heldBy returns the claim by which me holds the token, or nil.
func heldBy(me goroutine) *claim {
	if c := currentMode.Load().holder(); c != nil && c.owner == me {
		return c
	}
	return nil
}

// checkOwnWrite panics if the owner of c, writing to target outside its
// irrevocable transaction, would invalidate that.
func (c *claim) checkOwnWrite(target *cell) {
	g := c.guarded
	if g == nil {
		return
	}
	if g.cells == nil {
		g.cells = make(map[*cell]bool)
	}
	for ; g.indexed < len(g.d.reads); g.indexed++ {
		g.cells[g.d.reads[g.indexed].cell] = true
	}
	if g.cells[target] {
		panic("tmds: a direct write inside Irrevocably would change what that transaction has read; " +
			"add the missing In(tx)")
	}
}

// seize takes the token for d, an irrevocable transaction.
func (c *contention) seize(d *desc) {
	me := currentGoroutine()
	if heldBy(me) != nil {
		panic("tmds: Irrevocably inside a transaction would wait for itself; " +
			"call it outside, or use the enclosing Tx")
	}
	token := newClaim(me, 0)
	token.everything.Store(true)
	token.guarded = &readings{d: d}
	tokenLine.enter(context.Background(), token)
	c.score, c.token = tokenScore, token
	stats.irrevocables.Add(1)
}

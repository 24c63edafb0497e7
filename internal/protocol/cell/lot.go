package cell

import (
	"sync"

	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A lot is a parking lot: where goroutines sleep on the cells whose addresses hash to it. That
// keeps a cell at two words. Each goroutine waits for its own cell only.
type lot struct {
	mu sync.Mutex // guards the rest; its holder waits for nothing

	gates       map[*Cell]*gate       // of the cells with the flag parked
	subscribers map[*Cell]subscribers // of the cells with the flag watched
	grown       bool                  // subscribers is large, and worth dropping when empty

	_ [32]byte // to a cache line
}

// A gate is write-locked until its cell is unlocked. Unlike a channel or a sync.Cond, it may be
// opened from any testing/synctest bubble.
type gate struct {
	sync.RWMutex
	waiters int
}

const lotBits = 8

var lots [1 << lotBits]lot

func (c *Cell) lot() *lot { return &lots[Hash(c)>>(64-lotBits)] }

// awaitUnlock returns c's word at a moment when it was not locked. It spins briefly, then sleeps.
func (c *Cell) awaitUnlock() uint64 {
	for polls := 0; ; polls++ {
		if word := c.word.Load(); word&locked == 0 {
			return word
		}
		if polls < park.Polls {
			park.Spin(park.PollGap)
		} else {
			c.park()
			polls = 0
		}
	}
}

// park sleeps until c has been unlocked. It may return early.
func (c *Cell) park() {
	l := c.lot()
	l.mu.Lock()
	g := l.gates[c]
	c.flags.Or(parked)
	if c.word.Load()&locked == 0 {
		if g == nil {
			c.flags.And(^uint64(parked))
		}
		l.mu.Unlock()
		return
	}
	// The unlock will see the flag, and cannot take l.mu before the gate is up.
	if g == nil {
		g = new(gate)
		g.Lock()
		if l.gates == nil {
			l.gates = make(map[*Cell]*gate)
		}
		l.gates[c] = g
	}
	ahead := g.waiters
	g.waiters++
	l.mu.Unlock()

	diag.Stats.LockWaits.Inc()
	g.RLock() // never released: a gate is used once
	park.Disperse(ahead)
}

// unpark wakes all who are parked on c.
func (c *Cell) unpark() {
	l := c.lot()
	l.mu.Lock()
	g := l.gates[c]
	delete(l.gates, c)
	c.flags.And(^uint64(parked))
	l.mu.Unlock()
	if g != nil {
		g.Unlock()
	}
}

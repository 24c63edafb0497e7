package core

import (
	"sync"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A lot is where goroutines wait for the cells whose addresses hash to it. Each waits for
// its own cell only. Whoever holds mu waits for nothing.
type lot struct {
	mu sync.Mutex

	gates map[*Cell]*gate // of cells with parked goroutines

	lines map[*Cell]line // of writers who lost on the cell

	watchers map[*Cell]watchers // see watch.go
	crowded  bool               // watchers has grown, and is worth dropping when empty

	_ [24]byte // to a cache line
}

// A gate is write-locked until its cell is unlocked. Unlike a channel or a Cond, it may be
// opened from any testing/synctest bubble.
type gate struct {
	sync.RWMutex
	waiters int
}

type line struct {
	last    *park.Turn
	members int
}

const lotBits = 8

var lots [1 << lotBits]lot

func (c *Cell) lot() *lot { return &lots[c.hash()>>(64-lotBits)] }

// awaitUnlock returns c's word at a moment when it was not locked.
func (c *Cell) awaitUnlock() uint64 {
	for polls := 0; ; polls++ {
		if w := c.word.Load(); w&locked == 0 {
			return w
		}
		if polls < park.Polls {
			park.Spin(park.PollGap)
		} else if n := polls - park.Polls; n == park.Cessions || !cede(n) {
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
	if c.aux.Or(parked); c.word.Load()&locked == 0 {
		if g == nil {
			c.aux.And(^uint64(parked))
		}
		l.mu.Unlock()
		return
	}
	// The unlock will see the hint, and cannot take l.mu before the gate is up.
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

	stats.lockWaits.Add(1)
	g.RLock() // never released: a gate is used once
	park.Disperse(ahead)
}

func (c *Cell) unpark() {
	l := c.lot()
	l.mu.Lock()
	g := l.gates[c]
	delete(l.gates, c)
	c.aux.And(^uint64(parked))
	l.mu.Unlock()
	if g != nil {
		g.Unlock()
	}
}

// joinLine puts t last in c's line, and returns the turn ahead of it, if any.
func (c *Cell) joinLine(t *park.Turn) *park.Turn {
	l := c.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.lines == nil {
		l.lines = make(map[*Cell]line)
	}
	old := l.lines[c]
	t.Behind(old.last)
	l.lines[c] = line{t, old.members + 1}
	return old.last
}

// leaveLine drops c's line with its last member. Until then a turn that was abandoned
// stays in it, since it leads to the one that it was waiting for.
func (c *Cell) leaveLine() {
	l := c.lot()
	l.mu.Lock()
	defer l.mu.Unlock()
	if old := l.lines[c]; old.members == 1 {
		delete(l.lines, c)
	} else {
		l.lines[c] = line{old.last, old.members - 1}
	}
}

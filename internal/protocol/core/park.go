package core

import "sync"

// A lot is where goroutines wait for the cells whose addresses hash to it.
// Whoever holds mu waits for nothing.
type lot struct {
	mu sync.Mutex

	// gates has an entry for each cell with parked goroutines. A gate is
	// write-locked until the cell is unlocked. Unlike a channel or a Cond, it
	// may be opened from any testing/synctest bubble.
	gates map[*cell]*sync.RWMutex

	watchers map[*cell]*watch // heads of lists: see sleep.go
	crowded  bool             // watchers has grown, and is worth dropping when empty
}

const lotBits = 8

var lots [1 << lotBits]lot

func (c *cell) lot() *lot { return &lots[c.hash()>>(64-lotBits)] }

const (
	// A lock is held for tens of nanoseconds plus a cache miss or two. If
	// about 2 µs of polling does not outlast it, its holder has been preempted
	// or is committing something large, and needs this core more than we do.
	lockPolls = 24
	// pollGap keeps a poller from taking the cache line away from the holder.
	pollGap = 200
)

// awaitUnlock returns c's word at a moment when it was not locked.
func (c *cell) awaitUnlock() uint64 {
	for polls := 0; ; polls++ {
		if w := c.word.Load(); w&locked == 0 {
			return w
		}
		if polls < lockPolls {
			spin(pollGap)
		} else {
			c.park()
			polls = 0
		}
	}
}

// park sleeps until c has been unlocked. It may return early.
func (c *cell) park() {
	l := c.lot()
	l.mu.Lock()
	w := c.word.Load()
	if w&locked == 0 || !c.word.CompareAndSwap(w, w|parked) {
		l.mu.Unlock()
		return
	}
	// The unlock will see the flag, and cannot take l.mu before the gate is up.
	gate := l.gates[c]
	if gate == nil {
		gate = new(sync.RWMutex)
		gate.Lock()
		if l.gates == nil {
			l.gates = make(map[*cell]*sync.RWMutex)
		}
		l.gates[c] = gate
	}
	l.mu.Unlock()

	stats.lockWaits.Add(1)
	gate.RLock() // never released: a gate is used once
}

func (c *cell) unpark() {
	l := c.lot()
	l.mu.Lock()
	gate := l.gates[c]
	delete(l.gates, c)
	l.mu.Unlock()
	if gate != nil {
		gate.Unlock()
	}
}

// spin burns about n cycles without touching memory.
//
//go:noinline
func spin(n int) {
	for n > 0 { // the compiler keeps a loop that has no effect
		n--
	}
}

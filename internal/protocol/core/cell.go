package core

import "sync/atomic"

// A Cell is the metadata that comes right before a payload: a Var's, or a node's.
// The zero Cell is ready to use.
type Cell struct {
	word atomic.Uint64
	aux  atomic.Uint64
}

// A cell's word is its version, a clock reading, above the bit locked. While that is set, a
// committer holds the cell, the version is still the old one, and nobody else changes the word.
const (
	locked   = 1
	lockBits = 1
)

// A cell's aux is its epoch, above three flags, above its mark.
//
// The epoch is the newest snapshot that needs no pre-image from the cell's next writer: it
// has one already, or cannot reach the cell. It and loose are guarded like the payload.
// The mark names the claim on the cell, if there is one (claim.go).
//
// The hints ask a writer to wake somebody. Only the holder of the cell's lot changes them. A
// sleeper sets its hint and then loads the word, and a writer stores the word and then loads the
// hints, so one of the two sees the other.
const (
	markBits = 15
	markMask = 1<<markBits - 1

	// parked: goroutines sleep until the unlock.
	parked = 1 << markBits
	// watched: goroutines sleep until the payload changes.
	watched = parked << 1
	hints   = parked | watched
	// loose: a snapshot may reach the cell and find no pre-image (birth.go).
	loose = watched << 1

	epochShift = markBits + 3
	maxEpoch   = 1<<(64-epochShift) - 1
)

func (c *Cell) epoch() uint64 { return c.aux.Load() >> epochShift }

// date raises the epoch of c, which the caller has locked, and sets flag.
func (c *Cell) date(epoch, flag uint64) {
	aux := c.aux.Load()
	c.aux.Add((epoch-aux>>epochShift)<<epochShift | flag&^aux)
}

// Init prepares a new Cell that other goroutines will reach only through a later commit.
// The snapshots live now cannot, so they need no pre-image of it: without this, a long
// snapshot would keep every node that came and went.
func (c *Cell) Init() {
	if e := currentMode.Load().newestEpoch(); e != nil {
		c.aux.Store(e.id << epochShift)
	}
}

// settled returns the cell's version at a moment when it was not locked.
func (c *Cell) settled() uint64 {
	w := c.word.Load()
	if w&locked != 0 {
		w = c.awaitUnlock()
	}
	return w
}

// tryLock locks c unless it is locked, and returns the word it had.
func (c *Cell) tryLock() (old uint64, ok bool) {
	old = c.word.Load()
	return old, old&locked == 0 && c.word.CompareAndSwap(old, old|locked)
}

// lock locks c and returns the word it had.
func (c *Cell) lock() uint64 {
	for {
		if old := c.awaitUnlock(); c.word.CompareAndSwap(old, old|locked) {
			return old
		}
	}
}

// release unlocks c, unchanged.
func (c *Cell) release() {
	if c.word.Store(c.word.Load() &^ locked); c.aux.Load()&parked != 0 {
		c.unpark()
	}
}

// Publish unlocks c, which [Witness.Lock] has locked, and wakes those who sleep on topic.
func (c *Cell) Publish(version uint64, topic Topic) {
	if c.word.Store(version); c.aux.Load()&hints != 0 {
		c.wake(version, topic)
	}
}

// wake follows the unlock of a commit that changed topic.
func (c *Cell) wake(version uint64, topic Topic) {
	aux := c.aux.Load()
	if aux&parked != 0 {
		c.unpark()
	}
	if aux&watched != 0 {
		c.alertWatchers(version, topic)
	}
}

// A Witness is a cell and the version at which it was read. The zero Witness
// stands for no cell.
type Witness struct {
	cell    *Cell
	version uint64
}

// Cell returns the cell that w shows.
func (w Witness) Cell() *Cell { return w.cell }

// Glance witnesses c without waiting. If c is locked the Witness is not valid,
// unless the lock's holder gives up.
func (c *Cell) Glance() Witness { return Witness{c, c.word.Load() &^ locked} }

// frozen is the word, and the version in a Witness, of a copy that no other
// goroutine writes: a private one or a pre-image. No shared cell is ever witnessed
// with its lock bit set.
const frozen = locked

// Valid reports whether the cell is unlocked and unchanged, and so whether the
// payload that the caller has read since was whole.
func (w Witness) Valid() bool {
	return w.cell.loadAfterPayload() == w.version
}

package core

import "sync/atomic"

// A Cell is the metadata that comes right before a payload: a Var's, or a node's.
// The zero Cell is ready to use.
type Cell struct {
	word atomic.Uint64
	aux  atomic.Uint64
}

// A cell's word is its version, a clock reading, above some flags.
const (
	// locked: a committer holds the cell. The version is still the old one.
	locked = 1 << iota
	// parked: goroutines sleep until the unlock, which must wake them.
	parked
	// watched: goroutines sleep until the payload changes, and every commit must
	// alert them. Only the holder of the cell's lot sets or clears it.
	watched

	flagBits = 4
	flags    = 1<<flagBits - 1
	hints    = parked | watched // not changes: validation ignores them
)

// A cell's aux is its epoch, above the loose flag, above its mark.
//
// The epoch is the newest snapshot that needs no pre-image from the cell's next writer: it
// has one already, or cannot reach the cell. It and loose are guarded like the payload.
// The mark names the claim on the cell, if there is one (claim.go).
const (
	markBits = 15
	markMask = 1<<markBits - 1
	// loose: a snapshot may reach the cell and find no pre-image (birth.go).
	loose      = 1 << markBits
	epochShift = markBits + 1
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
	return w &^ flags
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
	if c.word.And(^uint64(locked|parked))&parked != 0 {
		c.unpark()
	}
}

// publish unlocks c with a new version, and returns the hints that call for wake.
func (c *Cell) publish(version uint64) uint64 {
	for {
		if old := c.word.Load(); c.word.CompareAndSwap(old, version|old&watched) {
			return old & hints
		}
	}
}

// Publish unlocks c, which [Witness.Lock] has locked, and wakes those who sleep on topic.
func (c *Cell) Publish(version uint64, topic Topic) {
	if hints := c.publish(version); hints != 0 {
		c.wake(hints, version, topic)
	}
}

// wake follows publish, for a commit that changed these topics.
func (c *Cell) wake(hints, version uint64, topics ...Topic) {
	if hints&parked != 0 {
		c.unpark()
	}
	if hints&watched != 0 {
		c.alertWatchers(version, topics)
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
func (c *Cell) Glance() Witness { return Witness{c, c.word.Load() &^ flags} }

// frozen is the word, and the version in a Witness, of a copy that no other
// goroutine writes: a private one or a pre-image. No shared cell is ever witnessed
// with its lock bit set.
const frozen = locked

// Valid reports whether the cell is unlocked and unchanged, and so whether the
// payload that the caller has read since was whole.
func (w Witness) Valid() bool {
	return w.cell.loadAfterPayload()&^hints == w.version
}

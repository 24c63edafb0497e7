package core

import "sync/atomic"

// A cell's word is its version, a clock reading, above four flags.
const (
	// locked: a committer holds the cell. The version is still the old one.
	locked = 1 << iota
	// parked: goroutines sleep until the unlock, which must wake them.
	parked
	// watched: goroutines may sleep until the version changes, and the commit
	// that changes it must wake them.
	watched
	// reserved: a holder of the token may have read the cell, and a writer
	// must wait while the token is taken.
	reserved

	flagBits = iota
	flags    = 1<<flagBits - 1
	hints    = parked | watched | reserved // not changes: validation ignores them
)

// A cell is the part of a Var that does not depend on its type.
type cell struct {
	word atomic.Uint64

	// epoch is the newest snapshot that needs no pre-image from the cell's
	// next writer: it has one already, or cannot reach the cell. It is guarded
	// like the payload.
	epoch uint64
}

// settled returns the cell's version at a moment when it was not locked.
func (c *cell) settled() uint64 {
	w := c.word.Load()
	if w&locked != 0 {
		w = c.awaitUnlock()
	}
	return w &^ flags
}

// tryLock locks c unless it is locked, and returns the word it had.
func (c *cell) tryLock() (old uint64, ok bool) {
	old = c.word.Load()
	return old, old&locked == 0 && c.word.CompareAndSwap(old, old|locked)
}

// lock locks c and returns the word it had.
func (c *cell) lock() uint64 { return c.mark(locked) }

// mark sets flag at a moment when c is not locked, and returns the word it had.
func (c *cell) mark(flag uint64) uint64 {
	for {
		old := c.awaitUnlock()
		if c.word.CompareAndSwap(old, old|flag) {
			return old
		}
	}
}

// release unlocks c, unchanged.
func (c *cell) release() {
	if c.word.And(^uint64(locked|parked))&parked != 0 {
		c.unpark()
	}
}

// publish unlocks c with a new version.
func (c *cell) publish(version uint64) {
	if old := c.word.Swap(version); old&(parked|watched) != 0 {
		c.wake(old)
	}
}

func (c *cell) wake(old uint64) {
	if old&parked != 0 {
		c.unpark()
	}
	if old&watched != 0 {
		c.alertWatchers(old &^ flags)
	}
}

// A Witness is a cell and the version at which it was read. The zero Witness
// stands for no cell.
type Witness struct {
	cell    *cell
	version uint64
}

// glance witnesses c without waiting. If c is locked the Witness is not valid,
// unless the lock's holder gives up.
func (c *cell) glance() Witness { return Witness{c, c.word.Load() &^ flags} }

// frozen is the word, and the version in a Witness, of a copy that no other
// goroutine writes: a shadow or a pre-image. No shared cell is ever witnessed
// with its lock bit set.
const frozen = locked

// Valid reports whether the cell is unlocked and unchanged, and so whether the
// payload that the caller has read since was whole.
func (w Witness) Valid() bool {
	return w.cell.loadAfterPayload()&^hints == w.version
}

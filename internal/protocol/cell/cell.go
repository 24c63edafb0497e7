package cell

import (
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// A Cell is the metadata that comes directly before a payload. The zero Cell is ready to use.
type Cell struct {
	// word is the version, whose lowest bit is always 0, and the bit locked. While that is set the
	// version is still the old one, and only the lock's holder changes the word.
	word atomic.Uint64

	// flags is a Flags. Changing it does not change the version.
	flags atomic.Uint64
}

const (
	locked = 1

	// VersionShift turns a reading of the clock into a version.
	VersionShift = 1
)

// A Witness is a cell and the version at which it was read. The zero Witness stands for no cell.
type Witness struct {
	cell    *Cell
	version uint64
}

// Witness returns one of c, without waiting. If c is locked the witness is not valid, unless
// the lock's holder gives up.
func (c *Cell) Witness() Witness { return Witness{c, c.word.Load() &^ locked} }

// Cell returns the cell that w shows.
func (w Witness) Cell() *Cell { return w.cell }

// Valid reports whether the cell is unlocked and unchanged, and so whether the payload that the
// caller has read since it took w was whole.
func (w Witness) Valid() bool { return mem.LoadAfter(&w.cell.word) == w.version }

// Version returns the version that w saw.
func Version(w Witness) uint64 { return w.version }

// WitnessAt returns the witness that c had, or has, at this version.
func WitnessAt(c *Cell, version uint64) Witness { return Witness{c, version} }

// Probe is Cell.Witness that also returns 1 if c is locked, and otherwise 0.
func Probe(c *Cell) (w Witness, isLocked uint64) {
	word := c.word.Load()
	return Witness{c, word &^ locked}, word & locked
}

// Await returns a witness of c at a moment when it was not locked.
func Await(c *Cell) Witness {
	word := c.word.Load()
	if word&locked != 0 {
		word = c.awaitUnlock()
	}
	return Witness{c, word}
}

// Changed waits while w's cell is locked, and then reports whether it has another version.
func Changed(w Witness) bool { return Await(w.cell).version != w.version }

// frozen is the word of a copy that no other goroutine writes while it is in use: a transaction's private
// copy, or a pre-image. A witness of one has it as its version, and so is always valid. No witness of a
// shared cell does, since those never include the bit locked.
const frozen = locked

// Freeze makes c, which is new, such a copy.
func Freeze(c *Cell) { c.word.Store(frozen) }

// NewCopy returns such a copy, with a zero payload.
func NewCopy(l *Layout) *Cell {
	c := Allocate(l.Holder)
	Freeze(c)
	return c
}

// OfCopy returns a witness of c, which is frozen.
func OfCopy(c *Cell) Witness { return Witness{c, frozen} }

// IsCopy reports whether w shows a frozen copy.
func IsCopy(w Witness) bool { return w.version == frozen }

// A Ref is a cell, and a witness of it or of the copy that a transaction sees.
type Ref struct {
	Node *Cell
	Witness
}

// A WakeKey narrows a read or a write to part of a cell, such as one key of a hash bucket. A
// sleeper wakes only for a write with the same wake key as its read. Validation ignores wake keys.
type WakeKey uint64

// AnyKey matches every wake key.
const AnyKey WakeKey = 0

// A Read is an entry of a read set: a witness, and what about the cell the reader wanted to know.
type Read struct {
	Witness
	Key WakeKey
}

// A Write is an entry of a write set: a cell that a commit locks and gives a new version.
type Write struct {
	Cell   *Cell
	Layout *Layout // of the payload; nil if only the version changes
	Key    WakeKey
}

// Hash returns a hash of c's address, whose high bits are the good ones.
func Hash(c *Cell) uint64 { return uint64(Address(c)) * mem.Golden }

// FilterBit returns the number of c's bit in a 64-bit Bloom filter of cells.
func FilterBit(c *Cell) uint64 { return uint64(Address(c)) * mem.Golden >> 58 }

// A Lens opens the cells of an elastic search with no call. The zero Lens is that of a direct call.
type Lens struct {
	Filter uint64 // has the FilterBit of each cell that the search must not open by itself
	Newest uint64 // the latest version that it has seen
}

// Open returns a witness of c. It reports false if c is locked or filtered.
func (l *Lens) Open(c *Cell) (Witness, bool) {
	word := c.word.Load()
	l.Newest = max(l.Newest, word)
	return Witness{c, word}, (word|l.Filter>>FilterBit(c))&locked == 0
}

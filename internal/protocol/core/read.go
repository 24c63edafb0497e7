package core

import (
	"math"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// A readSet is what an attempt has read, and what dates it.
//
// While the body runs, its witnesses were all current at one moment, which is
// no earlier than the clock reading start. A cell with a version below start
// has not changed since that reading, so it belongs to the same state. Any other
// cell moves the moment forward, and the witnesses must prove unchanged.
type readSet struct {
	reads []Witness
	start uint64 // as a version; 0 sends every Open down the slow path

	// lastTime is the latest clock reading of this descriptor, in era. A stale
	// start is safe, so attempts begin with it and not by reading the clock.
	lastTime uint64
	era      uint32

	budget    int  // Opens until the next audit
	shortcuts int  // extensions that may still skip the clock
	stalls    int  // extensions since the last new witness
	ownWrites int  // the token's count when the witnesses were last validated
	reserving bool // the attempt holds the token, and marks what it opens
	sawShadow bool // an Open has returned one of the attempt's own writes

	// recent remembers by address where in reads a cell may already be, which
	// drops most duplicates in constant time. Entries before sealed do not count.
	recent [1 << recentBits]uint32
	sealed uint32
}

const (
	recentBits = 7

	// Revalidating up to shortcutReads witnesses is cheaper than a fenced
	// read of the TSC, a few times over.
	shortcutReads = 16
	maxShortcuts  = 6

	// An attempt that extends maxStalls times without a new witness is losing
	// one search over and over. It gives up, so that it can escalate.
	maxStalls = 64

	// A bad clock can show a body a state that makes it loop. Validating after
	// auditOpens Opens, and four more for each witness, ends that at linear cost.
	auditOpens = 1024

	// keptEntries bounds the slices that an idle descriptor holds on to.
	keptEntries = 1 << 16
)

func (d *desc) beginReading() {
	d.budget, d.shortcuts, d.stalls, d.sealed = auditOpens, maxShortcuts, 0, 0
	d.start, d.reserving = d.lastTime<<flagBits, false
	switch token := d.contention.token; {
	case d.kind == irrevocable:
		d.start = math.MaxUint64
	case token != nil:
		d.start, d.reserving, d.ownWrites = 0, true, token.ownWrites
	case d.kind == snapshot || Ablate.KeepPaths:
		d.start = 0
	}
}

func (d *desc) resetReads() { d.reads = emptied(d.reads) }

// emptied returns s with no elements, keeping nothing alive, not even a large array.
func emptied[T any](s []T) []T {
	if cap(s) > keptEntries {
		return nil
	}
	clear(s)
	return s[:0]
}

// open returns a witness of c, or of the copy of it that tx sees. It is not kept.
func (tx Tx) open(c *cell) Witness {
	if tx.d == nil {
		return Witness{c, c.settled()}
	}
	d := tx.live()
	d.countOpen()
	if d.writes.mayHave(c) {
		if w := d.writes.find(c); w != nil && w.payload != nil {
			d.sawShadow = true
			return Witness{w.payload.(*varShadow).copy, frozen}
		}
	}
	if w := c.word.Load(); w&locked == 0 && w < d.start {
		return Witness{c, w &^ flags}
	}
	return d.open(c)
}

// open is Tx.open, whatever the attempt has written to c.
func (d *desc) open(c *cell) Witness {
	if d.epoch != nil {
		return d.epoch.open(c)
	}
	if d.reserving {
		version := c.mark(reserved) &^ flags
		if d.stillReserving() {
			return Witness{c, version}
		}
	}
	r := Witness{c, c.settled()}
	if r.version >= d.start {
		d.extend(r.version)
	}
	if Ablate.KeepPaths && r.Valid() {
		d.record(r)
	}
	return r
}

// stillReserving reports whether the token has protected all reads so far.
func (d *desc) stillReserving() bool {
	token := d.contention.token
	if currentMode.Load().holder() != token {
		d.reserving = false
		return false
	}
	if d.ownWrites != token.ownWrites { // the token does not stop its holder's goroutine
		d.ownWrites = token.ownWrites
		d.mustValidate()
	}
	return true
}

// extend moves the attempt forward to a moment after version was stamped, or
// unwinds it. Even a cell that a search will drop again needs this: it may lead
// to cells that look old but were not reachable in the attempt's state.
func (d *desc) extend(version uint64) {
	if d.stalls++; d.stalls > maxStalls {
		d.stall()
	}
	if len(d.reads) <= shortcutReads && d.shortcuts > 0 {
		d.shortcuts--
		d.mustValidate()
		return
	}
	now := clock.Now()
	d.mustValidate()
	d.start, d.lastTime = now<<flagBits, now
	if version >= d.start {
		clock.Met(version>>flagBits, now)
	}
}

func (d *desc) stall() {
	d.cause = &stats.stalledSearches
	d.unwind(conflicted)
}

func (d *desc) countOpen() {
	if d.budget--; d.budget < 0 {
		d.audit()
	}
}

func (d *desc) audit() {
	d.budget = auditOpens + 4*len(d.reads)
	d.mustValidate()
}

func (d *desc) mustValidate() {
	if !d.validate() {
		d.unwind(conflicted)
	}
}

// validate reports whether every witness is unchanged. The attempt holds no
// lock, so it waits out those of others.
func (d *desc) validate() bool {
	for _, r := range d.reads {
		if !r.Valid() {
			if version := r.cell.settled(); version != r.version {
				return d.foundChanged(r, version)
			}
		}
	}
	return true
}

// foundChanged notes that r's cell now has another version, and returns false.
func (d *desc) foundChanged(r Witness, version uint64) bool {
	if version < d.start { // the writer locked the cell after start was read
		clock.Distrust("a later commit had an earlier stamp")
	}
	d.cause, d.culprit = &stats.changedReads, r.cell
	return false
}

// Keep reports whether w is still valid, and if so makes it a witness of tx.
func (w Witness) Keep(tx Tx) bool {
	if !w.Valid() {
		return false
	}
	if tx.d != nil && w.version != frozen {
		if d := tx.live(); d.epoch == nil {
			d.record(w)
		}
	}
	return true
}

// Adopt lets a method in a transaction share the fast path of the direct call. It takes
// the views of a search that was made outside tx, and reports whether they are valid and
// are what tx would have opened. If so it keeps root and end. If not, as when tx has
// written one of the Vars or is a snapshot, the caller searches again through Open.
func (tx Tx) Adopt(root, via, end Witness) bool {
	d := tx.live()
	d.countOpen()
	if len(d.reads) < shortcutReads && max(root.version, via.version, end.version) < d.start &&
		d.writes.filter&(filterBit(root.cell)|filterBit(via.cell)|filterBit(end.cell)) == 0 {
		if !root.Valid() || !via.Valid() || !end.Valid() {
			return false
		}
		for i := 1; i < len(d.reads); i++ { // a write often follows a read of the same key
			if d.reads[i] == end && d.reads[i-1] == root {
				return true
			}
		}
		d.reads = append(d.reads, root, end)
		return true
	}
	return d.adopt(root, via, end)
}

func (d *desc) adopt(root, via, end Witness) bool {
	if d.epoch != nil || d.reserving || d.writes.has(root.cell) || d.writes.has(via.cell) || d.writes.has(end.cell) {
		return false
	}
	if version := max(root.version, via.version, end.version); version >= d.start {
		d.extend(version)
	}
	if !root.Valid() || !via.Valid() || !end.Valid() {
		return false
	}
	if Ablate.KeepPaths {
		d.record(via)
	}
	d.record(root)
	d.record(end)
	return true
}

func (d *desc) record(w Witness) {
	at := &d.recent[w.cell.hash()>>(64-recentBits)]
	if i := *at; i >= d.sealed && uint(i) < uint(len(d.reads)) && d.reads[i] == w {
		return
	}
	*at, d.stalls = uint32(len(d.reads)), 0
	d.reads = append(d.reads, w)
}

// directSearches is how often a direct search may fail before it needs a
// general transaction's defences against starvation.
const directSearches = 4

// Search calls try until it reports true.
func Search[X Handle](tx X, try func(X) bool) {
	for tries := 1; !try(tx); tries++ {
		switch d := Tx(tx).d; {
		case d == nil && tries == directSearches:
			Run(func(tx X) { Search(tx, try) })
			return
		case d != nil && tries > maxStalls && d.kind == optimistic && !d.reserving:
			d.stall() // extend misses a search whose repeated witnesses record takes for new
		}
	}
}

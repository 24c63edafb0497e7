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
	reads   []read
	loan    *loan  // of its array, once that is no longer own
	start   uint64 // as a version
	horizon uint64 // start, or 0 to send every Open down the slow path

	// lastTime is the latest clock reading of this descriptor, in era. A stale
	// start is safe, so attempts begin with it and not by reading the clock.
	lastTime  uint64
	era       uint32
	staleness int // extensions that have skipped the clock since that reading

	budget    int  // Opens until the next audit
	grace     int  // Opens, beyond those, until an audit has to validate
	audited   int  // witnesses at the last audit
	shortcuts int  // extensions that may still skip the clock
	stalls    int  // extensions since the last new witness
	sawOwn    bool // an Open has returned one of the attempt's own writes

	// recent remembers by address where in reads a witness may already be, which
	// drops most duplicates in constant time. Entries before sealed do not count.
	sealed uint32
	recent [1 << recentBits]uint32

	// See adopt.go. A chapter ends with the attempt, and whenever reads are sealed or moved.
	chapter  uint64
	refusals int
	fingers  [1 << fingerBits]Finger

	own [ownReads]read
}

// A read is a witness that an attempt depends on, and what about the cell it wanted to know.
type read struct {
	Witness
	topic Topic
}

const (
	recentBits  = 8
	recentReads = 16 // beyond this many witnesses, Read leaves duplicates to audit

	// Revalidating up to shortcutReads witnesses is cheaper than a fenced
	// read of the TSC, or a write to the shared counter, a few times over.
	shortcutReads = 16
	maxShortcuts  = 8
	maxStaleness  = 32 // for a descriptor that only ever reads, and takes only shortcuts

	// An attempt that extends maxStalls times without a new witness is losing
	// one search over and over. It gives up, so that it can escalate.
	maxStalls = 64

	// keptEntries bounds the slices that an idle descriptor holds on to.
	keptEntries = 1 << 16
)

func (d *desc) beginReading() {
	if era := clock.Era(); era != d.era {
		d.era, d.lastTime = era, 0
	}
	if d.staleness > maxStaleness {
		d.lastTime, d.staleness = clock.Now(), 0
	}
	d.budget, d.grace, d.audited = auditOpens, 0, 0
	d.shortcuts, d.stalls, d.refusals = maxShortcuts, 0, 0
	d.seal()
	if d.kind == irrevocable {
		d.setStart(math.MaxUint64)
	} else {
		d.setStart(d.lastTime << lockBits)
	}
}

func (d *desc) setStart(start uint64) {
	if d.start, d.horizon = start, start; d.kind == snapshot || d.contention.claim != nil || d.suspect != nil {
		d.horizon = 0
	}
}

// seal makes later reads leave witnesses of their own, whatever has been read before.
func (rs *readSet) seal() {
	rs.sealed = uint32(len(rs.reads))
	rs.chapter++
}

// emptied returns s with no elements, keeping nothing alive, not even a large array.
func emptied[T any](s []T) []T {
	if cap(s) > keptEntries {
		return nil
	}
	clear(s)
	return s[:0]
}

func (rs *readSet) forgetReads() {
	reads := rs.reads
	if len(reads) > recentReads || rs.loan != nil {
		rs.forgetMany()
		return
	}
	rs.reads = rs.reads[:0]
	for i := range reads { // for so few, cheaper than clear
		reads[i].cell = nil
	}
}

// A Lens is the fast path of Open in a form that a search keeps in registers. It is good
// until the transaction next writes.
type Lens struct {
	horizon uint64
	written uint64 // the write set's filter
}

// Lens returns one for an operation in tx, which may be zero.
func (tx Tx) Lens() Lens {
	if tx.d == nil {
		return Lens{horizon: math.MaxUint64}
	}
	return tx.lens()
}

func (tx Tx) lens() Lens {
	d := tx.live()
	d.countOpen()
	return Lens{d.horizon, d.writes.filter}
}

// Open returns what Tx.Open would, or reports false if that takes Tx.Open itself.
func (l Lens) Open(c *Cell) (Witness, bool) {
	w := c.word.Load()
	return Witness{c, w &^ locked}, w < l.horizon && (w|l.written>>(c.hash()>>58))&locked == 0
}

// Open returns a witness of c, or of the copy of it that tx sees. It is not kept. With the
// zero Tx it only waits while c is locked.
func (tx Tx) Open(c *Cell) Witness {
	if tx.d == nil {
		return Witness{c, c.settled()}
	}
	d := tx.live()
	d.countOpen()
	if w, ok := (Lens{d.horizon, d.writes.filter}).Open(c); ok {
		return w
	}
	return d.open(c)
}

// Read is Open that keeps the witness, before the caller has found it valid.
func (tx Tx) Read(c *Cell) Witness {
	d := tx.live()
	word := c.word.Load()
	w := Witness{c, word &^ locked}
	if d.budget--; d.budget < 0 || word&locked != 0 {
		return d.read(c)
	}
	// The common cases make no call, which halves the cost of a long transaction's read.
	if e := d.epoch; e != nil && c.epoch() < e.id {
		return w
	}
	if word >= d.horizon && (word >= d.start || d.suspect != nil || !d.contention.claim.hasMarked(c)) {
		return d.read(c)
	}
	if d.writes.filter != 0 {
		if i := d.writes.position(c); i >= 0 {
			if d.writes.list[i].kind != copied {
				return d.read(c)
			}
			d.sawOwn = true
			return Witness{d.writes.list[i].buffer, frozen}
		}
	}
	if n := len(d.reads); n > recentReads && n < cap(d.reads) {
		d.reads, d.stalls = d.reads[:n+1], 0
		d.reads[n] = read{Witness: w}
	} else {
		d.record(w, Anything)
	}
	return w
}

func (d *desc) read(c *Cell) Witness {
	d.countOpen()
	w := d.open(c)
	d.record(w, Anything)
	return w
}

func (d *desc) open(c *Cell) Witness {
	if w := d.writes.find(c); w != nil && w.kind != versionOnly {
		d.sawOwn = true
		return Witness{d.privateCopy(w), frozen}
	}
	return d.openShared(c)
}

// openShared is open, whatever the attempt has written to c.
func (d *desc) openShared(c *Cell) Witness {
	if d.epoch != nil {
		return d.epoch.open(c)
	}
	if k := d.contention.claim; k != nil {
		k.cover(c) // before the version: whoever locks c later finds the mark
	}
	w := Witness{c, c.settled()}
	// A witness that was stale before the new moment would look like a bad clock's work.
	for w.version >= d.start {
		if d.extend(w.version); w.Valid() {
			break
		}
		w.version = c.settled()
	}
	return w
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
		d.staleness++
		d.mustValidate()
		return
	}
	now := clock.After(version>>lockBits, uint64(len(d.reads)))
	d.mustValidate()
	d.lastTime, d.staleness = now, 0
	d.setStart(now << lockBits)
}

func (d *desc) stall() {
	d.loss.cause = &stats.stalledSearches
	d.unwind(conflicted)
}

func (d *desc) mustValidate() {
	if !d.validate() {
		d.unwind(conflicted)
	}
}

// validate reports whether every witness is unchanged. The attempt holds no
// lock, so it waits out those of others.
func (d *desc) validate() bool {
	for reads := skipValid(d.reads); len(reads) != 0; reads = skipValid(reads[1:]) {
		if w := reads[0].Witness; w.cell.settled() != w.version {
			d.foundChanged(w)
			return false
		}
	}
	return true
}

// skipValid returns reads from the first that is not valid. Like the other loops that every
// transaction runs, it makes no call, so that the compiler keeps its variables in registers.
func skipValid(reads []read) []read {
	for i := range reads {
		if !reads[i].Valid() {
			return reads[i:]
		}
	}
	return nil
}

// foundChanged notes that w's cell now has another version.
func (d *desc) foundChanged(w Witness) {
	// The writer locked the cell after start was read. Only a stand-in can meet one that is undated.
	if w.cell.Glance().version < d.start && !d.standIn {
		clock.Distrust("a later commit had an earlier stamp")
	}
	d.loss = loss{cause: &stats.changedReads, culprit: w.cell}
}

// Keep reports whether w is still valid, and if so makes it a witness of tx.
func (w Witness) Keep(tx Tx) bool { return w.KeepFor(tx, Anything) }

// KeepFor is Keep for a reader whose answer changes only with a write of the same topic.
func (w Witness) KeepFor(tx Tx, topic Topic) bool {
	if !w.Valid() {
		return false
	}
	if tx.d != nil {
		tx.live().record(w, topic)
	}
	return true
}

// Record is KeepFor of a witness that the caller has just found valid, in a running
// transaction from which it has just taken a Lens.
func (tx Tx) Record(w Witness, topic Topic) { tx.d.record(w, topic) }

// record is the one way into the read set.
func (d *desc) record(w Witness, topic Topic) {
	at := d.recentOf(w.cell, topic)
	if d.has(*at, w, topic) || w.version == frozen || d.epoch != nil {
		return
	}
	n := uint32(len(d.reads))
	if *at == n-1 && d.has(n-2, w, topic) { // two that share a place would push each other out, lap after lap
		return
	}
	*at, d.stalls = n, 0
	d.push(read{w, topic})
	if d.suspect != nil {
		d.suspect.check(w.cell, len(d.reads))
	}
}

// has reports whether w is the i'th witness, and counts as known.
func (d *desc) has(i uint32, w Witness, topic Topic) bool {
	return uint(i) < uint(len(d.reads)) && d.reads[i] == read{w, topic} && i >= d.sealed
}

func (d *desc) recentOf(c *Cell, topic Topic) *uint32 {
	return &d.recent[read{Witness{cell: c}, topic}.hash()>>(64-recentBits)]
}

// directSearches is how often a direct search may fail before it needs a
// general transaction's defences against starvation.
const directSearches = 4

// Search calls try until it reports true.
func Search(tx Tx, try func(Tx) bool) {
	for tries := 1; !try(tx); tries++ {
		switch d := tx.d; {
		case d == nil && tries == directSearches:
			Run(func(tx Tx) { Search(tx, try) })
			return
		case d != nil && tries > maxStalls && d.kind == optimistic:
			d.stall() // extend misses a search whose repeated witnesses record takes for new
		}
	}
}

package txn

import (
	"math"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/diag"
)

// A readSet is the witnesses of an attempt, and what keeps them consistent.
//
// While the body runs there is a moment at which all its witnesses were current. Before the body
// is handed anything from another cell, that cell must be shown to belong to the same state.
//
// A small attempt does so by validating all its witnesses again, which moves the moment to the
// present. That needs no clock, but would cost a long attempt quadratic time.
//
// So an attempt that outgrows it turns to timestamp extension. It makes writers use the clock for
// their versions, reads the clock as its start, and validates once more. From then on, a cell
// with a version below start has not changed since that reading, and belongs to the attempt's
// state with no validation. Any other cell makes it validate and take a later start.
//
// A write that used no clock cannot be mistaken for an old one: it had locked its cells before
// the attempt asked for the clock, and so before the validation that followed.
type readSet struct {
	reads readList
	start uint64 // a version; neverWritten until the attempt first reads the clock

	clock  clock.Hold
	stripe int // for clock.Demand

	revalidations int // that the attempt may still make without reading the clock; they count as stalls
	stalls        int // extensions since the last new witness

	// bypass is 0, or all ones if every cell has to go through desc.open: to be read from a
	// snapshot, reserved, or checked for a conflict profile.
	bypass uint64

	budget int // operations until the next audit
	credit int // operations, beyond those, until an audit has to validate

	sawOwn bool // a read has returned one of the attempt's own writes

	// recent remembers, by a hash, where in reads a witness may already be. That drops most
	// duplicates in constant time. Entries before sealed do not count.
	sealed uint32
	recent [1 << recentBits]uint32

	fingers fingers
}

type readList = []cell.Read

const (
	// neverWritten is above the version of a cell that has not been written since it was made.
	// Such a cell belongs to every state in which it can be reached.
	neverWritten = 1

	// Validating up to fewReads witnesses, maxRevalidations times, costs about as much as
	// turning the clock on and reading it.
	fewReads         = 16
	maxRevalidations = 16

	// An attempt that extends maxStalls times without a new witness is losing one search over and
	// over. It gives up, so that the contention manager can help it.
	maxStalls = 64

	firstReads  = 64
	recentBits  = 8
	recentReads = 16 // beyond this many witnesses, Read leaves duplicates to the audit
)

func (d *desc) beginReading() {
	d.start, d.revalidations, d.stalls, d.bypass = neverWritten, maxRevalidations, 0, 0
	d.budget, d.credit, d.fingers.refusals = d.auditInterval(), 0, 0
	d.seal()
	if d.kind != optimistic {
		d.start = math.MaxUint64 // nothing that it reads can change
	}
	if d.kind >= reading || d.manager.Reservation != nil || d.suspect != nil {
		d.bypass = math.MaxUint64
	}
}

// seal makes later reads leave witnesses of their own, whatever has been read before.
func (rs *readSet) seal() {
	rs.sealed = uint32(len(rs.reads))
	rs.fingers.invalidate()
}

func (rs *readSet) forgetReads() {
	reads := rs.reads
	if len(reads) > fewReads {
		rs.reads = emptied(reads)
		return
	}
	rs.reads = rs.reads[:0]
	for i := range reads { // for so few, cheaper than clear
		reads[i].Witness = cell.Witness{}
	}
}

// Open returns a witness of c, or of the copy of it that tx sees, and does not keep it. If the
// witness proves valid, what it shows belongs to tx's state. The zero Tx only waits while c is locked.
func (tx Tx) Open(c *cell.Cell) cell.Witness {
	if tx.d == nil {
		return cell.Await(c)
	}
	d := tx.live()
	d.countOperation()
	w, isLocked := cell.Probe(c)
	if isLocked|d.bypass == 0 && cell.Version(w) < d.start && !d.writes.mayHave(c) {
		return w
	}
	return d.open(c)
}

// Read is Open that keeps the witness, before the caller has found it valid.
func (tx Tx) Read(c *cell.Cell) cell.Witness {
	d := tx.live()
	d.countOperation()
	w, isLocked := cell.Probe(c)
	switch {
	case isLocked != 0 || cell.Version(w) >= d.start || d.writes.mayHave(c):
		w = d.open(c)
	case d.bypass == 0:
	case d.kind == reading && d.snapshot.InPlace(c):
		return w
	default:
		w = d.open(c)
	}
	if n := len(d.reads); n > recentReads && n < cap(d.reads) && !cell.IsCopy(w) && d.suspect == nil {
		d.reads, d.stalls = d.reads[:n+1], 0
		d.reads[n] = cell.Read{Witness: w}
	} else {
		d.record(w, cell.AnyKey)
	}
	return w
}

// open is Open in any state.
func (d *desc) open(c *cell.Cell) cell.Witness {
	if i := d.writes.position(c); i >= 0 && d.writes.changes[i].kind != versionOnly {
		d.sawOwn = true
		return cell.OfCopy(d.privateCopy(i))
	}
	return d.openShared(c)
}

// openShared is open, whatever the attempt has written to c.
func (d *desc) openShared(c *cell.Cell) cell.Witness {
	if d.snapshot != nil {
		w := d.snapshot.Read(c)
		if cell.IsCopy(w) {
			d.kind = reading // a watch is out of date already, and needs no read set
		}
		return w
	}
	if r := d.manager.Reservation; r != nil {
		r.Add(c)
	}
	for {
		w := cell.Await(c)
		if cell.Version(w) < d.start {
			return w
		}
		d.extend(cell.Version(w))
		if w.Valid() { // otherwise it is of a moment before the new start
			return w
		}
	}
}

// Filter begins an elastic search, which may open cells by itself. A cell may be opened so if it
// is not locked and its cell.FilterBit in the result is clear. Any other has to go through Open.
// The result is good until tx next writes.
func (tx Tx) Filter() uint64 {
	d := tx.live()
	d.countOperation()
	return d.writes.filter | d.bypass
}

// Keep reports whether w is valid, and if so adds it to the read set. newest is the latest version
// among the cells that the caller has opened by itself on its way to w, w's included.
//
// Even a cell that the search has dropped counts there. If it changed after the attempt's moment,
// it may have led to cells that look old but could not be reached in the attempt's state.
func (tx Tx) Keep(w cell.Witness, key cell.WakeKey, newest uint64) bool {
	d := tx.live()
	if newest >= d.start {
		d.extend(newest)
	}
	if !w.Valid() {
		return false
	}
	d.record(w, key)
	return true
}

// KeepAgain notes that tx, which has a private copy of c and so a witness of it, wants to know
// about another of its wake keys.
func (tx Tx) KeepAgain(c *cell.Cell, key cell.WakeKey) {
	if tx.d.snapshot == nil {
		tx.d.record(c.Witness(), key)
	}
}

// extend moves the attempt's moment to the present, having met a cell with this version. If a
// witness has changed it unwinds the attempt.
func (d *desc) extend(version uint64) {
	d.stalls++
	if d.stalls > maxStalls {
		d.stall()
	}
	if len(d.reads) <= fewReads && d.revalidations > 0 {
		d.revalidations--
		if !allValid(d.reads) { // the usual case of mustValidate, without the call
			d.mustValidate()
		}
		return
	}
	d.clock.Demand(d.stripe)
	now := clock.After(version>>cell.VersionShift, uint64(len(d.reads)))
	d.mustValidate()
	d.start = now << cell.VersionShift
}

// Stalled ends an attempt in which one search has failed this many times, if that is too many.
func (tx Tx) Stalled(tries int) {
	if tries > maxStalls && tx.d.kind == optimistic {
		tx.d.stall()
	}
}

func (d *desc) stall() {
	d.loss.Cause = &diag.Stats.StalledSearches
	d.unwind(conflicted)
}

// Validate unwinds the attempt unless all its witnesses are unchanged.
func (tx Tx) Validate() { tx.live().mustValidate() }

func (d *desc) mustValidate() {
	if !allValid(d.reads) && !d.validate() {
		d.unwind(conflicted)
	}
}

// allValid reports whether every witness is unchanged and unlocked. It makes no call, so that the
// compiler keeps its variables in registers.
func allValid(reads readList) bool {
	for i := range reads {
		if !reads[i].Valid() {
			return false
		}
	}
	return true
}

// validate reports whether every witness is unchanged. The attempt holds no lock, so it waits
// out those of others. What a snapshot shows is always valid.
func (d *desc) validate() bool {
	if allValid(d.reads) || d.snapshot != nil {
		return true
	}
	for _, r := range d.reads {
		if !r.Valid() && cell.Changed(r.Witness) {
			d.foundChanged(r.Witness)
			return false
		}
	}
	return true
}

// foundChanged notes that w's cell now has another version.
func (d *desc) foundChanged(w cell.Witness) {
	// The writer locked the cell after start was read, and so had to read the clock later.
	if cell.Version(w.Cell().Witness()) < d.start {
		clock.Distrust("a later commit had an earlier stamp")
	}
	d.loss = contention.Loss{Cause: &diag.Stats.ChangedReads, Cell: w.Cell()}
}

// record adds w to the read set, unless it is of a copy or is seen to be there already.
func (d *desc) record(w cell.Witness, key cell.WakeKey) {
	r := cell.Read{Witness: w, Key: key}
	at := d.recentOf(r)
	if d.has(*at, r) || cell.IsCopy(w) || d.kind == reading {
		return
	}
	n := uint32(len(d.reads))
	if *at == n-1 && d.has(n-2, r) { // two that share a place would push each other out, again and again
		return
	}
	*at, d.stalls = n, 0
	d.reads = append(d.reads, r)
	if d.suspect != nil {
		d.suspect.check(w.Cell(), len(d.reads))
	}
}

// has reports whether r is the i'th read, and is not sealed.
func (d *desc) has(i uint32, r cell.Read) bool {
	return uint(i) < uint(len(d.reads)) && d.reads[i] == r && i >= d.sealed
}

func (d *desc) recentOf(r cell.Read) *uint32 { return &d.recent[hashOf(r)>>(64-recentBits)] }

func hashOf(r cell.Read) uint64 { return cell.Hash(r.Cell()) ^ uint64(r.Key)<<1 }

package short

import (
	"slices"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
)

// maxCells is the number of Vars that a Tx may touch.
const maxCells = 4

// A Tx is the short transaction of package specstm: a Commit with room for its lists, and with
// checks for misuse. It holds no lock outside its commit, which empties it.
type Tx struct {
	reads   [maxCells]cell.Read
	writes  [maxCells + 1]cell.Write // and the counter's stripe
	nReads  int
	nWrites int
	nCells  int // distinct cells among reads and writes

	counter *Counter
	delta   int
}

// Keep makes t depend on w, which may be zero.
func (t *Tx) Keep(w cell.Witness) {
	if w.Cell() == nil {
		return
	}
	if cell.IsCopy(w) {
		panic("tmds: a short transaction was given a view opened in a general one; open it with specstm.Open")
	}
	t.count(w.Cell())
	switch i := t.readOf(w.Cell()); {
	case i < 0:
		t.reads[t.nReads].Witness = w
		t.nReads++
	case cell.Version(w) < cell.Version(t.reads[i].Witness):
		t.reads[i].Witness = w // the older of two versions is invalid for good, and fails the commit
	}
}

// Write makes c, whose payload l describes, a cell that t writes.
func (t *Tx) Write(c *cell.Cell, l *cell.Layout) {
	t.count(c)
	t.nWrites = AddWrite(t.writes[:], t.nWrites, c, l, cell.AnyKey)
}

func (t *Tx) readOf(c *cell.Cell) int {
	return slices.IndexFunc(t.reads[:t.nReads], func(r cell.Read) bool { return r.Cell() == c })
}

// count counts c if it is new to t.
func (t *Tx) count(c *cell.Cell) {
	if t.readOf(c) >= 0 || positionIn(t.writes[:t.nWrites], c) >= 0 {
		return
	}
	if t.nCells == maxCells {
		panic("tmds: a short transaction touches more than four Vars; use a general transaction")
	}
	t.nCells++
}

// Add makes t add delta to c.
func (t *Tx) Add(c *Counter, delta int) {
	if t.counter != nil && t.counter != c {
		panic("tmds: a short transaction adds to two Counters; use a general transaction")
	}
	t.counter = c
	t.delta += delta
}

// Valid reports whether all that t has read is unchanged, and so was one state.
func (t *Tx) Valid() bool {
	for _, r := range t.reads[:t.nReads] {
		if !r.Valid() {
			contention.LogLoss(r.Cell())
			return false
		}
	}
	return true
}

// Commit locks the cells that t writes and, if all that it read is unchanged, calls apply and
// publishes them. It waits for reservations and for the token.
func (t *Tx) Commit(apply func()) bool { return t.commit(false, apply) }

func (t *Tx) commit(impatient bool, apply func()) bool {
	defer func() { t.nReads, t.nWrites, t.nCells, t.counter, t.delta = 0, 0, 0, nil, 0 }()
	var m contention.Manager
	defer m.Finish()

	x := Commit{Reads: t.reads[:t.nReads], Writes: t.writes[:t.nWrites], Manager: &m, Impatient: impatient}
	var stripe *cell.Cell
	if t.delta != 0 {
		stripe = t.counter.Stripe()
		x.Writes = append(x.Writes, cell.Write{Cell: stripe, Layout: StripeLayout})
	}
	if len(x.Writes) == 0 {
		return t.Valid()
	}
	switch x.Prepare(nil) {
	case HeldBack:
		contention.LogLoss(x.Writes[0].Cell)
		return false
	case ReadChanged, ReadLocked:
		contention.LogLoss(x.Stale().Cell())
		return false
	}
	defer x.Publish() // apply is the caller's, and may panic
	if stripe != nil {
		*CountIn(stripe) += t.delta
	}
	apply()
	return true
}

// Edit is PrepareOne, apply and Publish for a caller that has no general transaction to turn to.
// It fails only if something read has changed, or another goroutine holds the write back.
func Edit(w cell.Witness, l *cell.Layout, guard cell.Witness, counter *Counter, delta int, apply func()) bool {
	one := oneAt(w, l)
	one.Guard, one.Count, one.Delta = guard, counter, delta
	if version := PrepareOne(&one); version != 0 {
		defer cell.Publish(w.Cell(), version, cell.AnyKey)
		apply()
		return true
	}
	var t Tx
	t.Keep(w)
	t.Keep(guard)
	t.Write(w.Cell(), l)
	t.Add(counter, delta)
	if cell.Changed(w) {
		contention.LogLoss(w.Cell())
		return false
	}
	return t.commit(true, apply)
}

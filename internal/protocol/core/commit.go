package core

import (
	"cmp"
	"context"
	"slices"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// A write is a cell that a commit will lock and stamp.
type write[P imager] struct {
	cell    *cell
	payload P    // nil if only the version changes
	part    uint // in a general transaction, the newest nested part that may undo this entry
}

// lockAll locks the cells of ws. It returns their newest version, with the
// union of their flags.
func lockAll[P imager](ws []write[P]) (seen uint64) {
	for i := range ws {
		old, ok := ws[i].cell.tryLock()
		if !ok {
			releaseAll(ws[:i])
			return lockInOrder(ws)
		}
		seen = mergeWords(seen, old)
	}
	return seen
}

// lockInOrder is lockAll for when it has to wait. It reorders ws.
func lockInOrder[P imager](ws []write[P]) (seen uint64) {
	slices.SortFunc(ws, func(a, b write[P]) int { return cmp.Compare(a.cell.address(), b.cell.address()) })
	for i := range ws {
		seen = mergeWords(seen, ws[i].cell.lock())
	}
	return seen
}

func mergeWords(a, b uint64) uint64 { return max(a, b) | (a|b)&flags }

func releaseAll[P imager](ws []write[P]) {
	for i := range ws {
		ws[i].cell.release()
	}
}

func publishAll[P imager](ws []write[P], version uint64) {
	for i := range ws {
		ws[i].cell.publish(version)
	}
}

// tokenWaits is how many holders of the token a commit waits for before it
// fails, so that its caller escalates and gets a turn of its own.
const tokenWaits = 3

// An admission is the right to write cells that have been locked.
type admission struct {
	mode   *mode
	seen   uint64 // from lockAll
	passed *claim // the token, if it was passed because this goroutine holds it
}

// admit takes the first two steps of a commit: it locks ws, and reads a mode that
// lets the caller write them, waiting for at most waits holders of the token. The
// caller's own claim on the token, if it has one, is own. If admit fails, nothing is locked.
func admit[P imager](ctx context.Context, ws []write[P], own *claim, waits int) (a admission, ok bool) {
	for {
		a.seen = lockAll(ws)
		a.mode = currentMode.Load()
		token := a.mode.holder()
		if token == nil || token == own || token == a.passed || !token.holdsBack(a.seen) {
			return a, true
		}
		releaseAll(ws)

		if me := currentGoroutine(); me == token.owner {
			for i := range ws {
				token.checkOwnWrite(ws[i].cell)
			}
			a.passed = token
		} else {
			if waits--; waits < 0 {
				return a, false
			}
			stats.tokenWaits.Add(1)
			if !token.outlast(ctx, me) {
				return a, false
			}
		}
	}
}

// stamp returns the version for cells that the caller has locked, the newest of
// which had the word seen, and the clock reading that it was made from.
func stamp(seen uint64) (version, now uint64) {
	now = clock.Tick()
	if old := seen >> flagBits; old >= now {
		clock.Met(old, now)
		return (old + 1) << flagBits, now
	}
	return now << flagBits, now
}

// honour does what a's mode, which is not nil, asks of a commit that has validated
// and is about to write ws. It returns the flags to publish them with.
func honour[P imager](a admission, ws []write[P]) (keep uint64) {
	if e := a.mode.newest(); e != nil {
		for i := range ws {
			if p := imager(ws[i].payload); p != nil {
				e.save(ws[i].cell, p)
			}
		}
	}
	if a.passed == nil {
		return 0
	}
	a.passed.ownWrites++
	return a.seen & reserved // the holder's own write does not open its cells to others
}

// commit makes the attempt's writes visible. It fails if a witness has changed,
// if the token is held against it for too long, or if ctx ends while it waits.
func (d *desc) commit(ctx context.Context) bool {
	ws := d.writes.list
	if len(ws) == 0 {
		return d.validate()
	}
	a, ok := admit(ctx, ws, d.contention.ownToken(), tokenWaits)
	if !ok {
		d.cause = &stats.heldBack
		return false
	}
	version, now := stamp(a.seen)

	// The commit is serialized here, at the stamp: its writes are locked from
	// before it, and its reads are about to prove unchanged until after it.
	if !d.validateLocked(a.mode) {
		releaseAll(ws)
		return false
	}
	if a.mode != nil {
		version |= honour(a, ws)
	}
	for i := range ws {
		if s := ws[i].payload; s != nil {
			s.apply()
		}
	}
	publishAll(ws, version)
	d.lastTime = now
	return true
}

// validateLocked is validate for an attempt that holds its locks, and so may
// not wait for another's.
func (d *desc) validateLocked(m *mode) bool {
	// Whoever has locked a cell read under the token is about to find the
	// token, and to unlock it unchanged.
	protected := d.contention.token != nil && d.contention.token == m.holder()
	for _, r := range d.reads {
		w := r.cell.word.Load()
		if w&^flags != r.version {
			return d.foundChanged(r, w&^flags)
		}
		if w&locked != 0 && !protected && !d.writes.has(r.cell) {
			d.cause, d.culprit = &stats.lockedReads, r.cell
			return false
		}
	}
	return true
}

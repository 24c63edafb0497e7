package core

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A commit is the sequence that every write goes through, short or general:
//
//	acquire   lock, be admitted, stamp, validate, save pre-images
//	          (the caller changes the payloads)
//	publish   unlock with the stamp, and wake sleepers
//
// Dating.Lock and LockAlone are the specialized copies.
type commit struct {
	writes []write
	reads  []read
	set    *writeSet // that writes are the list of, if any

	contention  *contention // nil for a commit that fails at once if it is not admitted
	impatient   bool        // it passes what its own goroutine holds, and fails rather than wait for another's
	reign       *reign      // the Irrevocably that this commit is or runs inside, if any
	irrevocable bool        // it is the Irrevocably itself, whose reads cannot have changed

	version, now uint64 // the stamp, and the clock reading that it was made from
	failed       int    // where in reads validation failed
}

// An outcome is how acquire ended. After any but acquired, nothing is locked.
type outcome uint8

const (
	acquired    outcome = iota
	readChanged         // the stale read has another version
	readLocked          // the stale read kept being locked by others
	heldBack            // it was not to wait, or its context ended
)

// lockedReads is how often a commit that holds no claim steps back for another that has
// locked what it read. That one may fail too, or change nothing.
const lockedReads = 2

func (x *commit) acquire(ctx context.Context) outcome {
	var a admission
	defer a.close()
	for stepsBack := 0; ; {
		seen, marked := lockAll(x.writes)
		m := currentMode.Load()
		if (marked || m.reigning() != nil) && !a.admits(x, m) {
			releaseAll(x.writes)
			if x.contention == nil || !a.wait(ctx, x) {
				return heldBack
			}
			continue
		}
		x.version, x.now = stamp(seen)

		// The commit is serialized here, at the stamp: its writes are locked from
		// before it, and its reads are about to prove unchanged until after it.
		if x.irrevocable || x.validate() {
			if marked {
				a.breach(x, m)
			}
			if e := m.newestEpoch(); e != nil {
				for i := range x.writes {
					if w := &x.writes[i]; w.layout != nil {
						e.save(w.cell, w.layout)
					}
				}
			}
			return acquired
		}
		releaseAll(x.writes)
		if w := x.stale(); w.cell.settled() != w.version {
			return readChanged
		}
		if stepsBack++; stepsBack > lockedReads && (x.contention == nil || x.contention.claim == nil) {
			return readLocked
		}
		park.Spin(rand.IntN(park.Polls * park.PollGap)) // or two commits could step back for each other for ever
	}
}

// validate reports whether x's reads are unchanged, and locked by nobody else.
func (x *commit) validate() bool {
	reads, ws, next := x.reads, x.writes, 0 // cells tend to be written in the order they were read, which spares a search
	for i := range reads {
		r := &reads[i]
		switch w := r.cell.word.Load(); {
		case w == r.version:
		case w != r.version|locked:
			x.failed = i
			return false
		case uint(next) < uint(len(ws)) && ws[next].cell == r.cell:
			next++
		default:
			at := x.position(r.cell)
			if at < 0 {
				x.failed = i
				return false
			}
			next = at + 1
		}
	}
	return true
}

// position returns where c is in writes, or -1.
func (x *commit) position(c *Cell) int {
	if x.set != nil {
		return x.set.position(c)
	}
	for i := range x.writes {
		if x.writes[i].cell == c {
			return i
		}
	}
	return -1
}

func (x *commit) stale() Witness { return x.reads[x.failed].Witness }

// publish unlocks every cell before it wakes anybody. Only the last unlock has to be a full
// fence, which is the dear part of one.
func (x *commit) publish() {
	ws, version := x.writes, x.version
	for i := range ws[:len(ws)-1] {
		storeRelease(&ws[i].cell.word, version)
	}
	ws[len(ws)-1].cell.word.Store(version)
	var aux uint64
	for i := range ws {
		aux |= ws[i].cell.aux.Load()
	}
	if aux&hints != 0 {
		x.wake()
	}
}

func (x *commit) wake() {
	for i := range x.writes {
		w := &x.writes[i]
		w.cell.wake(x.version, w.topic)
		for i := w.others; i != 0; i = x.set.topics[i-1].next {
			w.cell.wake(x.version, x.set.topics[i-1].topic)
		}
	}
}

// lockLead is how many cells a long commit takes while it fetches as many more. Taking a lock waits
// for its cache line, so those that another core has read would otherwise come one at a time.
const lockLead = 8

// emptyHandedWaits is how often a commit waits for a lock with none held. One that sleeps
// on its locks keeps them until it is scheduled again, and a convoy forms behind it.
const emptyHandedWaits = 16

// lockAll locks the cells of ws. It returns their newest word, and whether any has a mark.
func lockAll(ws []write) (seen uint64, marked bool) {
	if len(ws) > fewWrites { // fewer tend to be in this core's cache still
		return lockPatiently(ws)
	}
	n, seen, aux := tryLockAll(ws)
	if n == len(ws) {
		return seen, aux&markMask != 0
	}
	releaseAll(ws[:n])
	ws[n].cell.awaitUnlock()
	return lockPatiently(ws)
}

// lockPatiently is lockAll in any state.
func lockPatiently(ws []write) (seen uint64, marked bool) {
	for waits := 0; ; waits++ {
		n, seen, aux := tryLockMany(ws)
		if n == len(ws) {
			return seen, aux&markMask != 0
		}
		if releaseAll(ws[:n]); waits == emptyHandedWaits {
			return lockInOrder(ws)
		}
		ws[n].cell.awaitUnlock()
	}
}

// tryLockMany is tryLockAll that fetches ahead.
func tryLockMany(ws []write) (n int, seen, aux uint64) {
	for took := lockLead; took == lockLead; n += took {
		rest := ws[n:]
		for i := lockLead; i < min(len(rest), 2*lockLead); i++ {
			rest[i].cell.prefetchWord()
		}
		var s, a uint64
		took, s, a = tryLockAll(rest[:min(len(rest), lockLead)])
		seen, aux = max(seen, s), aux|a
	}
	return n, seen, aux
}

// tryLockAll locks the cells of ws up to the first that is locked, and returns how many that was,
// their newest word and all their aux bits.
func tryLockAll(ws []write) (n int, seen, aux uint64) {
	for i := range ws {
		c := ws[i].cell
		old := c.word.Load()
		if old&locked != 0 || !c.word.CompareAndSwap(old, old|locked) {
			return i, seen, aux
		}
		seen, aux = max(seen, old), aux|c.aux.Load()
	}
	return len(ws), seen, aux
}

// lockInOrder is lockAll for one that keeps finding a cell locked.
func lockInOrder(ws []write) (seen uint64, marked bool) {
	cells := make([]*Cell, 0, 16)
	for i := range ws {
		cells = append(cells, ws[i].cell)
	}
	slices.SortFunc(cells, func(a, b *Cell) int { return cmp.Compare(a.address(), b.address()) })
	for _, c := range cells {
		seen = max(seen, c.lock())
		marked = marked || c.mark() != 0
	}
	return seen, marked
}

func releaseAll(ws []write) {
	for i := range ws {
		ws[i].cell.release()
	}
}

// stamp returns the version for cells that the caller has locked, the newest of
// which had the word seen, and the clock reading that it was made from.
func stamp(seen uint64) (version, now uint64) {
	now = clock.Tick()
	if old := seen >> lockBits; old >= now {
		clock.Met(old, now)
		return (old + 1) << lockBits, now
	}
	return now << lockBits, now
}

// commit makes the attempt's writes visible. It fails if a witness has changed, or if
// ctx ends while it waits.
func (d *desc) commit(ctx context.Context) bool {
	if d.writes.sums.n != 0 {
		d.enterSums()
	}
	ws := d.writes.list
	if len(ws) == 0 {
		return d.validate()
	}
	var x commit // a literal would be built aside and copied, which stalls on its stores
	x.writes, x.reads, x.set = ws, d.reads, &d.writes
	x.contention, x.reign, x.irrevocable = &d.contention, d.reign, d.reign != nil
	switch x.acquire(ctx) {
	case readChanged:
		d.foundChanged(x.stale())
		return false
	case readLocked:
		d.loss = loss{cause: &stats.lockedReads, culprit: x.stale().cell}
		return false
	case heldBack:
		d.loss = loss{cause: &stats.heldBack}
		return false
	}
	for i := range ws {
		if w := &ws[i]; w.kind == edited { // the most common, without a call
			w.layout.Apply(w.cell.Payload(), w.edit, w.operand())
		} else {
			w.apply(w.cell)
		}
	}
	x.publish()
	d.lastTime, d.staleness = x.now, 0
	return true
}

package core

import (
	"sync"
	"sync/atomic"
)

// An epoch is a live snapshot.
//
// A writer that reads a mode naming an epoch, the newest, saves a cell's old payload for
// that one only, and only if the cell's own epoch shows that it has not been saved
// for it yet. The pre-image remembers the cell's previous epoch, since: it
// is the payload as of each snapshot after since, up to the one it was saved for.
//
//	cell's epoch 2 ──write──▶ 5 ──write──▶ 7
//	               image for 3..5  image for 6..7
//
// So a snapshot looks for its pre-image in its own epoch and the newer ones, and
// an epoch that ends hands the next older one the images which that still needs.
//
// A writer that read the mode before an epoch was in it holds its locks already.
// The snapshot waits those out, and sees all of that commit.
type epoch struct {
	id     uint64
	images imageTable

	// An epoch stays in the list until it has handed its images down. Its newer
	// then stays as it was, for the readers who are passing through.
	older *epoch // guarded by epochs
	newer atomic.Pointer[epoch]

	ended atomic.Bool
	heir  *epoch // older, at the end; set before ended
}

// epochs orders the starts and ends of epochs. It is held for a few stores only.
var epochs struct {
	sync.Mutex
	last   uint64
	oldest atomic.Uint64 // no epoch below it is live
}

func beginEpoch() *epoch {
	e := new(epoch)
	stats.snapshots.Add(1)
	epochs.Lock()
	defer epochs.Unlock()
	if epochs.last == maxEpoch {
		panic("tmds: the process has taken 2^46 snapshots, and cannot number another")
	}
	epochs.last++
	if e.id, e.older = epochs.last, currentMode.Load().newestEpoch(); e.older != nil {
		e.older.newer.Store(e)
	}
	changeMode(func(m *mode) { m.newest = e }) // the snapshot's moment
	return e
}

func (e *epoch) end() {
	epochs.Lock()
	e.heir = e.older
	e.ended.Store(true) // from here on, writers hand their images down themselves
	if e.heir != nil {
		epochs.Unlock()
		e.images.each(e.handDown)
		epochs.Lock()
	}
	older, newer := e.older, e.newer.Load()
	switch {
	case older != nil:
		older.newer.Store(newer)
	case newer != nil:
		epochs.oldest.Store(newer.id)
	default:
		epochs.oldest.Store(epochs.last + 1)
	}
	if newer != nil {
		newer.older = older
	} else {
		changeMode(func(m *mode) { m.newest = older })
	}
	epochs.Unlock()
	if older == nil {
		forgetBirths()
	}
}

// handDown gives im to the heir of e, which has ended, if it is an image for that one too.
func (e *epoch) handDown(im *image) {
	if e.heir != nil && im.since < e.heir.id {
		e.heir.keep(&image{of: im.of, copy: im.copy, since: im.since})
	}
}

// keep adds im to e. Either end's walk finds it, or keep finds that e has ended.
func (e *epoch) keep(im *image) {
	if e.images.insert(im); e.ended.Load() {
		e.handDown(im)
	}
}

// save keeps the payload of c, which the caller has locked and is about to change, unless
// l is nil.
func (e *epoch) save(c *Cell, l *Layout) {
	since := c.epoch()
	switch {
	case since >= e.id || l == nil:
	case l.IsZero(c.Payload()):
		needZeros(l.Size)
		c.date(e.id, loose)
	default:
		im := l.imageOf(c, epochs.oldest.Load() < e.id)
		im.of, im.since = c, since
		e.keep(im)
		c.date(e.id, 0)
	}
}

// open returns c, or its pre-image, as of the start of e.
func (e *epoch) open(c *Cell) Witness {
	for {
		live := Witness{c, c.settled()}
		aux := c.aux.Load()
		if aux>>epochShift < e.id {
			return live // if a writer is at it, the caller will find the witness invalid and come back
		}
		if im := e.find(c, aux>>epochShift); im != nil {
			return Witness{im.copy, frozen}
		}
		switch {
		case !live.Valid():
		case aux&loose != 0:
			return Witness{e.unsaved(c), frozen}
		default:
			panic("tmds: a Snapshot reached a Var that was set up with Init after it began; " +
				"use Init only for nodes that are reached through other Vars")
		}
	}
}

// find returns e's pre-image of c, which was saved for no epoch after last.
func (e *epoch) find(c *Cell, last uint64) *image {
	for at := e; at != nil && at.id <= last; {
		// Images move against this walk. If the next epoch has left the list before
		// this load, then its images are here before the search.
		next := at.newer.Load()
		if im := at.images.find(c); im != nil && im.since < e.id {
			return im
		}
		at = next
	}
	return nil
}

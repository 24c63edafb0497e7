package core

import (
	"slices"
	"sync"
	"sync/atomic"
)

// An epoch is a live snapshot.
//
// A writer that reads a mode naming epochs saves a cell's old payload for the
// newest of them only, and only if cell.epoch shows that it has not been saved
// for that one yet. The pre-image remembers the cell's previous epoch, since: it
// is the payload as of each snapshot after since, up to the one it was saved for.
//
//	cell.epoch 2 ──write──▶ 5 ──write──▶ 7
//	             image for 3..5  image for 6..7
//
// So a snapshot looks for its pre-image in its own epoch and the newer ones, and
// an epoch that ends hands the next older one the images which that still needs.
//
// A writer that read the mode before an epoch was in it holds its locks already.
// The snapshot waits those out, and sees all of that commit.
type epoch struct {
	id     uint64
	images imageTable

	ended atomic.Bool
	heir  *epoch // the next older epoch at the end, or nil; set before ended
}

// epochs orders the starts and ends of epochs.
var epochs struct {
	sync.Mutex
	last uint64
}

func beginEpoch() *epoch {
	e := new(epoch)
	epochs.Lock()
	defer epochs.Unlock()
	epochs.last++
	e.id = epochs.last
	stats.snapshots.Add(1)
	changeMode(func(m *mode) { m.epochs = append(slices.Clip(m.epochs), e) }) // the snapshot's moment
	return e
}

func (e *epoch) end() {
	epochs.Lock()
	defer epochs.Unlock()
	live := currentMode.Load().epochs
	i := slices.Index(live, e)
	if i > 0 {
		e.heir = live[i-1]
		e.ended.Store(true) // from here on, writers hand their images down themselves
		e.images.each(func(im *image) { e.handDown(im) })
	}
	changeMode(func(m *mode) { m.epochs = slices.Concat(live[:i], live[i+1:]) })
}

// handDown gives im to e's heir if it is an image for that one too, and reports whether it did.
func (e *epoch) handDown(im *image) bool {
	if im.since() >= e.heir.id {
		return false
	}
	e.heir.images.insert(&image{of: im.of, copy: im.copy})
	return true
}

// save keeps the payload of c, which the caller has locked and is about to change.
func (e *epoch) save(c *cell, payload imager) {
	if c.epoch < e.id {
		e.keep(payload.image(c))
	}
}

// prepare copies c for save ahead of the lock, if that looks necessary. Snapshot readers
// have taken c's cache lines and the table's, so it fetches those meanwhile.
func (e *epoch) prepare(c *cell, payload imager) *image {
	if Peek(&c.epoch) >= e.id {
		return nil
	}
	prefetchWord(c)
	prefetchWord(e.images.top(c))
	return payload.image(c)
}

// keep is save with the copy made.
func (e *epoch) keep(im *image) {
	im.of.epoch = e.id
	e.images.insert(im)
	// Either end's walk finds the image, or we find that the epoch has ended.
	for e.ended.Load() && e.handDown(im) {
		e = e.heir
	}
}

// open returns c, or its pre-image, as of the start of e.
func (e *epoch) open(c *cell) Witness {
	for {
		live := Witness{c, c.settled()}
		if Peek(&c.epoch) < e.id {
			return live // if a writer is at it, the caller will find the view invalid and come back
		}
		// The mode is read after the version, so it names the epoch that has the image.
		for _, newer := range currentMode.Load().epochs {
			if newer.id < e.id {
				continue
			}
			if im := newer.images.find(c); im != nil && im.since() < e.id {
				return Witness{im.copy, frozen}
			}
		}
		if live.Valid() {
			panic("tmds: a Snapshot reached a Var that was set up with Init after it began; " +
				"use Init only for nodes that are reached through other Vars")
		}
	}
}

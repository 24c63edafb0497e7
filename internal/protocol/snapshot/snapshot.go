// Package snapshot lets a reader see every cell as it was at one moment, while writers carry on.
//
// Snapshots are numbered in the order they open. A writer that holds its locks asks for the
// [Newest] open one. Before it changes a cell, it saves the old payload, a pre-image, unless the
// cell's snapshot number shows that this has been done for that snapshot already:
//
//	cell's number:   2 ──── write ────▶ 5 ──── write ────▶ 7
//	                 pre-image for 3..5   pre-image for 6..7
//
// A snapshot reads a cell in place if the cell's number is below its own, and otherwise looks up
// the pre-image whose range has its number. No clock is involved.
//
// # Invariants
//
//  1. A commit is in a snapshot exactly if it did not see that snapshot open. Such a commit
//     already held its locks when the snapshot opened, and the snapshot waits for locked cells,
//     so it sees all of the commit.
//  2. A pre-image belongs to the newest open snapshot in its range. When that one closes, the
//     pre-image passes to the next older one if that is in its range too, and is freed if not.
//     So the snapshots together keep only what one of them could read.
//  3. A cell that is made while a snapshot is open gets no pre-image for that snapshot (newcell.go).
//
// Keeping old versions all the time was rejected: it would tax every writer whether or not a
// snapshot is open, and make snapshots depend on the clock.
package snapshot

import (
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

// A Snapshot is the state of all cells at the moment of [Open]. Many goroutines may read it at once.
type Snapshot struct {
	number       uint64
	older, newer *Snapshot // in the list of open snapshots; guarded by open

	closed atomic.Bool
	heir   *Snapshot // older, as it was at Close; set before closed

	// Lists of the pre-images that belong to the snapshot, by the shard that guards them.
	owned [shardCount]*preImage
	used  atomic.Uint64 // has a bit for each list that may not be empty
}

// open orders the openings and closings of snapshots. Its lock is held for a few stores only.
var open struct {
	sync.Mutex
	last   uint64        // the number last given out
	count  atomic.Int64  // of the snapshots in the list
	oldest atomic.Uint64 // no snapshot with a lower number is open

	// newest ends the list. Every writer reads it, so it has a cache line to itself.
	_      [mem.CacheLine]byte
	newest atomic.Pointer[Snapshot]
	_      [mem.CacheLine]byte
}

// Newest returns the newest open snapshot, or nil. A commit calls it once, with all its locks held.
func Newest() *Snapshot { return open.newest.Load() }

// Count returns the number of open snapshots.
func Count() int { return int(open.count.Load()) }

// Open returns a snapshot of the present state.
func Open() *Snapshot {
	s := new(Snapshot)
	diag.Stats.Snapshots.Inc()
	open.Lock()
	defer open.Unlock()
	if open.last == cell.MaxSnapshot {
		panic("tmds: the process has taken 2^46 snapshots, and cannot number another")
	}
	open.last++
	open.count.Add(1)
	s.number, s.older = open.last, Newest()
	if s.older != nil {
		s.older.newer = s
	}
	open.newest.Store(s) // the snapshot's moment
	return s
}

// Close ends s, which nobody is reading any more, and frees what no other snapshot needs.
func (s *Snapshot) Close() {
	open.Lock()
	older, newer := s.older, s.newer
	s.older, s.newer, s.heir = nil, nil, older
	s.closed.Store(true) // from here on, a writer that still has s passes its pre-images on itself
	switch {
	case older != nil:
		older.newer = newer
	case newer != nil:
		open.oldest.Store(newer.number)
	default:
		open.oldest.Store(open.last + 1)
	}
	if newer != nil {
		newer.older = older
	} else {
		open.newest.Store(older)
	}
	open.count.Add(-1)
	open.Unlock()

	s.passOn()
	if older == nil {
		forgetFirstValues()
	}
}

// Save keeps the payload of c, which the caller has locked and is about to change. s is what
// Newest returned to the caller. If l is nil, only the version is changing and there is nothing to keep.
func (s *Snapshot) Save(c *cell.Cell, l *cell.Layout) {
	since := cell.FlagsOf(c).Snapshot()
	switch {
	case since >= s.number || l == nil:
	case l.IsZero(c.Payload()):
		needZeros(l.Size)
		cell.SetSnapshot(c, s.number, true)
	default:
		s.keep(newPreImage(c, l, since, s.number))
		cell.SetSnapshot(c, s.number, false)
	}
}

// InPlace reports whether s reads c itself, and not a pre-image. The answer holds for as long as a
// witness of c that was taken before the call is valid.
func (s *Snapshot) InPlace(c *cell.Cell) bool { return cell.FlagsOf(c).Snapshot() < s.number }

// Read returns a witness of c, or of its pre-image, as of s. If a writer then changes c, the
// caller finds the witness invalid and calls Read again. A pre-image may be used for another cell
// once s has closed, unless its layout has no PreImages.
func (s *Snapshot) Read(c *cell.Cell) cell.Witness {
	for {
		live := cell.Await(c)
		flags := cell.FlagsOf(c)
		if flags.Snapshot() < s.number {
			return live
		}
		if old := s.find(c); old != nil {
			return cell.OfCopy(old)
		}
		switch {
		case !live.Valid():
		case flags.Unsaved():
			return cell.OfCopy(s.unsaved(c))
		default:
			panic("tmds: a Snapshot reached a Var that was set up with Init after it began; " +
				"use Init only for nodes that are reached through other Vars")
		}
	}
}

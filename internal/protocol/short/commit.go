// Package short has the commit, which every write in the library goes through, and the short
// transactions that consist of nothing else.
//
// A short transaction, as in SpecTM, knows its few cells before it commits. It lives on the
// caller's stack, and needs no descriptor, log or pool. Direct calls on containers, tmds.Compute2
// and package specstm are short transactions. A general transaction (package txn) collects its
// cells while a body runs, and then makes the same commit.
//
// # The commit
//
//  1. Lock the cells to be written.
//  2. Look for a reservation on them, and for the irrevocable token. If either holds this commit
//     back, unlock and wait.
//  3. Look for an open snapshot, and choose a version above those that the cells have.
//  4. Validate: each cell that was read has the same version, and no other commit has it locked.
//  5. Save pre-images, if there was a snapshot.
//  6. Change the payloads.
//  7. Unlock with the new version, and wake whoever sleeps on the cells.
//
// [Commit.Prepare] is steps 1 to 5, and [Commit.Publish] is step 7.
//
// # Why it is serializable
//
// At step 3 the commit holds every cell that it writes. Step 4 shows that every cell it read was
// unchanged from the read until after step 3. So it is as if all of it happened at that instant,
// which lies within the call. Of two commits that each write what the other read, at least one
// finds the other's lock. Versions are compared only for equality, so this holds whatever the
// clock does.
//
// It cannot deadlock, because a commit waits for a lock either with none held or in address order.
// All else that it may wait for while it holds one is a mutex whose holder waits for no cell, such as
// that of a parking lot, a shard of pre-images or the token. Locking at the first write was rejected:
// a slow body would block readers.
package short

import (
	"context"
	"math/rand/v2"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/park"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// A Commit is one run through the steps above. The caller fills in the exported fields.
type Commit struct {
	Reads  []cell.Read
	Writes []cell.Write // not empty, and of distinct cells

	// Position, unless nil, is a faster way to find a cell in Writes. It returns -1 for any other.
	Position func(*cell.Cell) int

	// Manager is that of the operation. If it is nil, the commit fails rather than wait for a
	// reservation or the token. If Impatient is set it does too, unless those are its goroutine's.
	Manager   *contention.Manager
	Impatient bool

	// Irrevocable says that this is the commit of the token's holder, whose reads cannot have changed.
	Irrevocable bool

	version uint64
	stale   int // where in Reads validation failed
}

// An Outcome is how Prepare ended. After any but Prepared, nothing is locked.
type Outcome uint8

// The outcomes.
const (
	Prepared    Outcome = iota
	ReadChanged         // the Stale read has another version
	ReadLocked          // the Stale read kept being locked by others
	HeldBack            // the commit was not to wait, or its context ended
)

// lockedReads is how often a commit with no reservation steps back for another that has locked
// what it read. The other may fail too, and then nothing has changed.
const lockedReads = 2

// Prepare takes steps 1 to 5. If it returns Prepared, the caller changes the payloads, running no
// user code, and calls Publish. ctx may be nil.
func (x *Commit) Prepare(ctx context.Context) Outcome {
	var admission contention.Admission
	admission.HasToken = x.Irrevocable
	defer admission.Close()
	for stepsBack := 0; ; {
		newest, reserved := cell.LockAll(x.Writes)

		token := contention.HeldToken()
		if (reserved || token != nil) && !admission.Admits(x.Manager, x.Writes, token) {
			cell.UnlockAll(x.Writes)
			if !x.awaitAdmission(ctx, &admission) {
				return HeldBack
			}
			continue
		}

		snap := snapshot.Newest()
		x.version = nextVersion(newest) // the commit is serialized here

		if x.Irrevocable || x.validate() {
			if reserved {
				admission.Override(x.Manager, x.Writes, token)
			}
			if snap != nil {
				for _, w := range x.Writes {
					snap.Save(w.Cell, w.Layout)
				}
			}
			return Prepared
		}

		cell.UnlockAll(x.Writes)
		if cell.Changed(x.Stale()) {
			return ReadChanged
		}
		stepsBack++
		if stepsBack > lockedReads && (x.Manager == nil || x.Manager.Reservation == nil) {
			return ReadLocked
		}
		park.Spin(rand.IntN(park.Polls * park.PollGap)) // or two commits could step back for each other for ever
	}
}

// awaitAdmission follows a refusal, and reports whether the commit is to try again.
func (x *Commit) awaitAdmission(ctx context.Context, a *contention.Admission) bool {
	if x.Manager == nil {
		return false
	}
	return a.Own(x.Writes) || !x.Impatient && a.Wait(ctx, x.Manager)
}

// nextVersion returns the version for cells that the caller has locked, given their newest.
func nextVersion(newest uint64) uint64 {
	if clock.Demanded() {
		return stamp(newest)
	}
	return newest + 1<<cell.VersionShift
}

//go:noinline
func stamp(newest uint64) uint64 { return clock.Stamp(newest>>cell.VersionShift) << cell.VersionShift }

// validate reports whether x's reads are unchanged, and locked by nobody else.
func (x *Commit) validate() bool {
	for from, next := 0, 0; ; from++ {
		from = cell.SkipValid(x.Reads, from, x.Writes, next)
		if from == len(x.Reads) {
			return true
		}
		w := x.Reads[from].Witness
		at := x.position(w.Cell())
		if at < 0 || w.Cell().Witness() != w {
			x.stale = from
			return false
		}
		next = at + 1
	}
}

func (x *Commit) position(c *cell.Cell) int {
	if x.Position != nil {
		return x.Position(c)
	}
	return positionIn(x.Writes, c)
}

func positionIn(writes []cell.Write, c *cell.Cell) int {
	for i := range writes {
		if writes[i].Cell == c {
			return i
		}
	}
	return -1
}

// Stale returns the read on which Prepare failed.
func (x *Commit) Stale() cell.Witness { return x.Reads[x.stale].Witness }

// Version returns the one that Prepare has chosen.
func (x *Commit) Version() uint64 { return x.version }

// Publish takes step 7.
func (x *Commit) Publish() { cell.PublishAll(x.Writes, x.version) }

// AddWrite adds a write of c to the first n of writes, which has room, and returns their new number.
// If c is there already, the two writes are merged.
func AddWrite(writes []cell.Write, n int, c *cell.Cell, l *cell.Layout, key cell.WakeKey) int {
	i := positionIn(writes[:n], c)
	if i < 0 {
		writes[n] = cell.Write{Cell: c, Layout: l, Key: key}
		return n + 1
	}
	if l != nil {
		writes[i].Layout = l
	}
	if writes[i].Key != key {
		writes[i].Key = cell.AnyKey
	}
	return n
}

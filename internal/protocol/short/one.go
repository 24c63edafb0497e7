package short

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// This file has the special case of the commit: each cell is written at the version on which it was read,
// so locking it validates it too, and the commit gives up rather than wait. That needs no sorting and no
// admission. The steps, and their order, are those of [Commit].

// A One is the write of one cell in such a commit.
type One struct {
	At     cell.Ref     // the cell, as it was read; a copy cannot be locked
	Guard  cell.Witness // another read; may be zero
	Layout *cell.Layout // of At's payload

	// These are not used before step 6. An operand is nil if the edit does not have it.
	Edit cell.Edit
	X, Y mem.Ptr
	Key  cell.WakeKey

	Count *Counter // to add to; needed only if Delta is not 0
	Delta int

	Next   *One       // in a list for CommitFew
	stripe *cell.Cell // of Count, if Delta is not 0
}

// PrepareOne takes steps 1 to 5 for x alone, which is what most direct calls write, and adds to its counter.
// The caller then changes the payload, and passes the version to cell.Publish.
//
// If anything is in its way, PrepareOne returns 0 with nothing locked.
func PrepareOne(x *One) (version uint64) {
	x.chooseStripe()

	if !cell.LockAt(x.At.Witness) {
		return 0
	}
	held := lockOf(x.At.Witness)
	if x.Delta != 0 {
		count := x.stripe.Witness()
		if !cell.LockAt(count) {
			cell.Unlock(x.At.Node)
			return 0
		}
		held = held.and(lockOf(count))
	}

	if held.flags.Reservation() != 0 || contention.HeldToken() != nil {
		x.unlock()
		return 0
	}

	snap := snapshot.Newest()
	version = nextVersion(held.newest) // the commit is serialized here

	if x.Guard.Cell() != nil && !x.Guard.Valid() {
		x.unlock()
		return 0
	}

	if snap != nil || x.Delta != 0 {
		x.saveAndCount(snap, version)
	}
	return version
}

// locks sums up the cells that a commit has locked.
type locks struct {
	newest uint64 // of their versions
	flags  cell.Flags
}

func lockOf(w cell.Witness) locks { return locks{cell.Version(w), cell.FlagsOf(w.Cell())} }
func (l locks) and(m locks) locks { return locks{max(l.newest, m.newest), l.flags | m.flags} }

// chooseStripe comes before any lock is taken, since the counter may wait for one as it grows.
func (x *One) chooseStripe() {
	if x.Delta != 0 {
		x.stripe = x.Count.Stripe()
	}
}

// saveAndCount saves x's pre-images for snap, unless that is nil, and adds to its counter.
func (x *One) saveAndCount(snap *snapshot.Snapshot, version uint64) {
	if snap != nil {
		snap.Save(x.At.Node, x.Layout)
	}
	if x.Delta != 0 {
		if snap != nil {
			snap.Save(x.stripe, StripeLayout)
		}
		*CountIn(x.stripe) += x.Delta
		cell.Publish(x.stripe, version, cell.AnyKey) // whoever sees the new count finds the other cells locked
	}
}

func (x *One) unlock() {
	cell.Unlock(x.At.Node)
	if x.Delta != 0 {
		cell.Unlock(x.stripe)
	}
}

// oneAt returns the write of the cell that w shows.
func oneAt(w cell.Witness, l *cell.Layout) One {
	return One{At: cell.Ref{Node: w.Cell(), Witness: w}, Layout: l}
}

// prepareBlind is PrepareOne for a write that has read nothing, and so waits rather than fail.
func prepareBlind(c *cell.Cell, l *cell.Layout) (version uint64) {
	cell.Prefetch(c, l)
	one := oneAt(c.Witness(), l)
	version = PrepareOne(&one)
	if version != 0 {
		return version
	}
	var m contention.Manager
	defer m.Finish()
	x := Commit{Writes: []cell.Write{{Cell: c, Layout: l}}, Manager: &m}
	x.Prepare(nil)
	return x.version
}

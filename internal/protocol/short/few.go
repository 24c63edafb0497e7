package short

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// CommitFew takes all the steps for a list of writes, as PrepareOne takes the first five for one. It also
// validates a list of reads, of which it uses only At and Guard. No Guard may be zero.
//
// It reports false, with nothing changed or locked, if anything is in its way, or if a cell that it writes
// is in either list a second time. Otherwise the writes become visible in the order of their list.
// It may move a Delta from one write to another, even if it fails.
func CommitFew(writes, reads *One) bool {
	for x := writes; x != nil; x = x.Next {
		x.passDeltaOn()
		x.chooseStripe()
	}

	var held locks
	for x := writes; x != nil; x = x.Next {
		if !cell.LockAt(x.At.Witness) {
			return writes.unlockUpTo(x)
		}
		held = held.and(lockOf(x.At.Witness))
		if x.Delta != 0 {
			count := x.stripe.Witness()
			if !cell.LockAt(count) {
				cell.Unlock(x.At.Node)
				return writes.unlockUpTo(x)
			}
			held = held.and(lockOf(count))
		}
	}

	if held.flags.Reservation() != 0 || contention.HeldToken() != nil {
		return writes.unlockUpTo(nil)
	}

	snap := snapshot.Newest()
	version := nextVersion(held.newest) // the commit is serialized here

	for x := writes; x != nil; x = x.Next {
		if !x.Guard.Valid() {
			return writes.unlockUpTo(nil)
		}
	}
	for r := reads; r != nil; r = r.Next {
		if !r.At.Valid() || !r.Guard.Valid() {
			return writes.unlockUpTo(nil)
		}
	}

	// Whoever sees one of these writes finds the later ones locked, and the earlier ones made. So a later
	// cell's version can stand for an earlier cell too.
	for x := writes; x != nil; x = x.Next {
		if snap != nil || x.Delta != 0 {
			x.saveAndCount(snap, version)
		}
		x.Layout.Apply(x.At.Node.Payload(), x.Edit, x.X, x.Y)
		cell.Release(x.At.Node, version, x.Next == nil)
	}
	for x := writes; x != nil; x = x.Next {
		cell.Wake(x.At.Node, version, x.Key)
	}
	return true
}

// passDeltaOn leaves x's Delta to a later write with the same counter, if there is one, since a stripe
// cannot be locked twice. When an entry moves to another key, the two then come to nothing.
func (x *One) passDeltaOn() {
	for y := x.Next; x.Delta != 0 && y != nil; y = y.Next {
		if y.Delta != 0 && y.Count == x.Count {
			x.Delta, y.Delta = 0, x.Delta+y.Delta
		}
	}
}

// unlockUpTo unlocks the writes that come before end in the list that x begins, and reports false.
func (x *One) unlockUpTo(end *One) bool {
	for ; x != end; x = x.Next {
		x.unlock()
	}
	return false
}

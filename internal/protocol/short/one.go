package short

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// One is the one special case of the commit: a write of a single cell, which is what most direct calls
// make. It takes the steps of [Commit] in the same order, without the lists.
type One struct {
	At     cell.Witness // the cell to write, at the version on which the write was planned
	Guard  cell.Witness // another read; may be zero
	Layout *cell.Layout // of At's payload

	Count *Counter // to add to; needed only if Delta is not 0
	Delta int
}

// Prepare takes steps 1 to 5, and adds to the counter. The caller then changes the payload, and passes
// the version to cell.Publish.
//
// Prepare never waits. If anything is in its way it returns 0, with nothing locked.
func (x *One) Prepare() (version uint64) {
	var stripe *cell.Cell
	if x.Delta != 0 {
		stripe = x.Count.Stripe()
	}
	if snap := snapshot.Newest(); snap != nil {
		snap.Prefetch(x.At.Cell(), x.Layout)
	}

	if !cell.LockAt(x.At) {
		return 0
	}
	newest, flags := cell.Version(x.At), cell.FlagsOf(x.At.Cell())
	if stripe != nil {
		count := stripe.Witness()
		if !cell.LockAt(count) {
			return x.giveUp(nil)
		}
		newest = max(newest, cell.Version(count))
		flags |= cell.FlagsOf(stripe)
	}

	if flags.Reservation() != 0 || contention.HeldToken() != nil {
		return x.giveUp(stripe)
	}

	snap := snapshot.Newest()
	version = nextVersion(newest) // the commit is serialized here

	if x.Guard.Cell() != nil && !x.Guard.Valid() {
		return x.giveUp(stripe)
	}

	if snap != nil {
		snap.Save(x.At.Cell(), x.Layout)
	}
	if stripe != nil {
		if snap != nil {
			snap.Save(stripe, StripeLayout)
		}
		*CountIn(stripe) += x.Delta
		cell.Publish(stripe, version, cell.AnyKey) // whoever sees the new count still finds At locked
	}
	return version
}

// giveUp unlocks At, and stripe unless that is nil.
func (x *One) giveUp(stripe *cell.Cell) uint64 {
	cell.Unlock(x.At.Cell())
	if stripe != nil {
		cell.Unlock(stripe)
	}
	return 0
}

// prepareBlind is One.Prepare for a write that has read nothing, and so waits rather than fail.
func prepareBlind(c *cell.Cell, l *cell.Layout) (version uint64) {
	cell.Prefetch(c, l)
	one := One{At: c.Witness(), Layout: l}
	version = one.Prepare()
	if version != 0 {
		return version
	}
	var m contention.Manager
	defer m.Finish()
	x := Commit{Writes: []cell.Write{{Cell: c, Layout: l}}, Manager: &m}
	x.Prepare(nil)
	return x.version
}

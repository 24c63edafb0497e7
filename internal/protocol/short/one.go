package short

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// PrepareOne is the one special case of the commit: [Commit.Prepare] for a single cell, which is
// what most direct calls write. It takes the same steps in the same order, without the lists.
//
// It locks w's cell, whose payload l describes, if that and guard are unchanged. guard may be zero.
// It also adds delta to counter, unless delta is 0. The caller then changes the payload, and passes
// the version to cell.Publish.
//
// PrepareOne never waits. If anything is in its way it returns 0, with nothing locked.
func PrepareOne(w cell.Witness, l *cell.Layout, guard cell.Witness, counter *Counter, delta int) (version uint64) {
	c := w.Cell()
	var stripe *cell.Cell
	if delta != 0 {
		stripe = counter.Stripe()
	}
	if snap := snapshot.Newest(); snap != nil {
		snap.Prefetch(c, l)
	}

	if !cell.LockAt(w) {
		return 0
	}
	newest, flags := cell.Version(w), cell.FlagsOf(c)
	if stripe != nil {
		count := stripe.Witness()
		if !cell.LockAt(count) {
			cell.Unlock(c)
			return 0
		}
		newest = max(newest, cell.Version(count))
		flags |= cell.FlagsOf(stripe)
	}

	heldBack := flags.Reservation() != 0 || contention.HeldToken() != nil

	snap := snapshot.Newest()
	version = nextVersion(newest) // the commit is serialized here

	if heldBack || guard.Cell() != nil && !guard.Valid() {
		cell.Unlock(c)
		if stripe != nil {
			cell.Unlock(stripe)
		}
		return 0
	}

	if snap != nil {
		snap.Save(c, l)
	}
	if stripe != nil {
		if snap != nil {
			snap.Save(stripe, StripeLayout)
		}
		*CountIn(stripe) += delta
		cell.Publish(stripe, version, cell.AnyKey) // whoever sees the new count still finds c locked
	}
	return version
}

// prepareBlind is PrepareOne for a write that has read nothing, and so waits rather than fail.
func prepareBlind(c *cell.Cell, l *cell.Layout) (version uint64) {
	cell.Prefetch(c, l)
	version = PrepareOne(c.Witness(), l, cell.Witness{}, nil, 0)
	if version != 0 {
		return version
	}
	var m contention.Manager
	defer m.Finish()
	x := Commit{Writes: []cell.Write{{Cell: c, Layout: l}}, Manager: &m}
	x.Prepare(nil)
	return x.version
}

package linked

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
)

// shortDrafts is how many Vars a short transaction has room for besides the Root.
const shortDrafts = 3

// Write sets one Var to x and adds delta to the length, if ref and a are still valid.
func Write[K, H, T any](tx engine.Tx, a Anchor[K, H], delta int, ref Ref[T], x T) bool {
	if Direct(tx) {
		return specstm.Edit(ref.View, a.root.View.Witness(), &a.count, delta, func(p *T) { *p = x })
	}
	if !ref.View.Keep(tx) {
		return false
	}
	ref.Var.Store(tx, x)
	if delta != 0 {
		a.count.Add(tx, delta)
	}
	return true
}

// Commit carries out p and adds delta to the length, if all that p read, and a, are
// still valid. For a direct call it uses the smallest transaction that has room.
func Commit[K, H, T any](tx engine.Tx, a Anchor[K, H], delta int, p *Plan[T]) bool {
	var none Plan[struct{}]
	return CommitBoth(tx, a, delta, p, &none)
}

// CommitBoth is Commit for a write to Vars of two types.
func CommitBoth[K, H, T, U any](tx engine.Tx, a Anchor[K, H], delta int, p *Plan[T], q *Plan[U]) (ok bool) {
	if p.stale || q.stale {
		return false
	}
	perform := func(tx engine.Tx) {
		if ok = p.keep(tx) && q.keep(tx); ok {
			p.store(tx)
			q.store(tx)
			a.count.Add(tx, delta)
		}
	}
	switch {
	case !Direct(tx):
		perform(tx)
	case p.n+q.n > shortDrafts:
		engine.Run(func(tx engine.Tx) {
			if ok = keep(tx, a.root); ok {
				perform(tx)
			}
		})
	default:
		var short specstm.Tx
		short.Keep(a.root.View.Witness())
		short.Add(&a.count, delta)
		ps, qs := p.upgrade(&short), q.upgrade(&short)
		ok = short.Commit(func() {
			p.copyTo(&ps)
			q.copyTo(&qs)
		})
	}
	return ok
}

// keep makes ref, which need not have been opened in tx, a witness of tx.
func keep[T any](tx engine.Tx, ref Ref[T]) bool {
	return ref.Var.Open(tx) == ref.View && ref.View.Keep(tx)
}

func (p *Plan[T]) keep(tx engine.Tx) bool {
	for i := range p.n {
		if !keep(tx, p.at(i).Ref) {
			return false
		}
	}
	return true
}

func (p *Plan[T]) store(tx engine.Tx) {
	for i := range p.n {
		switch d := p.at(i); d.use {
		case write:
			d.Var.Store(tx, d.Copy)
		case retire:
			d.Var.Retire(tx)
		}
	}
}

// upgrade adds p's Vars to short, and returns the payloads of those that it writes.
func (p *Plan[T]) upgrade(short *specstm.Tx) (payloads [shortDrafts]*T) {
	for i := range p.n {
		switch d := &p.few[i]; d.use {
		case write:
			payloads[i] = specstm.Upgrade(short, d.View)
		case retire:
			specstm.Upgrade(short, d.View)
		case read:
			short.Keep(d.View.Witness())
		}
	}
	return payloads
}

func (p *Plan[T]) copyTo(payloads *[shortDrafts]*T) {
	for i, payload := range payloads {
		if payload != nil {
			*payload = p.few[i].Copy
		}
	}
}

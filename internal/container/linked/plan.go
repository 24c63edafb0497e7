package linked

import "github.com/go-tmds/stm/internal/protocol/core"

// A use is what a Plan does with a cell.
type use uint8

const (
	read use = iota
	retire
	write
)

// A Draft is a Plan's copy of a cell's Links.
type Draft struct {
	Ref
	Links // change them only through Edit
	shape *Shape
	use   use
}

// Edit returns d's Links, and has the Plan write them.
func (d *Draft) Edit() *Links {
	d.use = write
	return &d.Links
}

// Retire has the Plan change the version of d's cell, if nothing else.
func (d *Draft) Retire() { d.use = max(d.use, retire) }

// A Plan is a change of links worked out on copies, before it is known which kind of
// transaction it fits. Its cells are all witnesses of that transaction.
//
// Until the commit, the copies need not be whole or belong together. Code that plans must
// therefore end, and not panic, whatever it finds in them.
//
// The zero Plan is empty.
type Plan struct {
	n     int
	stale bool // a witness has proved invalid
	few   [inlineDrafts]Draft
	more  []*[inlineDrafts]Draft
}

// inlineDrafts is room for removing a tower of eight levels, or rebalancing three of a tree.
const inlineDrafts = 16

func (p *Plan) at(i int) *Draft {
	if i < inlineDrafts {
		return &p.few[i]
	}
	return &p.more[i/inlineDrafts-1][i%inlineDrafts]
}

// Find returns p's Draft of a cell, or nil.
func (p *Plan) Find(node *core.Cell) *Draft {
	for i := range p.n {
		if d := p.at(i); d.Node == node {
			return d
		}
	}
	return nil
}

// Add returns a Draft of a cell that p has none of. If r is no longer valid, the Draft
// has no links and p will not commit.
func (p *Plan) Add(r Ref, s *Shape) *Draft {
	if p.n > 0 && p.n%inlineDrafts == 0 {
		p.more = append(p.more, new([inlineDrafts]Draft))
	}
	d := p.at(p.n)
	p.n++
	d.Ref, d.shape = r, s
	if s.peek(&d.Links, r.Payload()); !p.Require(r.Valid()) {
		d.Links = Links{}
	}
	return d
}

// Require makes p fail to commit unless valid is true, and returns valid.
func (p *Plan) Require(valid bool) bool {
	p.stale = p.stale || !valid
	return valid
}

// shortDrafts is how many cells a short transaction has room for besides the Root.
const shortDrafts = core.MaxShort - 1

// Commit carries out p and adds delta to the length, if all that p read, and c's generation,
// are still current. For a direct call it uses the smallest transaction that has room.
func (c *Cursor) Commit(p *Plan, delta int) (ok bool) {
	switch {
	case p.stale:
		return false
	case !c.Tx.Direct():
		if ok = p.keep(c.Tx); ok {
			c.store(c.Tx, p, delta)
		}
		return ok
	case p.n <= shortDrafts:
		return c.commitShort(p, delta)
	}
	core.Run(func(tx core.Tx) {
		if ok = c.root.reopen(tx) && p.reopen(tx); ok {
			c.store(tx, p, delta)
		}
	})
	return ok
}

// keep follows the opening of p's cells in tx.
func (p *Plan) keep(tx core.Tx) bool {
	for i := range p.n {
		d := p.at(i)
		if !d.Valid() {
			return false
		}
		tx.Record(d.Witness, core.Anything)
	}
	return true
}

// reopen keeps a cell, and reports whether tx sees it as a direct call did.
func (r *Ref) reopen(tx core.Tx) bool { return tx.Read(r.Node) == r.Witness }

func (p *Plan) reopen(tx core.Tx) bool {
	for i := range p.n {
		if !p.at(i).reopen(tx) {
			return false
		}
	}
	return true
}

// store carries out p in a transaction that has kept its cells.
func (c *Cursor) store(tx core.Tx, p *Plan, delta int) {
	for i := range p.n {
		switch d := p.at(i); d.use {
		case write:
			d.shape.setLater(tx, &d.Ref, &d.Links)
		case retire:
			tx.Retire(d.Node)
		}
	}
	c.count.Add(tx, delta)
}

func (c *Cursor) commitShort(p *Plan, delta int) bool {
	var s core.Short
	s.Keep(c.root.Witness)
	s.Add(&c.count, delta)
	for i := range p.n {
		d := &p.few[i]
		switch s.Keep(d.Witness); d.use {
		case write:
			s.Write(d.Node, d.shape.Layout, core.Anything)
		case retire:
			s.Write(d.Node, nil, core.Anything)
		}
	}
	return s.Try(func() {
		for i := range p.n {
			if d := &p.few[i]; d.use == write {
				d.shape.Set(d.Node, &d.Links)
			}
		}
	})
}

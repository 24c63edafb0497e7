package linked

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A use is what a Plan does with a cell.
type use uint8

const (
	read use = iota
	retire
	write
)

// A Draft is a Plan's copy of a cell's Links.
type Draft struct {
	node.Ref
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

// A Plan is a change of links worked out on copies. Every cell that it looks at becomes a witness.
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
func (p *Plan) Find(at *node.Cell) *Draft {
	for i := range p.n {
		if d := p.at(i); d.Node == at {
			return d
		}
	}
	return nil
}

// Add returns a Draft of a cell that p has none of. If r is no longer valid, the Draft
// has no links and p will not commit.
func (p *Plan) Add(r node.Ref, s *Shape) *Draft {
	if p.n > 0 && p.n%inlineDrafts == 0 {
		p.more = append(p.more, new([inlineDrafts]Draft))
	}
	d := p.at(p.n)
	p.n++
	d.Ref, d.shape = r, s
	s.peek(&d.Links, r.Payload())
	if !p.Require(r.Valid()) {
		d.Links = Links{}
	}
	return d
}

// Require makes p fail to commit unless valid is true, and returns valid.
func (p *Plan) Require(valid bool) bool {
	p.stale = p.stale || !valid
	return valid
}

// Commit carries out p and adds delta to the length, if all that p read, and c's generation,
// are still current.
func (c *Cursor) Commit(p *Plan, delta int) bool {
	// Keeping the root again also accounts for the nodes that c has opened since it last kept one.
	if p.stale || !c.Cursor.Keep(c.root) {
		return false
	}
	switch {
	case c.Joint != nil:
		return p.commit(c.Joint, &c.count, delta)
	case !c.Tx.Direct() || p.isShort():
		return c.commitIn(c.Tx, p, delta)
	}
	// Searching again would only make the same plan, and another node for it.
	var ok bool
	node.Run(func(tx node.Tx) { ok = c.commitIn(tx, p, delta) })
	return ok
}

// isShort reports whether p, and the witness of the root, fit a short transaction.
func (p *Plan) isShort() bool {
	edits := 0
	for i := range p.n {
		if p.at(i).use != read {
			edits++
		}
	}
	return node.FitsBatch(p.n+1, edits)
}

func (c *Cursor) commitIn(tx node.Tx, p *Plan, delta int) bool {
	var b node.Batch
	b.Tx = tx
	return b.Keep(c.root, node.AnyKey) && p.commit(&b, &c.count, delta)
}

func (p *Plan) commit(b *node.Batch, count *node.Counter, delta int) bool {
	for i := range p.n {
		if !b.Keep(p.at(i).Witness, node.AnyKey) {
			return false
		}
	}
	for i := range p.n {
		switch d := p.at(i); d.use {
		case write:
			b.Edit(d.Ref, d.shape.Layout, d.shape.edit, node.AnyKey, mem.Hide(mem.Ptr(&d.Links)), nil)
		case retire:
			b.Edit(d.Ref, nil, node.Edit{}, node.AnyKey, nil, nil)
		}
	}
	b.Add(count, delta)
	return b.Commit()
}

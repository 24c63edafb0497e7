package linked

import "github.com/go-tmds/stm/engine"

// A Ref is a Var and a view of it.
type Ref[T any] struct {
	Var  *engine.Var[T]
	View engine.View[T]
}

// Open returns v as tx sees it.
func Open[T any](tx engine.Tx, v *engine.Var[T]) Ref[T] { return Ref[T]{v, v.Open(tx)} }

// A use is what a Plan does with a Var.
type use uint8

const (
	read use = iota
	retire
	write
)

// A Draft is a Plan's copy of a Var's payload.
type Draft[T any] struct {
	Ref[T]
	Copy T // change it only through Edit
	use  use
}

// Edit returns d's copy, and has the Plan write it.
func (d *Draft[T]) Edit() *T {
	d.use = write
	return &d.Copy
}

// Retire has the Plan change the version of d's Var, if nothing else.
func (d *Draft[T]) Retire() { d.use = max(d.use, retire) }

// A Plan is a write worked out on copies, before it is known which kind of
// transaction it fits. Its Vars are all witnesses of that transaction.
//
// Each copy is whole, but until the commit they need not belong together. Code that
// plans must therefore end, and not panic, whatever it finds in them.
//
// The zero Plan is empty.
type Plan[T any] struct {
	n     int
	stale bool // a view has proved invalid
	few   [inlineDrafts]Draft[T]
	more  []*[inlineDrafts]Draft[T]
}

// inlineDrafts is room for a tower of nine levels, or for rebalancing three of a tree.
const inlineDrafts = 16

func (p *Plan[T]) at(i int) *Draft[T] {
	if i < inlineDrafts {
		return &p.few[i]
	}
	return &p.more[i/inlineDrafts-1][i%inlineDrafts]
}

// Read returns p's Draft of ref's Var, and makes one if there is none. If ref is no
// longer valid, a new Draft holds the zero T and p will not commit.
func (p *Plan[T]) Read(ref Ref[T]) *Draft[T] {
	for i := range p.n {
		if d := p.at(i); d.Var == ref.Var {
			p.Require(d.View == ref.View)
			return d
		}
	}
	if p.n > 0 && p.n%inlineDrafts == 0 {
		p.more = append(p.more, new([inlineDrafts]Draft[T]))
	}
	d := p.at(p.n)
	p.n++
	d.Ref, d.Copy = ref, engine.Peek(ref.View.Ptr())
	if !p.Require(ref.View.Valid()) {
		var zero T
		d.Copy = zero
	}
	return d
}

// Require makes p fail to commit unless valid is true, and returns valid.
func (p *Plan[T]) Require(valid bool) bool {
	p.stale = p.stale || !valid
	return valid
}

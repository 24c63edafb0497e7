package btree

import (
	"cmp"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Locate is that of mapop.Locator.
func (t *tree) Locate(key, value pointer, p *mapop.Place) bool {
	var c cursor
	if !c.findDirect(node.Tx{}, t, key, value) {
		return false
	}
	p.Guard, p.At, p.Found, p.Edit.Slot = c.root, c.leaf.Ref, c.found, uint16(c.leaf.index)
	if f := &c.gen.leaf; !f.keys.Boxed && !f.values.Boxed {
		p.Fits, p.Layout = mapop.Replace, f.layout
		p.Add(&c.gen.count, 0)
		if c.fits(mapop.Insert) {
			p.Fits |= mapop.Insert
		}
		if c.fits(mapop.Remove) {
			p.Fits |= mapop.Remove
		}
	}
	return true
}

// Edit implements mapop.Source. It leaves a split or a merge to a general transaction.
func (t *tree) Edit(p *mapop.Place, w *mapop.Write, b *node.Batch) bool {
	g := mem.Peek(&t.root.Value)
	if !p.Guard.Valid() {
		return false
	}
	// Whoever puts a node above the top one writes that, and so fails the commit.
	isTop := mem.Peek(&g.top.Value.node) == p.At.Node
	if !g.leaf.fits(w.Op, sizeAt(p.At.Payload()), isTop) {
		return false
	}
	var room entry
	var write node.Write
	g.describe(&write, p.At, int(p.Edit.Slot), w.Op, w.Key, w.Value, &room)
	return b.Write(&write)
}

// SameKey implements mapop.Source.
func (t *tree) SameKey(types mapop.Types, a, b pointer) bool { return t.compare(types, a, b) == 0 }

// compare orders two keys that are in no node.
func (t *tree) compare(types mapop.Types, a, b pointer) int {
	g := node.Load(node.Tx{}, &t.root)
	k, by := (*kind)(nil), t.custom
	if g != nil {
		k = g.kind
	} else {
		k = t.kindOf(types)
	}
	if f := &k.leaf; f.width != 0 {
		return cmp.Compare(bitsAt(a, f.width)^f.sign, bitsAt(b, f.width)^f.sign)
	}
	if by == nil {
		by = k.search
	}
	if k.leaf.keys.Boxed { // a searcher reads a large key through a pointer to it
		box := a
		a = mem.Hide(pointer(&box))
	}
	switch less, same, _ := by(node.Constant(), a, 0, 1, b); {
	case same:
		return 0
	case less == 1:
		return -1
	default:
		return +1
	}
}

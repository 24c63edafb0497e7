package mapop

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// VarEntry returns the Entry for the Var whose cell is c.
func VarEntry[T any](c *node.Cell) Entry[struct{}, T] {
	return Entry[struct{}, T]{source: (*varSource)(c), types: (*varTypes[T])(nil)}
}

// varTypes is the Types of a Var[T].
type varTypes[T any] struct{}

func (*varTypes[T]) Reflect() (key, value reflect.Type) { return nil, reflect.TypeFor[T]() }
func (*varTypes[T]) Equal(_, _ mem.Ptr) bool            { panic("tmds: a Var's entry is never compared by ==") }

// A varSource is a Var as a Source with one key, which is always present. Removing that stores the
// value that comes with the removal, which is zero.
type varSource node.Cell

func layoutOf(t Types) *node.Layout {
	_, value := t.Reflect()
	return node.LayoutOf(value)
}

func (v *varSource) Load(t Types, tx node.Tx, _, value mem.Ptr) bool {
	node.Search(tx, func(tx node.Tx) bool {
		c := tx.Cursor()
		at := c.Open((*node.Cell)(v))
		if value != nil {
			layoutOf(t).Peek(value, at.Payload())
		}
		return c.Keep(at.Witness)
	})
	return true
}

// Apply is only ever given a running transaction.
func (v *varSource) Apply(tx node.Tx, w *Write) (loaded, changed bool) {
	w.layout.Copy(tx.Modify((*node.Cell)(v), w.layout), w.Value)
	return true, true
}

func (v *varSource) Locate(t Types, _, value mem.Ptr, p *Place) bool {
	p.At, p.Found = node.RefTo((*node.Cell)(v).Witness()), true
	p.Fits, p.Layout = Replace, layoutOf(t)
	p.Layout.Peek(value, p.At.Payload())
	return p.At.Valid()
}

func (*varSource) Edit(p *Place, w *Write, b *node.Batch) bool {
	var write node.Write
	write.At = p.At
	write.Layout, write.Edit, write.X, write.Y = w.layout, node.Edit{}, nil, w.Value
	return b.Write(&write)
}

func (*varSource) SameKey(Types, mem.Ptr, mem.Ptr) bool { return true }

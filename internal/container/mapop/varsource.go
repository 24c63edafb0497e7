package mapop

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// VarEntry returns the Entry for the Var whose cell is c.
func VarEntry[T any](c *node.Cell) Entry[struct{}, T] {
	return Entry[struct{}, T]{in: (*varLocator[T])(c)}
}

// A varLocator is a Var[T] as a Locator. A nil one is its Types.
type varLocator[T any] node.Cell

func (v *varLocator[T]) Locate(_, value mem.Ptr, p *Place) bool {
	return (*varSource)(v).locate(reflect.TypeFor[T](), value, p)
}

func (v *varLocator[T]) Source() (Source, Types)          { return (*varSource)(v), (*varLocator[T])(nil) }
func (*varLocator[T]) Reflect() (key, value reflect.Type) { return nil, reflect.TypeFor[T]() }
func (*varLocator[T]) Equal(_, _ mem.Ptr) bool            { panic("tmds: a Var's entry is never compared by ==") }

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
	l := layoutOf(w.Types)
	l.Copy(tx.Modify((*node.Cell)(v), l), w.Value)
	return true, true
}

func (v *varSource) locate(t reflect.Type, value mem.Ptr, p *Place) bool {
	p.Guard, p.At, p.Found = node.Constant(), node.RefTo((*node.Cell)(v).Witness()), true
	p.Fits, p.Layout = Replace, node.LayoutOf(t)
	p.Layout.Peek(value, p.At.Payload())
	return p.At.Valid()
}

func (*varSource) Edit(p *Place, w *Write, b *node.Batch) bool {
	var write node.Write
	write.At = p.At
	write.Layout, write.Edit, write.X, write.Y = p.Layout, node.Edit{}, nil, w.Value
	return b.Write(&write)
}

func (*varSource) SameKey(Types, mem.Ptr, mem.Ptr) bool { return true }

package node

import (
	"reflect"
	"sync"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

type (
	// Cell is the metadata that comes directly before a node.
	Cell = cell.Cell
	// Witness is a cell and the version at which it was read.
	Witness = cell.Witness
	// Ref is a cell, and a witness of it or of the copy that a transaction sees.
	Ref = cell.Ref
	// Layout describes the payload of a kind of cell.
	Layout = cell.Layout
	// Edit is a small change to a payload.
	Edit = cell.Edit
	// WakeKey narrows a read or a write to part of a cell, for those who sleep on it.
	WakeKey = cell.WakeKey
)

// AnyKey matches every wake key.
const AnyKey = cell.AnyKey

// RefTo returns a Ref for a witness that a direct search has taken.
func RefTo(w Witness) Ref { return Ref{Node: w.Cell(), Witness: w} }

// An Applier makes an edit in a payload, with the operands x and y. It runs with the cell locked,
// so it only moves data. It must not read an operand that the edit does not have.
type Applier = func(payload mem.Ptr, e Edit, x, y mem.Ptr)

// NewLayout returns a layout for payloads of type t, whose edits have operands of the types x and y.
// Layouts are never freed: make one for each type.
//
// The pre-images of such a node are used again, so a witness is good only while its attempt runs.
func NewLayout(t, x, y reflect.Type, apply Applier) *Layout {
	l := cell.NewLayout(t)
	l.Editor, l.PreImages = cell.NewEditor(x, y, apply), new(sync.Pool)
	return l
}

// LayoutOf returns the layout for payloads of type t that are only replaced whole.
func LayoutOf(t reflect.Type) *Layout { return cell.LayoutOf(t) }

// New returns the cell that begins a new, zero value of type holder, and has called Init on it.
func New(holder reflect.Type) *Cell {
	c := cell.Allocate(holder)
	snapshot.Init(c)
	return c
}

// Init prepares a new cell that other goroutines will reach only through a later write. Without
// it, a long snapshot would keep every node that came and went.
func Init(c *Cell) { snapshot.Init(c) }

// constant is never written.
var constant Cell

// Constant returns a witness that is always valid. It is for passing data that is in no node to
// code which validates what it reads.
func Constant() Witness { return constant.Witness() }

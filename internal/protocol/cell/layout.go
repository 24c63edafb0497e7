package cell

import (
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// A Layout describes the payload of a kind of cell, so that the protocol can copy one without
// being compiled for its type. Layouts are never freed: make one for each type.
type Layout struct {
	mem.Type
	Editor

	Holder reflect.Type // a struct of a Cell and a payload
	ID     int          // small and dense, for use as an index
	TypeID uintptr      // of the payload's type

	// PreImages has the spare ones of package snapshot. If it is nil they are never used again, since
	// a witness of one may outlive its snapshot, as an engine.View can.
	PreImages *sync.Pool
}

// An Edit is a small change to a payload, such as storing one entry of a node. Its fields mean
// what the payload's Editor takes them to.
type Edit struct {
	Op, Tag uint8
	Slot    uint16
}

// An Editor carries out edits. An edit has up to two operands, X and Y, such as a key and a value.
type Editor struct {
	// Apply makes an edit. It runs with the cell locked, so it only moves data. It must not read
	// an operand that the edit does not have.
	Apply func(payload mem.Ptr, e Edit, x, y mem.Ptr)

	// A general transaction keeps the operands until its commit, in a payload of the layout
	// Operands: X first, and Y at YOffset.
	X, Y     mem.Type
	Operands *Layout
	YOffset  uintptr

	words bool // X and Y are 8 bytes each, with no pointer
}

// NewEditor returns an Editor for operands of the types x and y.
func NewEditor(x, y reflect.Type, apply func(payload mem.Ptr, e Edit, x, y mem.Ptr)) Editor {
	both := mem.Struct(x, y)
	e := Editor{Apply: apply, X: mem.Of(x), Y: mem.Of(y), Operands: LayoutOf(both), YOffset: both.Field(1).Offset}
	e.words = e.X.Size == 8 && e.Y.Size == 8 && !e.Operands.HasPointers()
	return e
}

var layoutIDs atomic.Int32

// NewLayout returns a new layout for payloads of type t, whose one edit replaces the payload
// by Y, in a short transaction. The caller may then set another Editor.
func NewLayout(t reflect.Type) *Layout {
	l := &Layout{
		Type:   mem.Of(t),
		Holder: mem.Struct(reflect.TypeFor[Cell](), t),
		ID:     int(layoutIDs.Add(1)),
		TypeID: mem.TypeID(t),
	}
	l.Y = l.Type
	l.Apply = func(payload mem.Ptr, _ Edit, _, y mem.Ptr) { l.Copy(payload, y) }
	return l
}

// layouts has the result of LayoutOf for each type. The cache spares most lookups the map, and
// each of its slots is written only once.
var (
	layouts     sync.Map
	layoutCache [1 << layoutCacheBits][2]atomic.Pointer[Layout]
)

const layoutCacheBits = 8

// LayoutOf returns the one Layout for payloads of type t that have no Editor of their own.
func LayoutOf(t reflect.Type) *Layout {
	id := mem.TypeID(t)
	ways := &layoutCache[uint64(id)*mem.Golden>>(64-layoutCacheBits)]
	for i := range ways {
		if l := ways[i].Load(); l != nil && l.TypeID == id {
			return l
		}
	}
	known, ok := layouts.Load(t)
	if !ok {
		known, _ = layouts.LoadOrStore(t, NewLayout(t))
	}
	l := known.(*Layout)
	for i := range ways {
		if ways[i].Load() == nil {
			ways[i].Store(l)
			break
		}
	}
	return l
}

package core

import (
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/raw"
)

// A Layout describes the payload of a kind of cell, so that the package can copy one
// without being compiled for its type. Layouts are never freed: make one for each type.
type Layout struct {
	raw.Type

	// For nodes that take an Edit, Apply carries one out. It runs with the cell locked, so
	// it only moves data. Operand is the layout of the edit's operand. If the edit has
	// none, operand must not be read.
	Apply   func(payload unsafe.Pointer, e Edit, operand unsafe.Pointer)
	Operand *Layout

	// Sparse says that a direct write changes little of the payload, so Lock does not fetch it.
	Sparse bool

	// Holder is a struct of a Cell and a payload.
	Holder reflect.Type

	image reflect.Type // a struct of an image and a payload
	id    int          // dense, to index a descriptor's spare buffers
	key   uintptr      // in layoutCache
	small bool         // a payload needs no buffer
}

// An Edit is a small change to a node. Its fields mean what the node's Layout takes them to.
type Edit struct {
	Op, Tag uint8
	Slot    uint16
}

var layoutIDs atomic.Int32

// NewLayout returns a layout for payloads of type t.
func NewLayout(t reflect.Type) *Layout {
	l := &Layout{
		Type:   raw.Of(t),
		Holder: raw.Struct(reflect.TypeFor[Cell](), t),
		image:  raw.Struct(reflect.TypeFor[image](), t),
		id:     int(layoutIDs.Add(1)),
		key:    typeAddress(t),
	}
	l.small = l.Size <= unsafe.Sizeof(small{}) && !l.HasPointers()
	return l
}

// New returns a new node with a zero payload, on which it has called Init.
func (l *Layout) New() *Cell {
	c := allocate(l.Holder)
	c.Init()
	return c
}

// layouts has the plain Layout of each type that has needed one. The cache spares most
// lookups the map, and is written only when a slot is first needed.
var (
	layouts     sync.Map
	layoutCache [1 << layoutCacheBits][2]atomic.Pointer[Layout]
)

const layoutCacheBits = 8

// LayoutOf returns the one Layout for payloads of type t that take no Edit.
func LayoutOf(t reflect.Type) *Layout {
	key := typeAddress(t)
	ways := &layoutCache[uint64(key)*golden>>(64-layoutCacheBits)]
	for i := range ways {
		if l := ways[i].Load(); l != nil && l.key == key {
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

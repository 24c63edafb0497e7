package linked

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// Each address below lies within a payload of the Shape or Format that it is computed by,
// and is used as the type that NewShape or NewFormat put there. A structure uses one Format
// for all the nodes of a generation, and a copy of a node has the layout of the original.

func word(payload unsafe.Pointer) *uint64 { return (*uint64)(payload) }

func link(payload unsafe.Pointer, i uintptr) **core.Cell {
	return (**core.Cell)(unsafe.Add(payload, unsafe.Offsetof(Links{}.To)+i*unsafe.Sizeof(payload)))
}

func (f *Format) entry(payload unsafe.Pointer) unsafe.Pointer { return unsafe.Add(payload, f.entryAt) }

func (f *Format) valueIn(entry unsafe.Pointer) unsafe.Pointer { return unsafe.Add(entry, f.valueAt) }

// Key returns the address of the key in the node that w shows.
func (f *Format) Key(w core.Witness) unsafe.Pointer { return f.entry(w.Payload()) }

// KeyOffset is where Key is in a payload.
func (f *Format) KeyOffset() uintptr { return f.entryAt }

// Word peeks at the Word of the cell that w shows.
func Word(w core.Witness) uint64 { return core.Peek(word(w.Payload())) }

// Link peeks at a link, which the cell that w shows must have.
func Link(w core.Witness, i uintptr) *core.Cell { return core.Peek(link(w.Payload(), i)) }

func (s *Shape) peek(l *Links, payload unsafe.Pointer) {
	l.Word, l.To[0] = core.Peek(word(payload)), core.Peek(link(payload, 0))
	if s.edit.Slot == 2 {
		l.To[1] = core.Peek(link(payload, 1))
	}
}

// Set gives l to a cell that is new or locked.
func (s *Shape) Set(c *core.Cell, l *Links) { applyLinks(c.Payload(), s.edit, unsafe.Pointer(l)) }

// applyLinks carries out a Shape's Edit, whose Slot is the number of links.
func applyLinks(payload unsafe.Pointer, e core.Edit, operand unsafe.Pointer) {
	l := (*Links)(operand)
	*word(payload), *link(payload, 0) = l.Word, l.To[0]
	if e.Slot == 2 {
		*link(payload, 1) = l.To[1]
	}
}

// setLater is Set at the commit of tx, which has kept r.
func (s *Shape) setLater(tx core.Tx, r *Ref, l *Links) {
	if r.Private() {
		applyLinks(tx.Modify(r.Node, s.Layout), s.edit, unsafe.Pointer(l))
	} else {
		*(*Links)(tx.Defer(r.Witness, s.Layout, s.edit, core.Anything)) = *l
	}
}

// peekWord and putWord copy a value for which isWord holds. It need not be aligned.
func peekWord(dst, src unsafe.Pointer) { *(*[8]byte)(dst) = core.Peek((*[8]byte)(src)) }

//go:norace
func putWord(dst, src unsafe.Pointer) { *(*[8]byte)(dst) = *(*[8]byte)(src) }

// generationAt returns the payload of a Root, or of a copy of one.
func generationAt(payload unsafe.Pointer) **Generation { return (**Generation)(payload) }

// New returns the cell that begins a new value of type holder, and has called its Init.
func New(holder reflect.Type) *core.Cell {
	c := (*core.Cell)(reflect.New(holder).UnsafePointer())
	c.Init()
	return c
}

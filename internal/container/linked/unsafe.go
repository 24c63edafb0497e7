package linked

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Each address below lies within a payload of the Shape or Format that it is computed by,
// and is used as the type that NewShape or NewFormat put there. A structure uses one Format
// for all the nodes of a generation, and a copy of a node has the layout of the original.

func word(payload mem.Ptr) *uint64 { return (*uint64)(payload) }

func link(payload mem.Ptr, i uintptr) **node.Cell {
	return (**node.Cell)(unsafe.Add(payload, unsafe.Offsetof(Links{}.To)+i*unsafe.Sizeof(payload)))
}

func (f *Format) entry(payload mem.Ptr) mem.Ptr { return unsafe.Add(payload, f.entryAt) }

func (f *Format) valueIn(entry mem.Ptr) mem.Ptr { return unsafe.Add(entry, f.valueAt) }

// Key returns the address of the key in the node that w shows.
func (f *Format) Key(w node.Witness) mem.Ptr { return f.entry(w.Payload()) }

// KeyOffset is where Key is in a payload.
func (f *Format) KeyOffset() uintptr { return f.entryAt }

// Word peeks at the Word of the cell that w shows.
func Word(w node.Witness) uint64 { return mem.Peek(word(w.Payload())) }

// Link peeks at a link, which the cell that w shows must have.
func Link(w node.Witness, i uintptr) *node.Cell { return mem.Peek(link(w.Payload(), i)) }

func (s *Shape) peek(l *Links, payload mem.Ptr) {
	l.Word, l.To[0] = mem.Peek(word(payload)), mem.Peek(link(payload, 0))
	if s.edit.Slot == 2 {
		l.To[1] = mem.Peek(link(payload, 1))
	}
}

// Set gives l to a cell that is new or locked.
func (s *Shape) Set(c *node.Cell, l *Links) { applyLinks(c.Payload(), s.edit, unsafe.Pointer(l), nil) }

// applyLinks carries out a Shape's Edit, whose Slot is the number of links.
func applyLinks(payload mem.Ptr, e node.Edit, operand, _ mem.Ptr) {
	l := (*Links)(operand)
	*word(payload), *link(payload, 0) = l.Word, l.To[0]
	if e.Slot == 2 {
		*link(payload, 1) = l.To[1]
	}
}

// peekWord and putWord copy a value for which isWord holds. It need not be aligned.
func peekWord(dst, src mem.Ptr) { *(*[8]byte)(dst) = mem.Peek((*[8]byte)(src)) }

//go:norace
func putWord(dst, src mem.Ptr) { *(*[8]byte)(dst) = *(*[8]byte)(src) }

// peekString reads a key of kind text.
func peekString(key mem.Ptr) string { return mem.Peek((*string)(key)) }

package deque

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Every change to a chunk is a node.Edit with one of these as its Op, and a side as its Tag.
// Its operands, where it needs them, are a header and an element.
const (
	opPush = 1 << iota
	opPop
	opSet // replaces the element in the Slot

	// opHeader, alone or with another, first replaces the header.
	opHeader
)

func edit(op uint8, s side) node.Edit { return node.Edit{Op: op, Tag: uint8(s)} }

// apply is the node.Applier of chunks.
func (k *kind) apply(payload ref, e node.Edit, newHeader, v ref) {
	h := headerAt(payload)
	if e.Op&opHeader != 0 {
		*h = *headerAt(newHeader)
	}
	switch {
	case e.Op&opPush != 0:
		k.elem.Copy(k.place(payload, k.slot(h.grow(side(e.Tag)))), v)
	case e.Op&opPop != 0:
		position := h.shrink(side(e.Tag))
		if k.elem.HasPointers() {
			k.elem.Clear(k.place(payload, k.slot(position)))
		}
	case e.Op&opSet != 0:
		k.elem.Copy(k.place(payload, e.Slot), v)
	}
}

// applier returns apply, with the commonest edits written out if k has word set.
//
//go:noinline
func (k *kind) applier() node.Applier {
	if !k.word {
		return k.apply
	}
	return func(payload ref, e node.Edit, newHeader, v ref) {
		switch e.Op {
		case opPush:
			*k.wordAt(payload, headerAt(payload).grow(side(e.Tag))) = *wordOf(v)
		case opPop:
			headerAt(payload).shrink(side(e.Tag))
		default:
			k.apply(payload, e, newHeader, v)
		}
	}
}

// write makes tx, which is running, apply e to o's chunk, with the header that o has now and the
// element v, if any. tx has kept o, and not written the chunk since.
func (k *kind) write(tx node.Tx, o *opened, e node.Edit, v ref) {
	var newHeader ref
	if e.Op&opHeader != 0 {
		newHeader = mem.Hide(ref(&o.header))
	}
	var w node.Write
	w.At = o.Ref
	w.Layout, w.Edit, w.X, w.Y = k.chunk, e, newHeader, mem.Lend(v)
	tx.Write(&w)
}

func (k *kind) writeHeader(tx node.Tx, o *opened) { k.write(tx, o, node.Edit{Op: opHeader}, nil) }

// newChunk returns a chunk with the header h, to which v has been pushed at s.
func (k *kind) newChunk(h header, s side, v ref) *node.Cell {
	cell := node.New(k.chunk.Holder)
	*headerAt(cell.Payload()) = h
	k.apply(cell.Payload(), edit(opPush, s), nil, v)
	return cell
}

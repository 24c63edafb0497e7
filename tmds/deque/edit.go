package deque

import "github.com/go-tmds/stm/internal/protocol/core"

// Every change to a chunk is a core.Edit with one of these as its Op, and a side as its Tag.
// Its operand, if it needs one, is a header and an element.
const (
	opPush = 1 << iota
	opPop
	opSet // replaces the element in the Slot

	// opHeader, alone or with another, first replaces the header.
	opHeader
)

func edit(op uint8, s side) core.Edit { return core.Edit{Op: op, Tag: uint8(s)} }

// apply makes an edit, but for opHeader. It copies the element from v or, unless v is nil, to v.
func (k *kind) apply(payload ref, e core.Edit, v ref) {
	switch h := headerAt(payload); {
	case e.Op&opPush != 0:
		k.elem.Copy(k.place(payload, k.slot(h.grow(side(e.Tag)))), v)
	case e.Op&opPop != 0:
		place := k.place(payload, k.slot(h.shrink(side(e.Tag))))
		if v != nil {
			k.elem.Copy(v, place)
		}
		if k.elem.HasPointers() {
			k.elem.Clear(place)
		}
	case e.Op&opSet != 0:
		k.elem.Copy(k.place(payload, e.Slot), v)
	}
}

func (k *kind) applyDeferred(payload ref, e core.Edit, operand ref) {
	if e.Op&opHeader != 0 {
		*headerAt(payload) = *headerAt(operand)
	}
	var v ref
	if e.Op&(opPush|opSet) != 0 {
		v = k.place(operand, 0)
	}
	k.apply(payload, e, v)
}

// write makes tx apply e to o's chunk, with the header that o has now and the element v, if
// any. tx has kept o, and not written the chunk since. Only a second write to a chunk copies it.
func (k *kind) write(tx core.Tx, o *opened, e core.Edit, v ref) {
	if o.view.Private() {
		payload := tx.Modify(o.cell, k.chunk)
		*headerAt(payload) = o.header
		k.apply(payload, e, v)
		return
	}
	if e.Op == opPop {
		tx.Note(o.view, k.chunk, e, core.Anything)
		return
	}
	operand := tx.Defer(o.view, k.chunk, e, core.Anything)
	if e.Op&opHeader != 0 {
		*headerAt(operand) = o.header
	}
	if v != nil {
		k.elem.Copy(k.place(operand, 0), v)
	}
}

func (k *kind) writeHeader(tx core.Tx, o *opened) { k.write(tx, o, core.Edit{Op: opHeader}, nil) }

// newChunk returns a chunk with the header h, to which v has been pushed at s.
func (k *kind) newChunk(h header, s side, v ref) *core.Cell {
	cell := k.chunk.New()
	*headerAt(cell.Payload()) = h
	k.apply(cell.Payload(), edit(opPush, s), v)
	return cell
}

package txn

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// An attempt's first write to a node is usually its last, and small. So it is only noted, as an
// edit, and made in place at the commit. The attempt takes a private copy of the node when it opens
// the node again, or changes its shape.

// entry returns the attempt's entry for c, new or old, ready to be changed.
func (d *desc) entry(c *cell.Cell, key cell.WakeKey) (*cell.Write, *change) {
	ws := &d.writes
	ws.edits++
	d.fingers.of(c).root = 0 // in case c is a root
	i := ws.position(c)
	if i < 0 {
		if ws.full() {
			ws.resize(2 * len(ws.list))
		}
		ws.filter |= 1 << cell.FilterBit(c)
		w, ch := ws.add(c, ws.head(c))
		w.Layout, w.Key, ch.kind, ch.arg, ch.part = nil, key, versionOnly, 0, d.nest.part
		return w, ch
	}
	w, ch := &ws.list[i], &ws.changes[i]
	if ch.part < d.nest.part {
		d.backUp(i)
	}
	if w.Key != key && w.Key != cell.AnyKey {
		ws.addKey(w, ch, key)
	}
	return w, ch
}

// Edits returns a number that changes whenever tx writes or undoes a write. For the zero Tx it is 0.
func (tx Tx) Edits() uint64 {
	if tx.d == nil {
		return 0
	}
	return tx.live().writes.edits
}

// Edit adds x to tx's write set, with a copy of its operands. tx has kept x.At, and has not changed
// that cell since. The cell is not the root of a structure whose searches tx adopts.
func (tx Tx) Edit(x *short.One) {
	if x.Delta != 0 {
		tx.Add(x.Count, x.Delta)
	}
	if cell.IsCopy(x.At.Witness) {
		x.Layout.Apply(tx.Modify(x.At.Node, x.Layout, x.Key), x.Edit, x.X, x.Y)
		return
	}
	ws, c, l := &tx.d.writes, x.At.Node, x.Layout
	var w *cell.Write
	var ch *change
	if head := ws.head(c); *head == 0 && !ws.full() { // the usual case of entry, without the call
		ws.edits++
		ws.filter |= 1 << cell.FilterBit(c)
		w, ch = ws.add(c, head)
		w.Key, ch.part = x.Key, tx.d.nest.part
	} else {
		w, ch = tx.d.entry(c, x.Key)
	}
	w.Layout, ch.kind, ch.edit, ch.arg = l, edited, x.Edit, cell.Version(x.At.Witness)
	switch {
	case l.CopyWords(mem.Ptr(&ch.small), x.X, x.Y):
	case x.X == nil && x.Y == nil:
		ch.kind = bare
	default:
		if !fitsSmall(l.Operands) {
			ch.buffer = ws.spares.get(l.Operands)
		}
		l.CopyOperands(ch.data(), x.X, x.Y)
	}
}

// privateCopy returns the attempt's copy of the cell at position i, whose payload it changes.
func (d *desc) privateCopy(i int) *cell.Cell {
	w, ch := &d.writes.list[i], &d.writes.changes[i]
	var private *cell.Cell
	switch ch.kind {
	case copied:
		return ch.buffer
	case stored:
		private = d.writes.spares.get(w.Layout)
	default:
		private = d.mustCopy(cell.WitnessAt(w.Cell, ch.arg), w.Layout)
	}
	ch.applyTo(private, w.Layout)
	d.writes.free(ch, w.Layout)
	ch.kind, ch.buffer = copied, private
	return private
}

// mustCopy is copyOf for a witness that the attempt has kept. It unwinds the attempt if that has changed.
func (d *desc) mustCopy(w cell.Witness, l *cell.Layout) *cell.Cell {
	for {
		if private := d.copyOf(w, l); private != nil {
			return private
		}
		if cell.Changed(w) {
			d.foundChanged(w)
			d.unwind(conflicted)
		}
	}
}

// copyOf returns a buffer with the payload that w shows, or nil if w is no longer valid.
func (d *desc) copyOf(w cell.Witness, l *cell.Layout) *cell.Cell {
	private := d.writes.spares.get(l)
	l.Peek(private.Payload(), w.Payload())
	if !w.Valid() {
		d.writes.spares.put(l, private)
		return nil
	}
	return private
}

// Modify returns tx's private copy of c's payload, and keeps a witness of the original: the copy
// itself proves nothing. The change concerns only the readers of key.
func (tx Tx) Modify(c *cell.Cell, l *cell.Layout, key cell.WakeKey) mem.Ptr {
	d := tx.writable()
	for {
		w := tx.Open(c)
		if cell.IsCopy(w) {
			_, ch := d.entry(c, key)
			return ch.buffer.Payload()
		}
		cell.Prefetch(c, l)
		if private := d.copyOf(w, l); private != nil {
			d.record(w, key)
			write, ch := d.entry(c, key)
			write.Layout, ch.kind, ch.buffer = l, copied, private
			return private.Payload()
		}
	}
}

// fewWrites is as many as a transaction makes that is unlikely to read one back, which takes a buffer.
const fewWrites = 32

// Replace returns room for a new payload of c, which is of type t. The caller fills it in before tx
// writes again. Replace reads nothing.
func (tx Tx) Replace(c *cell.Cell, t reflect.Type) mem.Ptr {
	d := tx.writable()
	d.countOperation()
	ws := &d.writes
	l := ws.lastLayout
	if l.TypeID != mem.TypeID(t) {
		l = cell.LayoutOf(t)
		ws.lastLayout = l
	}
	w, ch := d.entry(c, cell.AnyKey)
	switch {
	case ch.buffer == nil && fitsSmall(l) && len(ws.list) <= fewWrites:
		w.Layout, ch.kind = l, stored
	case ch.kind != copied:
		ws.free(ch, w.Layout)
		w.Layout, ch.kind, ch.buffer = l, copied, ws.spares.get(l)
	}
	return ch.data()
}

// Retire makes tx change c's version, which fails c's witnesses and wakes its sleepers.
func (tx Tx) Retire(c *cell.Cell) { tx.writable().entry(c, cell.AnyKey) }

package core

import "unsafe"

// An attempt's first write to a node is usually its last, and small. So it is only noted,
// as an Edit, and carried out in place at commit. The node is copied when the attempt
// opens it again, or changes its shape.

// entry returns the attempt's entry for c, new or old, ready to be changed.
func (d *desc) entry(c *Cell, topic Topic) *write {
	ws := &d.writes
	ws.edits++
	d.finger(c).root = 0 // in case c is a root, which takes no Edit
	head := ws.head(c)
	if *head != 0 || ws.full() {
		if i := ws.position(c); i >= 0 {
			return d.reenter(i, topic)
		}
		if ws.full() {
			ws.resize(2 * len(ws.list))
			head = ws.head(c)
		}
	}
	w := ws.add(c, head)
	w.part, w.topic, w.kind, w.layout, w.arg = d.nest.part, topic, versionOnly, nil, 0
	return w
}

// reenter is entry for the cell at position i.
func (d *desc) reenter(i int, topic Topic) *write {
	ws := &d.writes
	w := &ws.list[i]
	if w.part < d.nest.part {
		d.backUp(i)
	}
	if w.topic != topic && w.topic != Anything {
		ws.addTopic(w, topic)
	}
	return w
}

// maxTopics bounds the search in addTopic. More keys than that hardly share a node.
const maxTopics = 64

func (ws *writeSet) addTopic(w *write, topic Topic) {
	n := 0
	for i := w.others; i != 0; i = ws.topics[i-1].next {
		if n++; ws.topics[i-1].topic == topic {
			return
		}
	}
	if topic == Anything || n == maxTopics {
		w.topic = Anything
		return
	}
	ws.topics = append(ws.topics, otherTopic{topic, w.others})
	w.others = uint32(len(ws.topics))
}

// Edits returns a number that changes whenever tx writes or undoes a write.
func (tx Tx) Edits() uint64 {
	if tx.d == nil {
		return 0
	}
	return tx.live().writes.edits
}

// privateCopy returns the attempt's copy of the cell of w, whose payload it changes.
func (d *desc) privateCopy(w *write) *Cell {
	if w.kind == stored {
		private := d.writes.spares.get(w.layout)
		w.apply(private)
		w.kind, w.buffer = copied, private
	}
	if w.kind == copied {
		return w.buffer
	}
	planned := Witness{w.cell, w.arg}
	for {
		if private := d.copyOf(planned, w.layout); private != nil {
			w.apply(private)
			d.writes.free(w)
			w.kind, w.buffer = copied, private
			return private
		}
		if w.cell.settled() != planned.version {
			d.foundChanged(planned)
			d.unwind(conflicted)
		}
	}
}

// copyOf returns a buffer with the payload that w shows, or nil if w is no longer valid.
func (d *desc) copyOf(w Witness, l *Layout) *Cell {
	private := d.writes.spares.get(l)
	if l.Peek(private.Payload(), w.Payload()); !w.Valid() {
		d.writes.spares.put(l, private)
		return nil
	}
	return private
}

// Modify returns tx's private copy of c's payload, and leaves a witness of the original.
func (tx Tx) Modify(c *Cell, l *Layout) unsafe.Pointer { return tx.ModifyFor(c, l, Anything) }

// ModifyFor is Modify for a change that concerns only the readers of one topic.
func (tx Tx) ModifyFor(c *Cell, l *Layout, topic Topic) unsafe.Pointer {
	for d := tx.writable(); ; {
		w := tx.Open(c)
		if w.version == frozen {
			return d.entry(c, topic).buffer.Payload()
		}
		c.prefetch(l.Size)
		if private := d.copyOf(w, l); private != nil {
			d.record(w, topic)
			e := d.entry(c, topic)
			e.kind, e.layout, e.buffer = copied, l, private
			return private.Payload()
		}
	}
}

// Overwrite is Modify for a caller that replaces the whole payload, before tx writes
// again. It reads nothing.
func (tx Tx) Overwrite(c *Cell, l *Layout) unsafe.Pointer { return tx.writable().overwrite(c, l) }

// fewWrites is as many as a transaction makes that is unlikely to read one back, which takes a buffer.
const fewWrites = 32

func (d *desc) overwrite(c *Cell, l *Layout) unsafe.Pointer {
	w := d.entry(c, Anything)
	switch {
	case w.buffer == nil && l.small && len(d.writes.list) <= fewWrites:
		w.kind, w.layout = stored, l
	case w.kind != copied:
		d.writes.free(w)
		w.kind, w.layout, w.buffer = copied, l, d.writes.spares.get(l)
	}
	return w.operand()
}

// Retire makes tx change c's version, which fails c's witnesses and wakes its sleepers.
func (tx Tx) Retire(c *Cell) { tx.RetireFor(c, Anything) }

// RetireFor is Retire that wakes only those who sleep on one topic.
func (tx Tx) RetireFor(c *Cell, topic Topic) { tx.writable().entry(c, topic) }

// Private reports whether w shows a copy that nobody else writes. In a transaction that
// may write, that is its own, and [Tx.Defer] does not apply.
func (w Witness) Private() bool { return w.version == frozen }

// Defer makes tx apply e to a node at commit. The edit was planned on w, which tx has kept, which
// is not Private, and whose payload tx has not changed since. Defer returns room for l's
// operand, all of which the caller fills in before tx writes again.
func (tx Tx) Defer(w Witness, l *Layout, e Edit, topic Topic) (operand unsafe.Pointer) {
	d := tx.d
	ws := &d.writes
	head := ws.head(w.cell)
	if *head != 0 || ws.full() {
		return ws.equip(d.note(w, l, e, topic))
	}
	x := ws.add(w.cell, head) // note and equip, without their calls
	x.layout, x.part, x.topic, x.kind, x.edit, x.arg = l, d.nest.part, topic, edited, e, w.version
	if ws.edits++; l.Operand.small {
		return unsafe.Pointer(&x.small)
	}
	return ws.equip(x)
}

// Note is Defer for an edit that has no operand.
func (tx Tx) Note(w Witness, l *Layout, e Edit, topic Topic) { tx.d.note(w, l, e, topic) }

func (d *desc) note(w Witness, l *Layout, e Edit, topic Topic) *write {
	x := d.entry(w.cell, topic)
	x.kind, x.layout, x.edit, x.arg = edited, l, e, w.version
	return x
}

// equip returns room for the operand of x.
func (ws *writeSet) equip(x *write) unsafe.Pointer {
	if !x.layout.Operand.small {
		x.buffer = ws.spares.get(x.layout.Operand)
	}
	return x.operand()
}

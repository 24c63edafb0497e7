package core

// A shadow is a buffered change to a cell's payload.
type shadow interface {
	imager
	apply()        // makes the change; the cell is locked
	clone() shadow // returns an independent copy
	free()         // returns the shadow to its pool
}

// A varShadow is a private copy of a Var.
type varShadow struct {
	target *cell
	copy   *cell   // frozen
	size   uintptr // of either Var
	pool   *varPool
}

func (s *varShadow) image(c *cell) *image { return s.pool.layout.image(c) }
func (s *varShadow) apply()               { s.pool.layout.assign(s.target, s.copy) }

func (s *varShadow) clone() shadow {
	c := s.pool.shadow(s.target)
	s.pool.layout.assign(c.copy, s.copy)
	return c
}

func (s *varShadow) free() {
	s.target = nil
	s.pool.layout.wipe(s.copy)
	s.pool.put(s, sizeOf[varShadow]()+s.size)
}

// entry returns the attempt's entry for c, new or old, ready to be changed.
func (tx Tx) entry(c *cell) *write[shadow] {
	d := tx.writable()
	ws := &d.writes
	ws.edits++
	if ws.mayHave(c) {
		if i := ws.position(c); i >= 0 {
			if ws.list[i].part < d.nest.part {
				d.backUp(i)
			}
			return &ws.list[i]
		}
	}
	return ws.add(write[shadow]{cell: c, part: d.nest.part})
}

// Edits returns a number that changes whenever tx writes or undoes a write.
func (tx Tx) Edits() uint64 {
	if tx.d == nil {
		return 0
	}
	return tx.live().writes.edits
}

// modify returns tx's private copy of c's Var, and leaves a witness of the original.
func (tx Tx) modify(c *cell, l layout) *cell {
	for {
		w := tx.open(c)
		if w.version == frozen {
			return tx.entry(c).payload.(*varShadow).copy
		}
		if w.Keep(tx) {
			if private := tx.modifyKept(w, l); private != nil {
				return private
			}
		}
	}
}

// modifyKept is modify through a witness of the shared Var that tx has just kept. It
// returns nil if that is no longer valid.
func (tx Tx) modifyKept(w Witness, l layout) *cell {
	s := tx.writable().writes.poolOf(l).shadow(w.cell)
	w.cell.prefetch(s.size)
	if l.peek(s.copy, w.cell); !w.Valid() {
		s.free()
		return nil
	}
	tx.entry(w.cell).payload = s
	return s.copy
}

// overwrite is modify for a caller that replaces the whole payload. It reads nothing.
func (tx Tx) overwrite(c *cell, l layout) *cell {
	w := tx.entry(c)
	if w.payload == nil {
		w.payload = tx.d.writes.poolOf(l).shadow(c)
	}
	return w.payload.(*varShadow).copy
}

package core

// A shadow is a buffered change to a cell's payload.
type shadow interface {
	imager
	apply()        // makes the change; the cell is locked
	clone() shadow // returns an independent copy
	free()         // returns the shadow to its pool
}

// A varShadow is a private copy of a Var.
type varShadow[T any] struct {
	target *Var[T]
	pool   *pool[varShadow[T]]
	copy   Var[T] // frozen
}

func newVarShadow[T any](p *pool[varShadow[T]], target *Var[T]) *varShadow[T] {
	s := p.get()
	if s.pool == nil {
		s.pool = p
		s.copy.cell.word.Store(frozen)
	}
	s.target = target
	return s
}

func (s *varShadow[T]) image() *image { return s.target.image() }
func (s *varShadow[T]) apply()        { s.target.value = s.copy.value }

func (s *varShadow[T]) clone() shadow {
	c := newVarShadow(s.pool, s.target)
	c.copy.value = s.copy.value
	return c
}

func (s *varShadow[T]) free() {
	var zero T
	s.target, s.copy.value = nil, zero
	s.pool.put(s)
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

// Modify returns tx's private copy of v's payload, and leaves a witness of the original.
func (v *Var[T]) Modify(tx Tx) *T {
	for {
		view := v.Open(tx)
		if view.version == frozen {
			return &tx.entry(&v.cell).payload.(*varShadow[T]).copy.value
		}
		if Witness(view).Keep(tx) {
			if p := ModifyKept(tx, view); p != nil {
				return p
			}
		}
	}
}

// ModifyKept is Modify through a view of the shared Var that tx has just kept. It returns
// nil if the view is no longer valid.
func ModifyKept[T any](tx Tx, view View[T]) *T {
	v := varOf[T](view.cell)
	v.cell.prefetch(sizeOf[Var[T]]())
	s := newVarShadow(poolOf[varShadow[T]](&tx.writable().writes), v)
	if peekInto(&s.copy.value, &v.value); !Witness(view).Valid() {
		s.free()
		return nil
	}
	tx.entry(&v.cell).payload = s
	return &s.copy.value
}

// Store makes tx replace v's payload, whatever it is by then.
func (v *Var[T]) Store(tx Tx, x T) {
	w := tx.entry(&v.cell)
	if w.payload == nil {
		w.payload = newVarShadow(poolOf[varShadow[T]](&tx.d.writes), v)
	}
	w.payload.(*varShadow[T]).copy.value = x
}

// Retire makes tx change v's version, which fails v's witnesses and wakes its sleepers.
func (v *Var[T]) Retire(tx Tx) { tx.entry(&v.cell) }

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

// A writeSet is what an attempt will write at commit: one entry a cell.
type writeSet struct {
	list   []write[shadow]
	filter uint64        // a bit for each cell that has been in list, by hash
	index  map[*cell]int // positions in list, once that is too long to scan
	edits  uint64        // see Tx.Edits
	pools  []any         // a *pool[S] for each type of shadow seen lately
}

// scanLimit is the longest write set that is faster to scan than to index.
const scanLimit = 32

func filterBit(c *cell) uint64 { return 1 << (c.hash() >> 58) }

func (ws *writeSet) mayHave(c *cell) bool { return ws.filter&filterBit(c) != 0 }

func (ws *writeSet) position(c *cell) int {
	if ws.index != nil {
		if i, ok := ws.index[c]; ok {
			return i
		}
		return -1
	}
	for i := range ws.list {
		if ws.list[i].cell == c {
			return i
		}
	}
	return -1
}

// has reports whether c is written. Unlike find, it still works once commit has
// reordered the list.
func (ws *writeSet) has(c *cell) bool { return ws.position(c) >= 0 }

func (ws *writeSet) find(c *cell) *write[shadow] {
	if i := ws.position(c); i >= 0 {
		return &ws.list[i]
	}
	return nil
}

func (ws *writeSet) add(w write[shadow]) *write[shadow] {
	ws.filter |= filterBit(w.cell)
	ws.list = append(ws.list, w)
	last := len(ws.list) - 1
	if ws.index != nil {
		ws.index[w.cell] = last
	} else if last == scanLimit {
		ws.index = make(map[*cell]int, 8*scanLimit)
		for i := range ws.list {
			ws.index[ws.list[i].cell] = i
		}
	}
	return &ws.list[last]
}

// truncate drops the entries from position n on.
func (ws *writeSet) truncate(n int) {
	for i := n; i < len(ws.list); i++ {
		w := &ws.list[i]
		if w.payload != nil {
			w.payload.free()
		}
		if ws.index != nil {
			delete(ws.index, w.cell)
		}
		*w = write[shadow]{}
	}
	ws.list = ws.list[:n]
}

func (ws *writeSet) reset() {
	if ws.filter == 0 {
		return
	}
	ws.filter, ws.index = 0, nil
	ws.truncate(0)
	if cap(ws.list) > keptEntries {
		ws.list = nil
	}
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
		s := newVarShadow(poolOf[varShadow[T]](&tx.live().writes), v)
		peekInto(&s.copy.value, &v.value)
		if Witness(view).Keep(tx) {
			tx.entry(&v.cell).payload = s
			return &s.copy.value
		}
		s.free()
	}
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

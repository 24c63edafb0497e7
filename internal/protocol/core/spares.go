package core

// spares are one descriptor's idle buffers, by the id of their layout. They hold no pointers.
type spares [][]*Cell

// spareBytes bounds the buffers of one layout that a descriptor keeps.
const spareBytes = 1 << 20

// get returns a frozen cell, whose payload the caller overwrites.
func (s *spares) get(l *Layout) *Cell {
	if l.id < len(*s) {
		if idle := &(*s)[l.id]; len(*idle) > 0 {
			last := len(*idle) - 1
			c := (*idle)[last]
			*idle = (*idle)[:last]
			return c
		}
	}
	return s.make(l)
}

func (s *spares) make(l *Layout) *Cell {
	for len(*s) <= l.id {
		*s = append(*s, nil)
	}
	c := allocate(l.Holder)
	c.word.Store(frozen)
	return c
}

func (s spares) put(l *Layout, c *Cell) {
	if l.HasPointers() {
		l.Clear(c.Payload())
	}
	const overhead = 24 // the Cell, and the pointer to it
	if idle := &s[l.id]; uintptr(len(*idle))*(l.Size+overhead) < spareBytes {
		*idle = append(*idle, c)
	}
}

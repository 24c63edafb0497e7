package txn

import "github.com/go-tmds/stm/internal/protocol/cell"

// spares are one descriptor's idle buffers, by the ID of their layout. They hold no pointers.
type spares [][]*cell.Cell

// spareBytes bounds the buffers of one layout that a descriptor keeps.
const spareBytes = 1 << 20

// get returns a frozen cell, whose payload the caller overwrites.
func (s *spares) get(l *cell.Layout) *cell.Cell {
	if l.ID < len(*s) {
		if idle := &(*s)[l.ID]; len(*idle) > 0 {
			last := len(*idle) - 1
			c := (*idle)[last]
			*idle = (*idle)[:last]
			return c
		}
	}
	return s.make(l)
}

func (s *spares) make(l *cell.Layout) *cell.Cell {
	for len(*s) <= l.ID {
		*s = append(*s, nil)
	}
	return cell.NewCopy(l)
}

func (s spares) put(l *cell.Layout, c *cell.Cell) {
	if l.HasPointers() {
		l.Clear(c.Payload())
	}
	const overhead = cell.Size + 8 // the Cell, and the pointer to it
	if idle := &s[l.ID]; uintptr(len(*idle))*(l.Size+overhead) < spareBytes {
		*idle = append(*idle, c)
	}
}

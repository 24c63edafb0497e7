package core

import "unsafe"

// A write is a cell that a commit will lock and stamp, and what it does to the payload.
type write struct {
	cell   *Cell
	layout *Layout // nil if only the version changes
	topic  Topic

	// The rest is for general transactions.
	buffer *Cell  // frozen: the private copy, or the edit's operand if it has one
	arg    uint64 // the version that the edit was planned on, or the number to add
	part   uint64 // the newest nested part that may undo this entry
	edit   Edit
	next   uint32 // in the chain of the index, as heads has it
	kind   writeKind
	hints  uint8 // that publish found

	// small stands in for buffer, if isSmall, for an operand that fits and has no pointers.
	isSmall bool
	small   [2]uint64
}

type writeKind uint8

const (
	versionOnly writeKind = iota
	copied                // buffer replaces the payload
	edited                // the layout applies edit
	added                 // the payload is an int, and grows by arg
)

// apply makes w's change to payload's cell: its own, which is locked, or a copy of that.
func (w *write) apply(to *Cell) {
	switch {
	case w.kind == added:
		*to.count() += int(w.arg)
	case w.kind == copied:
		w.layout.Copy(to.Payload(), w.buffer.Payload())
	case w.kind == edited && w.isSmall:
		w.layout.Apply(to.Payload(), w.edit, unsafe.Pointer(&w.small))
	case w.kind == edited && w.buffer != nil:
		w.layout.Apply(to.Payload(), w.edit, w.buffer.Payload())
	case w.kind == edited:
		w.layout.Apply(to.Payload(), w.edit, nil)
	}
}

// bufferLayout returns that of w's buffer.
func (w *write) bufferLayout() *Layout {
	if w.kind == edited {
		return w.layout.Operand
	}
	return w.layout
}

// A writeSet is what an attempt will write at commit: one entry a cell.
type writeSet struct {
	list   []write
	filter uint64 // a bit for each cell that has been in list, by hash
	edits  uint64 // see Tx.Edits

	// heads is a hash table with chaining, at most half full, of positions in list plus one.
	// Entries leave in the reverse of the order they came in, so each is then a head.
	heads []uint32
	shift uint8 // turns a hash into an index of heads

	topics map[*Cell][]Topic // of the cells that were written for more than one
	spares spares
}

const firstHeadBits = 7

func (ws *writeSet) init() {
	ws.heads, ws.shift = make([]uint32, 1<<firstHeadBits), 64-firstHeadBits
}

func (ws *writeSet) head(c *Cell) *uint32 { return &ws.heads[c.hash()>>(ws.shift&63)] }

// mayHave is false for most cells that are not in the list.
func (ws *writeSet) mayHave(c *Cell) bool { return ws.filter&(1<<(c.hash()>>58)) != 0 }

// position returns where c is in the list, or -1.
func (ws *writeSet) position(c *Cell) int {
	i := int(*ws.head(c)) - 1
	for i >= 0 && ws.list[i].cell != c {
		i = int(ws.list[i].next) - 1
	}
	return i
}

func (ws *writeSet) find(c *Cell) *write {
	if i := ws.position(c); i >= 0 {
		return &ws.list[i]
	}
	return nil
}

// full reports whether add has to wait for grow.
func (ws *writeSet) full() bool {
	return len(ws.list) == cap(ws.list) || 2*len(ws.list) == len(ws.heads)
}

// add makes an entry for c, which has none.
func (ws *writeSet) add(c *Cell, head *uint32) *write {
	n := len(ws.list)
	ws.list = ws.list[:n+1]
	w := &ws.list[n]
	w.cell, w.next, *head = c, *head, uint32(n+1)
	ws.filter |= 1 << (c.hash() >> 58)
	return w
}

// grow makes room for one more entry. Those beyond the list's length are zero.
func (ws *writeSet) grow() {
	n := len(ws.list)
	if ws.list = append(ws.list, write{})[:n]; 2*n < len(ws.heads) {
		return
	}
	ws.heads, ws.shift = make([]uint32, 2*len(ws.heads)), ws.shift-1
	for i := range ws.list {
		head := ws.head(ws.list[i].cell)
		ws.list[i].next, *head = *head, uint32(i+1)
	}
}

// truncate drops the entries from position n on.
func (ws *writeSet) truncate(n int) {
	for i := len(ws.list) - 1; i >= n; i-- {
		w := &ws.list[i]
		if w.buffer != nil { // spares most entries the call
			ws.free(w)
		}
		*ws.head(w.cell) = w.next
		*w = write{}
	}
	ws.list = ws.list[:n]
}

// free takes back w's buffer, if it has one.
func (ws *writeSet) free(w *write) {
	if w.buffer != nil {
		ws.spares.put(w.bufferLayout(), w.buffer)
	}
}

func (ws *writeSet) reset() {
	if ws.filter == 0 {
		return
	}
	ws.truncate(0)
	if ws.filter = 0; ws.topics != nil {
		ws.topics = nil
	}
	if cap(ws.list) > keptEntries {
		ws.list = nil
		ws.init()
	}
}

package core

import (
	"math/bits"
	"unsafe"
)

// A write is a cell that a commit will lock and stamp, and what it does to the payload.
// A short transaction sets only cell, layout and topic.
type write struct {
	// A search of the set stays within these, and so within one cache line.
	cell   *Cell
	buffer *Cell  // frozen: the private copy, or the edit's operand if it has one
	next   uint32 // in the chain of the index, as heads has it
	kind   writeKind

	edit   Edit
	others uint32  // the first of its further topics, as a position in the set's plus one
	layout *Layout // nil if only the version changes
	topic  Topic
	arg    uint64 // the version that the edit was planned on, or the number to add
	part   uint64 // the newest nested part that may undo this entry
	small  small  // stands in for buffer, if the layout of that allows
}

// A small holds a payload or an operand that fits and has no pointers.
type small [4]uint64

type writeKind uint8

const (
	versionOnly writeKind = iota
	copied                // buffer replaces the payload
	stored                // small replaces the payload
	edited                // the layout applies edit
	added                 // the payload is an int, and grows by arg
)

// apply makes w's change to payload's cell: its own, which is locked, or a copy of that.
func (w *write) apply(to *Cell) {
	switch w.kind {
	case edited:
		w.layout.Apply(to.Payload(), w.edit, w.operand())
	case added:
		*to.count() += int(w.arg)
	case copied, stored:
		w.layout.Copy(to.Payload(), w.operand())
	}
}

func (w *write) operand() unsafe.Pointer {
	if w.buffer != nil {
		return w.buffer.Payload()
	}
	return unsafe.Pointer(&w.small)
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
	list   []write // entries beyond its length have no cell and no buffer
	filter uint64  // a bit for each cell that has been in list, by hash
	edits  uint64  // see Tx.Edits

	// heads is a hash table with chaining, at most a quarter full, of positions in list plus one.
	// Entries leave in the reverse of the order they came in, so each is then a head.
	heads []uint32
	shift uint8 // turns a hash into an index of heads

	topics []otherTopic // of the cells that were written for more than one
	spares spares
	sums   sums

	// The first arrays, with which a descriptor is one allocation.
	ownList  [firstWrites]write
	ownHeads [1 << minHeadBits]uint32
}

// An otherTopic is a link in the list that a write's others begins.
type otherTopic struct {
	topic Topic
	next  uint32
}

// A descriptor starts with room for few writes, since a crowd of waiters has many descriptors.
const (
	firstWrites = 4
	minHeadBits = 8
)

func (ws *writeSet) init() {
	ws.list, ws.heads, ws.shift = ws.ownList[:0], ws.ownHeads[:], 64-minHeadBits
}

func (ws *writeSet) head(c *Cell) *uint32 { return &ws.heads[c.hash()>>(ws.shift&63)] }

// mayHave is false for most cells that are not in the list.
func (ws *writeSet) mayHave(c *Cell) bool { return ws.filter != 0 && *ws.head(c) != 0 }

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

// full reports whether add has to wait for resize.
func (ws *writeSet) full() bool { return len(ws.list) == cap(ws.list) }

// add makes an entry for c, which has none. The caller sets all that concerns the change.
func (ws *writeSet) add(c *Cell, head *uint32) *write {
	n := len(ws.list)
	ws.list = ws.list[:n+1]
	w := &ws.list[n]
	ws.filter |= 1 << (c.hash() >> 58)
	w.next, w.others, *head, w.cell = *head, 0, uint32(n+1), c
	return w
}

// resize makes room for n entries, a power of two.
func (ws *writeSet) resize(n int) {
	ws.list = append(make([]write, 0, n), ws.list...)
	clear(ws.ownList[:])
	clear(ws.ownHeads[:])
	headBits := max(minHeadBits, bits.Len(uint(n))+1)
	ws.heads, ws.shift = make([]uint32, 1<<headBits), uint8(64-headBits)
	for i := range ws.list {
		head := ws.head(ws.list[i].cell)
		ws.list[i].next, *head = *head, uint32(i+1)
	}
}

// truncate drops the entries from position n on.
func (ws *writeSet) truncate(n int) {
	dropped := ws.list[n:]
	if ws.list = ws.list[:n]; ws.unlink(dropped) {
		ws.freeAll(dropped)
	}
}

//go:noinline
func (ws *writeSet) freeAll(dropped []write) {
	for i := range dropped {
		ws.free(&dropped[i])
	}
}

// unlink takes the newest entries out of the index, and reports whether any has a buffer.
func (ws *writeSet) unlink(newest []write) (buffers bool) {
	heads, shift := ws.heads, ws.shift&63
	for i := len(newest) - 1; i >= 0; i-- {
		w := &newest[i]
		if heads[w.cell.hash()>>shift], w.cell = w.next, nil; w.buffer != nil {
			buffers = true
		}
	}
	return buffers
}

// free takes back w's buffer, if it has one.
func (ws *writeSet) free(w *write) {
	if w.buffer != nil {
		ws.spares.put(w.bufferLayout(), w.buffer)
		w.buffer = nil
	}
}

// reset is for a set whose filter is not 0. Spelling out truncate here, and the first try in
// lockAll, makes a small transaction a few percent faster.
func (ws *writeSet) reset() {
	if ws.unlink(ws.list) {
		ws.freeAll(ws.list)
	}
	ws.list = ws.list[:0]
	if ws.filter = 0; len(ws.topics) != 0 {
		ws.topics = emptied(ws.topics)
	}
	if cap(ws.list) > keptEntries {
		ws.init()
	}
}

package core

import "math/bits"

// A writeSet is what an attempt will write at commit: one entry a cell.
type writeSet struct {
	list   []write[shadow]
	filter uint64 // a bit for each cell that has been in list, by hash
	edits  uint64 // see Tx.Edits

	pools  []*varPool // for each layout seen lately
	deltas pool[deltaShadow]

	// index is empty until list is too long to scan. It is then a hash table with
	// linear probing, at most half full. Entries leave in the reverse of the order
	// they came in, so deletion needs no tombstones. Beyond its length it is zero.
	index []indexSlot
}

type indexSlot struct {
	cell     *cell
	position int
}

// scanLimit is the longest write set that is faster to scan than to index.
const scanLimit = 16

func filterBit(c *cell) uint64 { return 1 << (c.hash() >> 58) }

func (ws *writeSet) mayHave(c *cell) bool { return ws.filter&filterBit(c) != 0 }

// slot returns c's place in the index, or the free one where it would go.
func (ws *writeSet) slot(c *cell) *indexSlot {
	mask := uint64(len(ws.index) - 1)
	for i := c.hash() >> bits.LeadingZeros64(mask); ; i = (i + 1) & mask {
		if s := &ws.index[i]; s.cell == c || s.cell == nil {
			return s
		}
	}
}

// position returns where c is in the list, or -1.
func (ws *writeSet) position(c *cell) int {
	if len(ws.index) != 0 {
		if s := ws.slot(c); s.cell != nil {
			return s.position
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
func (ws *writeSet) has(c *cell) bool { return ws.mayHave(c) && ws.position(c) >= 0 }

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
	if last >= scanLimit || len(ws.index) != 0 {
		ws.indexLast()
	}
	return &ws.list[last]
}

func (ws *writeSet) indexLast() {
	from := len(ws.list) - 1
	if 2*len(ws.list) > len(ws.index) {
		size := 2 << bits.Len(uint(2*len(ws.list)-1))
		if clear(ws.index); size > cap(ws.index) {
			ws.index = make([]indexSlot, size)
		}
		ws.index, from = ws.index[:size], 0
	}
	for i := from; i < len(ws.list); i++ {
		c := ws.list[i].cell
		*ws.slot(c) = indexSlot{c, i}
	}
}

// truncate drops the entries from position n on.
func (ws *writeSet) truncate(n int) {
	for i := len(ws.list) - 1; i >= n; i-- {
		w := &ws.list[i]
		if w.payload != nil {
			w.payload.free()
		}
		if len(ws.index) != 0 {
			*ws.slot(w.cell) = indexSlot{}
		}
		*w = write[shadow]{}
	}
	ws.list = ws.list[:n]
}

func (ws *writeSet) reset() {
	if ws.filter == 0 {
		return
	}
	if ws.filter = 0; len(ws.index) != 0 {
		ws.index = emptied(ws.index)
	}
	ws.truncate(0)
	if cap(ws.list) > keptEntries {
		ws.list = nil
	}
}

package txn

import (
	"math/bits"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// A writeSet is what an attempt will write at its commit: one entry for each cell.
type writeSet struct {
	list    []cell.Write // as the commit wants them
	changes []change     // of the same entries, and as long as list's capacity; the spare ones have no buffer

	filter uint64 // has the cell.FilterBit of each cell that has been in list
	edits  uint64 // see Tx.Edits; 0 if the attempt has written nothing

	// heads is a hash table with chaining, at most a quarter full, of positions in list plus one.
	// Entries leave in the reverse of the order they came in, so each is then the head of its chain.
	heads []uint32
	shift uint8 // turns a hash into an index of heads

	otherKeys  []otherKey // of the cells that were written for more than one wake key
	sums       sums
	spares     spares
	lastLayout *cell.Layout // that Replace has needed
}

// A change is what a commit does to one payload.
type change struct {
	next   uint32 // in the chain of the index, as heads has it
	others uint32 // the first of the cell's other wake keys, as a position in otherKeys plus one
	kind   changeKind
	edit   cell.Edit

	buffer *cell.Cell // frozen: the private copy, or the operands of the edit if it has any
	small  small      // stands in for buffer, if the data fits
	arg    uint64     // the version that the edit was planned on, or the number to add
	part   uint64     // the newest nested part that may undo this entry
}

// A small holds a payload or operands that fit, and have no pointers.
type small [4]uint64

func fitsSmall(l *cell.Layout) bool { return l.Size <= uintptr(8*len(small{})) && !l.HasPointers() }

type changeKind uint8

const (
	versionOnly changeKind = iota
	copied                 // buffer replaces the payload
	stored                 // small replaces the payload
	edited                 // the layout's Editor applies edit
	bare                   // the same, for an edit that has no operands, and so no room for them
	added                  // the payload is a stripe of a Counter, and grows by arg
)

// data returns the address of the new payload, or of the operands.
func (ch *change) data() mem.Ptr {
	if ch.buffer != nil {
		return ch.buffer.Payload()
	}
	return mem.Ptr(&ch.small)
}

// bufferLayout returns that of ch's buffer, given that of its cell.
func (ch *change) bufferLayout(l *cell.Layout) *cell.Layout {
	if ch.kind == edited {
		return l.Operands
	}
	return l
}

// applyTo makes the change in a cell with the layout l: its own, which is locked, or a copy of that.
func (ch *change) applyTo(c *cell.Cell, l *cell.Layout) {
	switch ch.kind {
	case edited:
		operands := ch.data()
		l.Apply(c.Payload(), ch.edit, operands, l.YIn(operands))
	case bare:
		l.Apply(c.Payload(), ch.edit, nil, nil)
	case added:
		*short.CountIn(c) += int(ch.arg)
	case copied, stored:
		l.Copy(c.Payload(), ch.data())
	}
}

// apply makes all the changes.
func (ws *writeSet) apply() {
	changes := ws.changes[:len(ws.list)]
	for i, w := range ws.list {
		changes[i].applyTo(w.Cell, w.Layout)
	}
}

// An otherKey is a link in the list that a change's others begins.
type otherKey struct {
	cell *cell.Cell
	key  cell.WakeKey
	next uint32
}

// A descriptor starts with room for few writes, since a crowd of waiters has many descriptors.
const (
	firstWrites = 4
	minHeadBits = 8
)

func (ws *writeSet) init() {
	ws.list, ws.changes = nil, nil
	ws.resize(firstWrites)
}

func (ws *writeSet) head(c *cell.Cell) *uint32 { return &ws.heads[cell.Hash(c)>>(ws.shift&63)] }

// mayHave is false for most cells that are not in the set.
func (ws *writeSet) mayHave(c *cell.Cell) bool { return ws.filter != 0 && *ws.head(c) != 0 }

// position returns where c is in the set, or -1.
func (ws *writeSet) position(c *cell.Cell) int {
	i := int(*ws.head(c)) - 1
	for i >= 0 && ws.list[i].Cell != c {
		i = int(ws.changes[i].next) - 1
	}
	return i
}

// add makes an entry for c, which has none and whose chain begins at head. The set has room for it.
// The caller sets all that concerns the change.
func (ws *writeSet) add(c *cell.Cell, head *uint32) (*cell.Write, *change) {
	n := len(ws.list)
	ws.list = ws.list[:n+1]
	w, ch := &ws.list[n], &ws.changes[n]
	w.Cell, ch.next, ch.others, *head = c, *head, 0, uint32(n+1)
	return w, ch
}

func (ws *writeSet) full() bool { return len(ws.list) == cap(ws.list) }

// resize makes room for n entries, a power of two.
func (ws *writeSet) resize(n int) {
	ws.list = append(make([]cell.Write, 0, n), ws.list...)
	ws.changes = append(make([]change, 0, n), ws.changes...)[:n]
	headBits := max(minHeadBits, bits.Len(uint(n))+1)
	ws.heads, ws.shift = make([]uint32, 1<<headBits), uint8(64-headBits)
	for i := range ws.list {
		head := ws.head(ws.list[i].Cell)
		ws.changes[i].next, *head = *head, uint32(i+1)
	}
}

// truncate drops the entries from position n on.
func (ws *writeSet) truncate(n int) {
	list, changes := ws.list[n:], ws.changes[n:len(ws.list)]
	ws.list = ws.list[:n]
	for i := len(list) - 1; i >= 0; i-- {
		w, ch := &list[i], &changes[i]
		*ws.head(w.Cell), w.Cell = ch.next, nil
		if ch.buffer != nil { // as free asks, without the call
			ws.free(ch, w.Layout)
		}
	}
}

// free takes back ch's buffer, if it has one. l is the layout of its cell.
func (ws *writeSet) free(ch *change, l *cell.Layout) {
	if ch.buffer != nil {
		ws.spares.put(ch.bufferLayout(l), ch.buffer)
		ch.buffer = nil
	}
}

// reset empties the set.
func (ws *writeSet) reset() {
	ws.truncate(0)
	ws.filter, ws.edits = 0, 0
	if ws.sums.n != 0 {
		ws.sums = sums{}
	}
	if len(ws.otherKeys) != 0 {
		ws.otherKeys = emptied(ws.otherKeys)
	}
	if cap(ws.list) > keptEntries {
		ws.init()
	}
}

// maxOtherKeys bounds the search in addKey. More keys than that hardly share a node.
const maxOtherKeys = 64

// addKey makes the commit of an entry wake the sleepers on another wake key too.
func (ws *writeSet) addKey(w *cell.Write, ch *change, key cell.WakeKey) {
	n := 0
	for i := ch.others; i != 0; i = ws.otherKeys[i-1].next {
		if ws.otherKeys[i-1].key == key {
			return
		}
		n++
	}
	if key == cell.AnyKey || n == maxOtherKeys {
		w.Key = cell.AnyKey
		return
	}
	ws.otherKeys = append(ws.otherKeys, otherKey{w.Cell, key, ch.others})
	ch.others = uint32(len(ws.otherKeys))
}

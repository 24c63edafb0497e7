package hashmap

import (
	"math/rand/v2"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A walk yields entries in hash order, a chain at a time. All it remembers between chains is the
// next hash, which means the same after any resize. So it yields no key twice, and misses none
// that stays.
//
// The table may get another hash function meanwhile: it is cleared and refilled in one transaction,
// or rebuilt when nearly empty. The keys that the old function puts ahead of the walk then lie all
// over the table, so the walk collects them at once. It cannot go on through its old directory, from
// which that transaction may have deleted a key before storing it again.
//
// The loop that drives a walk is typed: see Map.each.
type walk struct {
	table *table
	tx    node.Tx

	dir      *directory // nil before the first chain
	replaced bool       // the table no longer has dir's hash function

	// The walk starts at a random hash and wraps around. Otherwise a caller who takes the first
	// key to evict would empty one end of the table, and then search it again each time.
	start  uint64
	passed uint64 // how many hashes, from start on, have been collected

	// The chain being yielded, as it was when these witnesses were taken.
	chain            entryList
	root, slot, head node.Witness
	edits            uint64

	// While slot is valid, the chains after that one can be reached with no search.
	segment    segment
	index, end int // of the chain in the segment, and of the first that is not due whole

	strays *stray // those still to come, after the last chain
	ending bool
}

// openAdjacent opens the head of the next chain, and keeps it. It reports false if that takes a
// search. The caller copies the chain, and calls advance.
func (w *walk) openAdjacent() bool {
	if w.index+1 >= w.end || w.tx.Edits() != w.edits {
		return false
	}
	w.head = w.tx.Visit(w.dir.head(w.segment, w.index+1))
	// The head was reachable when it was opened, so any later resize changes it.
	return w.slot.Valid() && w.root.Valid()
}

// advance follows the copying of the adjacent chain, which has n entries. It reports false if the
// chain has changed meanwhile.
func (w *walk) advance(n int) bool {
	if !w.head.Valid() {
		return false
	}
	w.index++
	w.passed += 1 << (w.segment.shift & 63)
	w.chain.len = n
	return true
}

// refresh looks the key of entry up again, so as not to yield what has been deleted or replaced.
// It returns a copy of the current entry, or nil.
func (w *walk) refresh(entry mem.Ptr) mem.Ptr {
	k := w.dir.kind
	spare := k.item(&w.chain, w.chain.len)
	var p place
	node.Search(w.tx, func(tx node.Tx) bool {
		c := tx.Cursor()
		if _, ok := w.table.find(&c, k.keyOf(entry), nil, &p); !ok || !p.Found {
			return ok
		}
		holder := holderOf(tx, &p)
		k.entry.Peek(spare, k.entryIn(holder.Witness, int(p.Edit.Slot)))
		return holder.Valid() && p.At.Valid()
	})
	if !p.Found {
		return nil
	}
	return spare
}

// nextChain searches for the chain that the walk has come to, and collects it. It reports false after
// the last, or if the table is empty, so that no key can have been present throughout.
func (w *walk) nextChain() bool {
	if w.passed > fullMask {
		return false
	}
	var d *directory
	var h uint64
	node.Search(w.tx, func(tx node.Tx) bool {
		c := tx.Cursor()
		d, w.root = node.Open(&c, &w.table.root)
		if !c.Keep(w.root) {
			return false
		}
		if d == nil {
			return true
		}
		w.follow(d)
		if w.replaced {
			return true
		}
		h = (w.start + w.passed) & fullMask
		w.segment, w.slot = node.Open(&c, &w.dir.slots[w.dir.index(h)])
		if !w.slot.Valid() {
			return false
		}
		head := c.Open(w.segment.headOf(h, d.stride))
		w.head, w.chain.len = head.Witness, 0
		return w.slot.Valid() && d.collect(&c, head, &w.chain) && w.root.Valid()
	})
	if d == nil {
		return false
	}
	if w.replaced {
		w.collectRest()
		return true
	}
	from := w.passed
	width := uint64(1) << w.segment.shift // the chain holds an aligned range of this many hashes
	w.passed = min(from+width-h&(width-1), fullMask+1)
	// At either end of the walk, or if the segment has shrunk, only part of the chain is due.
	if w.passed-from != width {
		w.sift(from)
	}
	d.reserve(&w.chain, 1) // for refresh
	w.edits = w.tx.Edits()
	w.index = w.segment.index(h)
	w.end = int(min(uint64(w.segment.size()), uint64(w.index+1)+(fullMask+1-w.passed)/width))
	return true
}

// collectRest makes the walk's last chain of all the entries that are ahead of it, in one state of the table.
func (w *walk) collectRest() {
	collect := func(tx node.Tx) {
		w.chain.len = 0
		d := w.table.directory(tx)
		for slot := 0; d != nil && slot < len(d.slots); {
			seg := d.segment(tx, slot)
			for i := range seg.size() {
				d.appendChain(tx, d.head(seg, i), &w.chain)
			}
			slot += d.span(seg)
		}
	}
	if w.tx.Direct() {
		node.Snapshot(collect)
	} else {
		collect(w.tx)
	}
	from := w.passed
	w.passed, w.end = fullMask+1, 0
	w.sift(from)
	w.dir.reserve(&w.chain, 1) // for refresh
}

// follow moves the walk to the table's directory d, if it can go on there.
func (w *walk) follow(d *directory) {
	if w.passed == 0 {
		w.dir, w.start = d, rand.Uint64()&fullMask
	}
	w.replaced = d.seed != w.dir.seed
	if !w.replaced {
		w.dir = d
	}
}

// sift keeps the entries of the chain that the walk has passed just now, since from.
func (w *walk) sift(from uint64) {
	k, n := w.dir.kind, 0
	for i := range w.chain.len {
		entry := k.item(&w.chain, i)
		if at := (w.dir.hash(k.keyOf(entry)) - w.start) & fullMask; from <= at && at < w.passed {
			k.entry.Copy(k.item(&w.chain, n), entry)
			n++
		}
	}
	w.chain.len = n
}

// nextStray returns the next of the entries that are in no chain, or nil. It stops at a Clear, since
// a key that does not equal itself cannot be stored again.
func (w *walk) nextStray() mem.Ptr {
	if w.passed <= fullMask { // the walk has ended on an empty table
		return nil
	}
	gen := w.dir.gen
	if !w.ending {
		w.strays, w.ending = node.Load(w.tx, &gen.strays), true
	}
	if w.strays == nil {
		return nil
	}
	if d := w.table.directory(w.tx); d == nil || d.gen != gen {
		return nil
	}
	entry := w.strays.entry
	w.strays = w.strays.next
	return entry
}

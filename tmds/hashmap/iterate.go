package hashmap

import (
	"math/rand/v2"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// A walk yields entries in hash order, a chain at a time. All it remembers between
// chains is the next hash, which means the same after any resize. So it yields no key
// twice and misses none that stays. It stops at a Clear, which no key outlasts.
//
// When a nearly empty table is rebuilt under another hash function, the walk begins a
// new lap, and leaves out the keys that earlier laps have passed.
type walk struct {
	table *table
	tx    core.Tx

	key, value unsafe.Pointer // the results of next

	lap     lap
	earlier []lap

	// The chain being yielded, as it was when root and head were witnessed.
	chain      batch
	due        int // its entries that are still to come
	root, head core.Witness
	edits      uint64

	strays *stray // those still to come, after the last chain
	ending bool
}

// A lap starts at a random hash and wraps around. Otherwise a caller who takes the first
// key to evict would empty one end of the table, and then search it again each time.
type lap struct {
	dir    *directory // any with the lap's hash function; nil before the first chain
	start  uint64
	passed uint64 // how many hashes, from start on, have been collected
}

// distance returns how far into the lap key comes.
func (l *lap) distance(key unsafe.Pointer) uint64 { return (l.dir.hash(key) - l.start) & fullMask }

// next moves to the next entry, and reports whether there is one.
func (w *walk) next() bool {
	for {
		for w.due == 0 {
			if w.lap.passed > fullMask {
				return w.nextStray()
			}
			if !w.nextChain() {
				return false
			}
		}
		w.due--
		k := w.lap.dir.kind
		entry := k.item(&w.chain, w.due)
		if w.tx.Edits() != w.edits || !w.head.Valid() || !w.root.Valid() {
			if entry = w.refresh(entry); entry == nil {
				continue
			}
		}
		w.key, w.value = k.keyOf(entry), k.valueOf(entry)
		return true
	}
}

// refresh looks the key of entry up again, so as not to yield what the loop body has deleted
// or replaced. It returns a copy of the current entry, or nil.
func (w *walk) refresh(entry unsafe.Pointer) unsafe.Pointer {
	k := w.lap.dir.kind
	spare := k.item(&w.chain, w.chain.len)
	var c cursor
	core.Search(w.tx, func(tx core.Tx) bool {
		if ok := c.find(w.table, tx, k.keyOf(entry), nil); !ok || !c.found {
			return ok
		}
		k.entry.Peek(spare, k.entryAt(shown(c.holder.Witness), c.slot))
		return c.holder.Valid()
	})
	if !c.found {
		return nil
	}
	return spare
}

// nextChain collects the chain that the lap has come to. It reports false if the table has
// been cleared.
func (w *walk) nextChain() bool {
	var d *directory
	var h, width uint64 // the chain holds an aligned range of this many hashes, with h in it
	l := &w.lap
	core.Search(w.tx, func(tx core.Tx) bool {
		w.root = tx.Open(&w.table.root)
		if d = core.Peek((**directory)(w.root.Payload())); !w.root.Keep(tx) {
			return false
		}
		if d == nil || l.dir != nil && d.gen != l.dir.gen {
			d = nil
			return true
		}
		if l.dir == nil || d.seed != l.dir.seed {
			w.beginLap(d)
		}
		h = (l.start + l.passed) & fullMask
		head, seg, ok := d.openHead(tx, h)
		w.head, w.chain.len, width = head.Witness, 0, 1<<seg.shift
		return ok && d.collect(tx, head, &w.chain) && w.root.Valid()
	})
	if d == nil {
		return false
	}
	from := l.passed
	l.passed = min(from+width-h&(width-1), fullMask+1)
	// At either end of the lap, or if the segment has shrunk, only part of the chain is due.
	if l.passed-from != width || w.earlier != nil {
		w.sift(from)
	}
	d.reserve(&w.chain, 1) // for refresh
	w.due, w.edits = w.chain.len, w.tx.Edits()
	return true
}

func (w *walk) beginLap(d *directory) {
	if w.lap.passed != 0 {
		w.earlier = append(w.earlier, w.lap)
	}
	w.lap = lap{dir: d, start: rand.Uint64() & fullMask}
}

// sift keeps the entries of the chain that this lap has passed just now, since from, and
// no earlier one has.
func (w *walk) sift(from uint64) {
	k, n := w.lap.dir.kind, 0
	for i := range w.chain.len {
		entry := k.item(&w.chain, i)
		at := w.lap.distance(k.keyOf(entry))
		due := from <= at && at < w.lap.passed
		for j := 0; due && j < len(w.earlier); j++ {
			due = w.earlier[j].distance(k.keyOf(entry)) >= w.earlier[j].passed
		}
		if due {
			k.entry.Copy(k.item(&w.chain, n), entry)
			n++
		}
	}
	w.chain.len = n
}

func (w *walk) nextStray() bool {
	gen := w.lap.dir.gen
	if !w.ending {
		w.strays, w.ending = core.Load[*stray](w.tx, &gen.strays), true
	}
	if w.strays == nil {
		return false
	}
	if d := w.table.directory(w.tx); d == nil || d.gen != gen {
		return false
	}
	w.key, w.value = gen.kind.keyOf(w.strays.entry), gen.kind.valueOf(w.strays.entry)
	w.strays = w.strays.next
	return true
}

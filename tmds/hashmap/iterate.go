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
// or rebuilt when nearly empty. The walk then goes on through its old directory, which still has
// every key that has been present throughout, and looks each of those up in the table.
type walk struct {
	table *table
	tx    node.Tx

	key, value mem.Ptr // the results of next

	dir      *directory // nil before the first chain
	replaced bool       // the table no longer has dir's hash function

	// The walk starts at a random hash and wraps around. Otherwise a caller who takes the first
	// key to evict would empty one end of the table, and then search it again each time.
	start  uint64
	passed uint64 // how many hashes, from start on, have been collected

	// The chain being yielded, as it was when root and head were witnessed.
	chain      entryList
	due        int // its entries that are still to come
	root, head node.Witness
	edits      uint64

	strays *stray // those still to come, after the last chain
	ending bool
}

// next moves to the next entry, and reports whether there is one.
func (w *walk) next() bool {
	for {
		for w.due == 0 {
			if w.passed > fullMask {
				return w.nextStray()
			}
			if !w.nextChain() {
				return false
			}
		}
		w.due--
		k := w.dir.kind
		entry := k.item(&w.chain, w.due)
		if w.replaced || w.tx.Edits() != w.edits || !w.head.Valid() || !w.root.Valid() {
			entry = w.refresh(entry)
		}
		if entry != nil {
			w.key, w.value = k.keyOf(entry), k.valueOf(entry)
			return true
		}
	}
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
		k.entry.Peek(spare, k.entryIn(p.Holder.Witness, p.Slot))
		return p.Holder.Valid()
	})
	if !p.Found {
		return nil
	}
	return spare
}

// nextChain collects the chain that the walk has come to. It reports false if the table is empty,
// so that no key can have been present throughout.
func (w *walk) nextChain() bool {
	var d *directory
	var h, width uint64 // the chain holds an aligned range of this many hashes, with h in it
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
		h = (w.start + w.passed) & fullMask
		head, seg, ok := w.dir.openHead(&c, h)
		w.head, w.chain.len, width = head.Witness, 0, 1<<seg.shift
		return ok && d.collect(&c, head, &w.chain) && w.root.Valid()
	})
	if d == nil {
		return false
	}
	from := w.passed
	w.passed = min(from+width-h&(width-1), fullMask+1)
	// At either end of the walk, or if the segment has shrunk, only part of the chain is due.
	if w.passed-from != width {
		w.sift(from)
	}
	d.reserve(&w.chain, 1) // for refresh
	w.due, w.edits = w.chain.len, w.tx.Edits()
	return true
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

// nextStray stops at a Clear, since a key that does not equal itself cannot be stored again.
func (w *walk) nextStray() bool {
	gen := w.dir.gen
	if !w.ending {
		w.strays, w.ending = node.Load(w.tx, &gen.strays), true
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

package hashmap

import (
	"math/rand/v2"
	"slices"

	"github.com/go-tmds/stm/engine"
)

// A walk yields entries in hash order, a chain at a time. All it remembers between
// chains is the next hash, which means the same after any resize. So it yields no key
// twice and misses none that stays. It stops at a Clear, which no key outlasts.
type walk[K comparable, V any] struct {
	cursor[K, V]
	gen   *generation[K, V] // nil before the first chain
	width uint64            // of the range of hashes that the chain at the cursor holds
}

// each starts at a random hash and wraps around. Otherwise a caller who takes the first
// key to evict would empty one end of the table, and then search it again each time.
func (t *table[K, V]) each(tx engine.Tx, yield func(K, V) bool) {
	var w walk[K, V]
	start := rand.Uint64() & fullMask
	if !w.between(tx, t, start, fullMask+1, yield) || !w.between(tx, t, 0, start, yield) {
		return
	}
	for s := w.gen.strays.Load(tx); s != nil; s = s.next {
		if t.root.Load(tx).gen != w.gen || !yield(s.key, s.value) {
			return
		}
	}
}

// between yields the entries with lo <= hash < hi, and reports whether to go on.
func (w *walk[K, V]) between(tx engine.Tx, t *table[K, V], lo, hi uint64, yield func(K, V) bool) bool {
	var buf [2 * bucketSlots]entry[K, V]
	for w.hash = lo; w.hash < hi; w.hash = w.hash&^(w.width-1) + w.width {
		var n int
		var spill []entry[K, V] // instead of buf, for a long chain
		engine.Search(tx, func(tx engine.Tx) bool {
			if !w.openRoot(tx, t) {
				return false
			}
			if w.cleared() {
				return true
			}
			seg, ok := w.openHead(tx)
			if !ok {
				return false
			}
			entries, ok := collect(tx, w.head, buf[:0])
			if n, spill, w.width = len(entries), nil, 1<<seg.shift; n > len(buf) {
				spill = slices.Clone(entries)
			}
			return ok && w.root.Valid()
		})
		if w.cleared() {
			return false
		}
		w.gen = w.dir.gen
		entries := spill
		if spill == nil {
			entries = buf[:n]
		}
		if !w.yieldChain(tx, t, entries, hi, yield) {
			return false
		}
	}
	return true
}

func (w *walk[K, V]) cleared() bool { return w.dir.gen == nil || w.gen != nil && w.gen != w.dir.gen }

// yieldChain yields entries, copied from the chain at the cursor. Once the chain may have
// changed, it looks each key up again, so as not to yield what the loop body has deleted.
func (w *walk[K, V]) yieldChain(
	tx engine.Tx, t *table[K, V], entries []entry[K, V], hi uint64, yield func(K, V) bool,
) bool {
	// At either end of the walk, or if the segment has shrunk, only part of the chain is due.
	partial := w.hash&(w.width-1) != 0 || hi-w.hash < w.width
	edits := tx.Edits()
	for i, e := range entries {
		if partial {
			if h := w.dir.hash(e.key); h < w.hash || h >= hi {
				continue
			}
		}
		// The head does not show that a value further down its chain was replaced.
		if i >= bucketSlots || tx.Edits() != edits || !w.head.Valid() || !w.root.Valid() {
			var again cursor[K, V]
			if again.search(tx, t, e.key); !again.found {
				continue
			}
			e = again.entry
		}
		if !yield(e.key, e.value) {
			return false
		}
	}
	return true
}

package hashmap

import (
	"slices"

	"github.com/go-tmds/stm/engine"
)

// each yields the entries in hash order, a chain at a time. All it remembers between
// chains is the next hash, which means the same after any resize. So it yields no key
// twice and misses none that stays. It stops at a Clear, which no key outlasts.
func (t *table[K, V]) each(tx engine.Tx, yield func(K, V) bool) {
	var (
		c   cursor[K, V]
		gen *generation[K, V]
		buf [2 * bucketSlots]entry[K, V]
	)
	for c.hash <= fullMask {
		var n int
		var spill []entry[K, V] // instead of buf, for a long chain
		var width uint64        // of the range of hashes that the chain holds
		engine.Search(tx, func(tx engine.Tx) bool {
			if !c.openRoot(tx, t) {
				return false
			}
			if c.dir.gen == nil || gen != nil && gen != c.dir.gen {
				c.dir.gen = nil
				return true
			}
			seg, ok := c.openHead(tx)
			if !ok {
				return false
			}
			entries, ok := collect(tx, c.head, buf[:0])
			if n, spill, width = len(entries), nil, 1<<seg.shift; n > len(buf) {
				spill = slices.Clone(entries)
			}
			return ok && c.root.Valid()
		})
		if c.dir.gen == nil {
			return
		}
		gen = c.dir.gen
		entries := spill
		if spill == nil {
			entries = buf[:n]
		}
		if !t.yieldChain(tx, &c, entries, width, yield) {
			return
		}
		c.hash = c.hash&^(width-1) + width
	}
	for s := gen.strays.Load(tx); s != nil; s = s.next {
		if dir := t.root.Load(tx); dir.gen != gen || !yield(s.key, s.value) {
			return
		}
	}
}

// yieldChain yields entries, copied from the chain at c. Once the chain may have
// changed, it looks each key up again, so as not to yield what the loop body has deleted.
func (t *table[K, V]) yieldChain(
	tx engine.Tx, c *cursor[K, V], entries []entry[K, V], width uint64, yield func(K, V) bool,
) bool {
	// If the segment has shrunk, the chain starts with hashes that are behind us.
	overlaps := c.hash&(width-1) != 0
	edits := tx.Edits()
	for i, e := range entries {
		if overlaps && c.dir.hash(e.key) < c.hash {
			continue
		}
		// The head does not show that a value further down its chain was replaced.
		if i >= bucketSlots || tx.Edits() != edits || !c.head.Valid() || !c.root.Valid() {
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

package hashmap

import "github.com/go-tmds/stm/engine"

// A link is a bucket and a view of it.
type link[K comparable, V any] struct {
	cell *engine.Var[bucket[K, V]]
	engine.View[bucket[K, V]]
}

func open[K comparable, V any](tx engine.Tx, cell *engine.Var[bucket[K, V]]) link[K, V] {
	return link[K, V]{cell, cell.Open(tx)}
}

// A cursor is how far a search has come. Its methods report false if a view proved
// invalid, and the search must start again.
type cursor[K comparable, V any] struct {
	root engine.View[directory[K, V]]
	dir  directory[K, V] // zero if the table is empty; then nothing below is set
	hash uint64
	head link[K, V]

	found  bool
	holder link[K, V] // these three are set if found
	slot   int
	entry  entry[K, V]
}

func (c *cursor[K, V]) openRoot(tx engine.Tx, t *table[K, V]) bool {
	c.root = t.root.Open(tx)
	c.dir = engine.Peek(c.root.Ptr())
	return c.root.Keep(tx)
}

// openHead opens the chain for c.hash, and returns its segment.
func (c *cursor[K, V]) openHead(tx engine.Tx) (segment[K, V], bool) {
	slot := c.dir.slots[c.dir.index(c.hash)].Open(tx)
	seg := engine.Peek(slot.Ptr())
	if !slot.Valid() {
		return seg, false
	}
	c.head = open(tx, &seg.buckets[seg.index(c.hash)])
	// The head was reachable when it was opened, so any later resize changes it.
	return seg, slot.Valid() && c.root.Valid()
}

// find looks for key, and keeps the witness of the hit or the miss.
func (c *cursor[K, V]) find(tx engine.Tx, t *table[K, V], key K) bool {
	c.found, c.entry = false, entry[K, V]{}
	if !c.openRoot(tx, t) {
		return false
	}
	if c.dir.gen == nil {
		checkHashable(key)
		return true
	}
	c.hash = c.dir.hash(key)
	_, ok := c.openHead(tx)
	return ok && c.findInChain(tx, key)
}

// findInChain is the part of find that starts at the head.
func (c *cursor[K, V]) findInChain(tx engine.Tx, key K) bool {
	spilled := engine.Peek(&c.head.Ptr().tags)&filterOf(c.hash) != 0
	for at := c.head; ; {
		b := at.Ptr()
		for m := engine.Peek(&b.tags).match(c.hash); m != 0; m = m.rest() {
			e := engine.Peek(&b.entries[m.first()])
			if !at.Valid() {
				return false
			}
			if e.key == key {
				c.found, c.holder, c.slot, c.entry = true, at, m.first(), e
				return c.head.Valid() && at.Keep(tx)
			}
		}
		next := engine.Peek(&b.next)
		if !at.Valid() { // the head cannot vouch for it: a pre-image or a private copy is always valid
			return false
		}
		if next == nil || !spilled {
			return c.head.Keep(tx)
		}
		at = open(tx, next)
	}
}

// search is find until it succeeds.
func (c *cursor[K, V]) search(tx engine.Tx, t *table[K, V], key K) {
	if !c.find(tx, t, key) {
		engine.Search(tx, func(tx engine.Tx) bool { return c.find(tx, t, key) })
	}
}

// loadSlow is loadIn for whatever is out of the ordinary.
//
//go:noinline
func (t *table[K, V]) loadSlow(tx engine.Tx, key K) (V, bool) {
	var c cursor[K, V]
	c.search(tx, t, key)
	return c.entry.value, c.found
}

// collect appends to entries those of the chain that head starts, and keeps all its
// buckets as witnesses.
func collect[K comparable, V any](tx engine.Tx, head link[K, V], entries []entry[K, V]) ([]entry[K, V], bool) {
	for at := head; ; {
		b := at.Ptr()
		for m := engine.Peek(&b.tags).used(); m != 0; m = m.rest() {
			entries = append(entries, engine.Peek(&b.entries[m.first()]))
		}
		next := engine.Peek(&b.next)
		if !at.Keep(tx) {
			return entries, false
		}
		if next == nil {
			return entries, head.Valid()
		}
		at = open(tx, next)
	}
}

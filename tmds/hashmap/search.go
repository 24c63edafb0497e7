package hashmap

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// A link is a bucket's cell, and a witness of it or of the copy that a transaction sees.
type link struct {
	cell *core.Cell
	core.Witness
}

func open(tx core.Tx, cell *core.Cell) link { return link{cell, tx.Open(cell)} }

func (l link) tags() tags       { return core.Peek(&shown(l.Witness).tags) }
func (l link) next() *core.Cell { return core.Peek(&shown(l.Witness).next) }

// original returns the witness to keep for l. A transaction has kept one already if l shows
// its own copy, but perhaps under another topic.
func (l link) original() core.Witness {
	if l.Private() {
		return l.cell.Glance()
	}
	return l.Witness
}

// openHead opens the chain of hash h, and returns its segment too. It reports false if the
// slot proved invalid.
func (d *directory) openHead(tx core.Tx, h uint64) (head link, seg segment, ok bool) {
	slot := tx.Open(&d.slots[d.index(h)].Cell)
	if seg = core.Peek((*segment)(slot.Payload())); !slot.Valid() {
		return head, seg, false
	}
	head = open(tx, d.head(seg, seg.index(h)))
	// The head was reachable when it was opened, so any later resize changes it.
	return head, seg, slot.Valid()
}

// A cursor is where a search has ended.
type cursor struct {
	root core.Witness
	dir  *directory // nil if the table is empty; then nothing below is set
	hash uint64
	head link
	tags tags // of the head

	found  bool
	slot   int  // these two are set if found
	holder link // the head, or a bucket behind it
}

// find is the one search. It looks for key, copies its value unless value is nil, and keeps
// the witnesses. It reports false if one proved invalid, and the search must start again.
func (c *cursor) find(t *table, tx core.Tx, key, value unsafe.Pointer) bool {
	root := tx.Open(&t.root)
	d := core.Peek((**directory)(root.Payload()))
	if c.root, c.dir, c.found = root, d, false; d == nil {
		return root.Keep(tx)
	}
	if !root.Valid() {
		return false
	}
	h := d.hash(key)
	head, _, ok := d.openHead(tx, h)
	if !ok {
		return false
	}
	at := head
	tags := at.tags()
	c.hash, c.head, c.tags = h, at, tags

	var box unsafe.Pointer
chain:
	for {
		for m := tags.match(h); m != 0; m = m.rest() {
			entry := d.entryAt(shown(at.Witness), m.first())
			equal, valid := d.keys.match(key, d.keyOf(entry), at.Witness)
			if !valid {
				return false
			}
			if equal {
				c.found, c.slot, c.holder = true, m.first(), at
				box = d.value.Fetch(value, entry)
				break chain
			}
		}
		if !c.tags.mayChain(h) {
			break
		}
		next := at.next()
		if !at.Valid() { // the head cannot vouch for it: a pre-image or a private copy is always valid
			return false
		}
		if next == nil {
			break
		}
		at = open(tx, next)
		tags = at.tags()
	}
	if !at.Valid() || !head.Valid() || !root.Valid() { // a direct read is linearized here
		d.value.Zero(value)
		return false
	}
	if !tx.Direct() {
		tx.Record(root, core.Anything)
		tx.Record(head.original(), topicOf(h))
	}
	d.value.Unbox(value, box)
	return true
}

// search is find until it succeeds, in a table that may be empty.
func (c *cursor) search(t *table, types mapop.Types, tx core.Tx, key, value unsafe.Pointer) {
	core.Search(tx, func(tx core.Tx) bool {
		if c.found { // in an attempt that was run again
			c.dir.value.Zero(value)
		}
		return c.find(t, tx, key, value)
	})
	if c.dir == nil {
		types.(keys).hash(probeSeed, key) // even an empty built-in map panics on an unhashable key
	}
}

// Load implements mapop.Structure.
func (t *table) Load(types mapop.Types, tx core.Tx, key, value unsafe.Pointer) bool {
	var c cursor
	if !c.find(t, tx, key, value) || c.dir == nil {
		c.search(t, types, tx, key, value)
	}
	return c.found
}

// collect adds to b the entries of the chain that head starts, and keeps head as a witness.
// It reports false if a bucket proved invalid.
func (k *kind) collect(tx core.Tx, head link, b *batch) bool {
	for at := head; ; {
		k.reserve(b, bucketSlots)
		for m := at.tags().used(); m != 0; m = m.rest() {
			k.entry.Peek(k.item(b, b.len), k.entryAt(shown(at.Witness), m.first()))
			b.len++
		}
		next := at.next()
		if !at.Valid() {
			return false
		}
		if next == nil {
			break
		}
		at = open(tx, next)
	}
	if !head.Valid() {
		return false
	}
	if !tx.Direct() {
		tx.Record(head.original(), core.Anything)
	}
	return true
}

// readChain sets b to the entries of a chain, in a transaction.
func (k *kind) readChain(tx core.Tx, head *core.Cell, b *batch) {
	core.Search(tx, func(tx core.Tx) bool {
		b.len = 0
		return k.collect(tx, open(tx, head), b)
	})
}

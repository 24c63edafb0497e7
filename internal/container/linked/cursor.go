package linked

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Cursor is one try at an operation. It ends with its first write.
type Cursor struct {
	node.Cursor
	*Generation // nil if the map is empty and has none
	root        node.Witness

	// Joint, unless nil, is the short transaction of several entries that the write is part of.
	Joint *node.Batch
}

// Begin finds r's generation, and keeps the witness of that. It panics if the keys have no order.
func (c *Cursor) Begin(r *Root, t mapop.Types, tx node.Tx) bool {
	c.Cursor = tx.Cursor()
	c.Generation, c.root = node.Open(&c.Cursor, &r.current)
	if c.Generation == nil {
		r.order(t)
	}
	return c.Cursor.Keep(c.root)
}

// Current reports whether c's generation is still the map's.
func (c *Cursor) Current() bool { return c.root.Valid() }

// Keep reports whether w and c's generation are both current, and if so makes w a witness.
func (c *Cursor) Keep(w node.Witness) bool { return c.Cursor.Keep(w) && c.Current() }

// Advance notes that c's transaction has gone one entry further through the map.
func (c *Cursor) Advance() { c.count.Advance(c.Tx, 1) }

// Place fills in p for a search that has ended at a node.
func (c *Cursor) Place(p *mapop.Place, at node.Ref, found bool) {
	p.Guard, p.At, p.Found = c.root, at, found
	if !c.value.Boxed {
		p.Fits, p.Layout = mapop.Replace, c.replace
	}
}

// Read copies out the entry that w shows, and keeps w. key and value may be nil. If Read
// reports false they may be torn: see [Search].
func (c *Cursor) Read(w node.Witness, key, value mem.Ptr) bool {
	f := c.Format
	entry := f.entry(w.Payload())
	if key != nil && f.wordKey {
		peekWord(key, entry)
	} else if key != nil {
		f.key.Peek(key, entry)
	}
	var box mem.Ptr
	if value != nil && f.wordValue {
		peekWord(value, f.valueIn(entry))
	} else if value != nil {
		box = f.value.Fetch(value, f.valueIn(entry))
	}
	if !c.Cursor.Keep(w) || !c.Current() {
		return false
	}
	f.value.Unbox(value, box)
	return true
}

// RankIn returns the rank of the key in the node that w shows, and whether w is still valid.
func (c *Cursor) RankIn(w node.Witness) (rank uint64, ok bool) {
	key := c.Key(w)
	if c.kind == text { // only a valid witness orders a string's bytes before their reader
		s := peekString(key)
		key = mem.Hide(mem.Ptr(&s))
		if !w.Valid() {
			return 0, false
		}
	}
	return c.Rank(key), w.Valid()
}

// Replace gives w's entry to a node that c has kept.
func (c *Cursor) Replace(r node.Ref, w *mapop.Write) bool {
	var box mem.Ptr
	var write node.Write
	write.At = r
	write.Layout, write.Edit, write.X, write.Y = c.replace, node.Edit{}, w.Key, c.value.Hold(w.Value, &box)
	return c.write(&write)
}

// Attach counts a new entry, and gives links that lead to it to a node that c has kept.
func (c *Cursor) Attach(r node.Ref, l *Links) bool {
	var write node.Write
	write.At = r
	write.Layout, write.Edit, write.X, write.Y = c.Layout, c.edit, mem.Hide(mem.Ptr(l)), nil
	write.Add(&c.count, +1)
	return c.write(&write)
}

func (c *Cursor) write(w *node.Write) bool {
	if c.Joint != nil {
		return c.Joint.Write(w)
	}
	w.Guard = c.root
	return c.Tx.Write(w)
}

// Search calls try until it is ok, and returns what it then found. If that is nothing,
// Search clears what an earlier try may have read into key and value, which may be nil.
func Search(t mapop.Types, tx node.Tx, key, value mem.Ptr, try func(node.Tx) (found, ok bool)) bool {
	found, ok := try(tx)
	if ok {
		return found
	}
	node.Search(tx, func(tx node.Tx) bool {
		found, ok = try(tx)
		return ok
	})
	if !found {
		zeroers.Of(t, newZeroer).zero(key, value)
	}
	return found
}

// A zeroer clears results. The Format will not do, since a map that is cleared has none.
type zeroer struct{ key, value mem.Type }

var zeroers mapop.Kinds[zeroer]

func newZeroer(t mapop.Types) *zeroer {
	key, value := t.Reflect()
	return &zeroer{mem.Of(key), mem.Of(value)}
}

func (z *zeroer) zero(key, value mem.Ptr) {
	if key != nil {
		z.key.Clear(key)
	}
	if value != nil {
		z.value.Clear(value)
	}
}

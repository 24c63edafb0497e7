package linked

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// A Ref is a cell, and a witness of it or of the copy that a transaction sees.
type Ref struct {
	Node *core.Cell
	core.Witness
}

// A Cursor is one try at an operation. It ends with its first write.
type Cursor struct {
	*Generation // nil if the map is empty and has none
	Tx          core.Tx
	Lens        core.Lens
	root        Ref
}

// Begin finds r's generation, and keeps the witness of that. It panics if the keys have no order.
func (c *Cursor) Begin(r *Root, t mapop.Types, tx core.Tx) bool {
	lens := tx.Lens()
	w, ok := lens.Open(&r.cell)
	if !ok {
		w = tx.Open(&r.cell)
	}
	c.Tx, c.Lens, c.root = tx, lens, Ref{&r.cell, w}
	if c.Generation = core.Peek(generationAt(w.Payload())); c.Generation == nil {
		r.order(t)
	}
	if !w.Valid() {
		return false
	}
	if !tx.Direct() {
		tx.Record(w, core.Anything)
	}
	return true
}

// Current reports whether c's generation is still the map's.
func (c *Cursor) Current() bool { return c.root.Valid() }

// Open returns a cell as c sees it.
func (c *Cursor) Open(node *core.Cell) Ref {
	w, ok := c.Lens.Open(node)
	if !ok {
		w = c.Tx.Open(node)
	}
	return Ref{node, w}
}

// Keep reports whether w and c's generation are both current, and if so makes w a witness.
func (c *Cursor) Keep(w core.Witness) bool {
	if !w.Valid() || !c.Current() {
		return false
	}
	if !c.Tx.Direct() {
		c.Tx.Record(w, core.Anything)
	}
	return true
}

// Read copies out the entry that w shows, and keeps w. key and value may be nil. If Read
// reports false they may be torn: see [Search].
func (c *Cursor) Read(w core.Witness, key, value unsafe.Pointer) bool {
	f := c.Format
	entry := f.entry(w.Payload())
	if key != nil && f.wordKey {
		peekWord(key, entry)
	} else if key != nil {
		f.key.Peek(key, entry)
	}
	var box unsafe.Pointer
	if value != nil && f.wordValue {
		peekWord(value, f.valueIn(entry))
	} else if value != nil {
		box = f.value.Fetch(value, f.valueIn(entry))
	}
	if !w.Valid() || !c.Current() {
		return false
	}
	if !c.Tx.Direct() {
		c.Tx.Record(w, core.Anything)
	}
	f.value.Unbox(value, box)
	return true
}

// RankIn returns the rank of the key in the node that w shows, and whether w is still valid.
func (c *Cursor) RankIn(w core.Witness) (rank uint64, ok bool) {
	key := c.Key(w)
	if c.kind == text { // only a valid witness orders a string's bytes before their reader
		s := core.Peek((*string)(key))
		if key = unsafe.Pointer(&s); !w.Valid() {
			return 0, false
		}
	}
	return c.Rank(key), w.Valid()
}

// Replace gives w's entry to a node that c has kept.
func (c *Cursor) Replace(r Ref, w *mapop.Write) bool {
	f := c.Format
	switch box := f.value.Box(w.Value); {
	case c.Tx.Direct():
		version := r.Lock(f.Layout, c.root.Witness, nil, 0)
		if version == 0 {
			return false
		}
		f.put(f.entry(r.Payload()), w, box)
		r.Node.Publish(version, core.Anything)
	case r.Private():
		f.put(f.entry(c.Tx.Modify(r.Node, f.Layout)), w, box)
	default:
		f.put(c.Tx.Defer(r.Witness, f.replace, core.Edit{}, core.Anything), w, box)
	}
	return true
}

// Attach counts a new entry, and gives links that lead to it to a node that c has kept.
func (c *Cursor) Attach(r Ref, l *Links) bool {
	if !c.Tx.Direct() {
		c.setLater(c.Tx, &r, l)
		c.count.Add(c.Tx, +1)
		return true
	}
	version := r.Lock(c.Layout, c.root.Witness, &c.count, +1)
	if version == 0 {
		return false
	}
	c.Set(r.Node, l)
	r.Node.Publish(version, core.Anything)
	return true
}

// Search calls try until it is ok, and returns what it then found. If that is nothing,
// Search clears what an earlier try may have read into key and value, which may be nil.
func Search(t mapop.Types, tx core.Tx, key, value unsafe.Pointer, try func(core.Tx) (found, ok bool)) bool {
	found, ok := try(tx)
	if ok {
		return found
	}
	core.Search(tx, func(tx core.Tx) bool {
		found, ok = try(tx)
		return ok
	})
	if !found {
		zeroers.Of(t, newZeroer).zero(key, value)
	}
	return found
}

// A zeroer clears results. The Format will not do, since a map that is cleared has none.
type zeroer struct{ key, value raw.Type }

var zeroers mapop.Kinds[zeroer]

func newZeroer(t mapop.Types) *zeroer {
	key, value := t.Reflect()
	return &zeroer{raw.Of(key), raw.Of(value)}
}

func (z *zeroer) zero(key, value unsafe.Pointer) {
	if key != nil {
		z.key.Clear(key)
	}
	if value != nil {
		z.value.Clear(value)
	}
}

package linked

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Walk is the part of an iterator that does not depend on the structure. An iterator
// steps on from the node that it stands on, and searches again, for the key after the last
// one yielded, only when a node that it needs has changed.
type Walk struct {
	mapop.Scan
	Exclusive bool // of From
	Root      *Root

	At   node.Ref // the current entry, unless Done
	Done bool

	last  *node.Cell // the node of the last entry yielded
	edits uint64     // of the transaction, at the last search
}

// Resume begins a step, and reports whether c may take it from w.At. A transaction's own
// writes do not show in its witnesses.
func (w *Walk) Resume(c *Cursor) bool {
	w.last = w.At.Node
	return w.last != nil && (c.Tx.Direct() || w.refresh(c))
}

// refresh also takes c out of the transaction that a direct search has fallen back on.
func (w *Walk) refresh(c *Cursor) bool {
	c.Cursor = w.Tx.Cursor()
	c.Advance()
	return w.edits == w.Tx.Edits()
}

// Restart begins c anew, and moves From past the last entry yielded. A failed step may have
// spoilt that key in w.Key, but its node has it even if removed. If the map has no
// generation, w is Done.
func (w *Walk) Restart(c *Cursor, tx node.Tx) bool {
	ok := c.Begin(w.Root, w.Types, tx)
	w.edits = w.Tx.Edits()
	w.Done = c.Generation == nil
	if !ok || w.Done {
		return ok
	}
	c.Advance()
	if w.last == nil {
		return true
	}
	last := c.Open(w.last)
	c.key.Peek(w.Spare, c.Key(last.Witness))
	w.From, w.Exclusive = w.Spare, true
	return last.Valid()
}

// Take makes r the current entry and keeps it, unless it is not below w.To.
func (w *Walk) Take(c *Cursor, r node.Ref) bool {
	if w.To != nil {
		if sign, ok := c.compare(r.Witness, c.Key(r.Witness), w.To); !ok || sign >= 0 {
			return ok && r.Valid() && w.Finish(c)
		}
	}
	w.At = r
	return c.Read(r.Witness, w.Key, w.Value)
}

// Finish ends w.
func (w *Walk) Finish(c *Cursor) bool {
	w.Done = true
	return c.Current()
}

package node

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Batch is the write step for several nodes at once. Its user first keeps every witness that the
// change depends on, then describes the change, and then calls Commit.
//
// In a direct call that is one short transaction. In a general transaction each step joins the read
// or write set at once, and nothing can fail after the last Keep.
//
// The zero Batch is empty, and is for a direct call. It must stay on its user's stack.
type Batch struct {
	Tx Tx

	// Rest, unless nil, is what Commit turns to. It lets the changes of several operations join one
	// short transaction: it adds the next operation's, or else calls CommitAll.
	Rest interface{ Commit() bool }

	nReads, nWrites, nEdits, nCounts int
	overflowed                       bool

	reads  [batchReads]cell.Read
	writes [batchEdits + batchCounts]cell.Write
	edits  [batchEdits]batchEdit
	counts [batchCounts]batchCount
}

// A direct change that is larger than this fails, and Search then makes it in a general transaction.
const (
	batchReads  = 12
	batchEdits  = 8
	batchCounts = 4
)

// FitsBatch reports whether a direct Batch has room for so many calls of Keep and of Edit.
func FitsBatch(keeps, edits int) bool { return keeps <= batchReads && edits <= batchEdits }

type batchEdit struct {
	node   *Cell
	layout *Layout // nil if only the version changes
	edit   Edit
	x, y   mem.Ptr
}

type batchCount struct {
	counter *Counter
	stripe  *Cell
	delta   int
}

// Keep makes the change depend on w, which was read for key. If it reports false, the caller gives up.
// If a Cursor opened w, that has kept a witness since.
func (b *Batch) Keep(w Witness, key WakeKey) bool {
	if !b.Tx.Direct() {
		return txn.Tx(b.Tx).Keep(w, key, 0)
	}
	if b.nReads == batchReads {
		return false
	}
	b.reads[b.nReads].Witness = w
	b.nReads++
	return true
}

// Edit adds an edit of a node that has been kept, as a Write describes one. The operands must stay
// as they are until Commit returns. If l is nil, it only changes the node's version.
func (b *Batch) Edit(at Ref, l *Layout, e Edit, key WakeKey, x, y mem.Ptr) {
	switch n := b.nEdits; {
	case !b.Tx.Direct() && l == nil:
		b.Tx.Retire(at.Node)
	case !b.Tx.Direct():
		txn.Tx(b.Tx).Edit(&short.One{At: at, Layout: l, Edit: e, X: x, Y: y, Key: key})
	case uint(n) >= batchEdits:
		b.overflowed = true
	default:
		slot := &b.edits[n]
		slot.node, slot.layout, slot.edit, slot.x, slot.y = at.Node, l, e, x, y
		b.nEdits++
		b.write(at.Node, l, key)
	}
}

func (b *Batch) write(c *Cell, l *Layout, key WakeKey) {
	b.nWrites = short.AddWrite(b.writes[:], b.nWrites, c, l, key)
}

// Add adds delta to a container's length.
func (b *Batch) Add(c *Counter, delta int) {
	switch {
	case delta == 0:
	case !b.Tx.Direct():
		c.Add(b.Tx, delta)
	default:
		i := 0
		for i < b.nCounts && b.counts[i].counter != c {
			i++
		}
		b.counts[i].counter = c
		b.counts[i].delta += delta
		b.nCounts = max(b.nCounts, i+1)
	}
}

// Write is Keep, Edit and Add for all of w but its guard, and then Commit.
func (b *Batch) Write(w *Write) bool {
	if !b.Keep(w.At.Witness, w.Key) {
		return false
	}
	b.Edit(w.At, w.Layout, w.Edit, w.Key, w.X, w.Y)
	b.Add((*Counter)(w.Count), w.Delta)
	return b.Commit()
}

// Commit makes the change. It reports false, with nothing changed, if a witness has changed or
// anything else is in its way.
func (b *Batch) Commit() bool {
	if b.Rest != nil {
		return b.Rest.Commit()
	}
	return !b.Tx.Direct() || b.CommitAll()
}

// Independent reports whether each node that b edits was kept only once. If several operations have
// planned their changes apart, none of them has then counted on a node that another changes.
func (b *Batch) Independent() bool {
	for _, w := range b.writes[:b.nWrites] {
		kept := 0
		for i := range b.reads[:b.nReads] {
			if b.reads[i].Cell() == w.Cell {
				kept++
			}
		}
		if kept > 1 {
			return false
		}
	}
	return true
}

// CommitAll is the short transaction of a direct Batch that has at least one edit.
func (b *Batch) CommitAll() bool {
	if b.overflowed {
		return false
	}
	counts := b.counts[:b.nCounts]
	for i := range counts {
		if c := &counts[i]; c.delta != 0 {
			c.stripe = (*short.Counter)(c.counter).Stripe()
			b.write(c.stripe, short.StripeLayout, AnyKey)
		}
	}

	var x short.Commit
	x.Reads, x.Writes = b.reads[:b.nReads], b.writes[:b.nWrites]
	if x.Prepare(nil) != short.Prepared {
		return false
	}
	for i := range b.edits[:b.nEdits] {
		if e := &b.edits[i]; e.layout != nil {
			e.layout.Apply(e.node.Payload(), e.edit, e.x, e.y)
		}
	}
	for i := range counts {
		if c := &counts[i]; c.delta != 0 {
			*short.CountIn(c.stripe) += c.delta
		}
	}
	x.Publish()
	return true
}

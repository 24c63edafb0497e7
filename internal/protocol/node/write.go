package node

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Write is one edit of one node, planned on a witness. Its methods fill it in; At and Edit are needed.
type Write struct {
	one short.One

	node *Cell
	edit Edit
	key  WakeKey
	x, y mem.Ptr
}

// At says which node w edits, as the operation has found and kept it, and whose sleepers that concerns.
func (w *Write) At(r Ref, key WakeKey) { w.node, w.one.At, w.key = r.Node, r.Witness, key }

// Guard names another witness that the operation has kept, such as the root.
func (w *Write) Guard(guard Witness) { w.one.Guard = guard }

// Edit says what w does. An operand is nil if the edit does not have it. Operands are usually on the
// caller's stack, and must then have been through mem.Hide or mem.Lend.
func (w *Write) Edit(l *Layout, e Edit, x, y mem.Ptr) { w.one.Layout, w.edit, w.x, w.y = l, e, x, y }

// Add makes w add delta to the container's length.
func (w *Write) Add(c *Counter, delta int) { w.one.Count, w.one.Delta = (*short.Counter)(c), delta }

// Write is the write step of every container.
//
// In a direct call it is a short transaction. It reports false, with nothing changed, if a witness
// has changed or anything else is in its way. In a general transaction it always reports true.
func (tx Tx) Write(w *Write) bool {
	if !tx.Direct() {
		txn.Tx(tx).Edit(w.node, w.one.At, w.one.Layout, w.edit, w.key, w.x, w.y)
		if w.one.Delta != 0 {
			txn.Tx(tx).Add(w.one.Count, w.one.Delta)
		}
		return true
	}
	version := w.one.Prepare()
	if version == 0 {
		return false
	}
	w.one.Layout.Apply(w.node.Payload(), w.edit, w.x, w.y)
	cell.Publish(w.node, version, w.key)
	return true
}

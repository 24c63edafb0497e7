package node

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Write is one edit of one node, planned on a witness. It has these fields:
//
//   - At is the node, as the operation has found and kept it, and Layout is that node's.
//   - Guard, which may be zero, is another witness that the operation has kept, such as the root.
//   - Edit is the change, and X and Y are its operands, or nil. They are usually on the caller's stack,
//     and must then have been through mem.Hide or mem.Lend.
//   - Key is the wake key of the sleepers whom the edit concerns.
type Write short.One

// Add makes w add delta to the container's length.
func (w *Write) Add(c *Counter, delta int) { w.Count, w.Delta = (*short.Counter)(c), delta }

// Write is the write step of every container.
//
// In a direct call it is a short transaction. It reports false, with nothing changed, if a witness
// has changed or anything else is in its way. In a general transaction it always reports true.
func (tx Tx) Write(w *Write) bool {
	if !tx.Direct() {
		txn.Tx(tx).Edit((*short.One)(w))
		return true
	}
	version := short.PrepareOne((*short.One)(w))
	if version == 0 {
		return false
	}
	w.Layout.Apply(w.At.Node.Payload(), w.Edit, w.X, w.Y)
	cell.Release(w.At.Node, version, true)
	cell.Wake(w.At.Node, version, w.Key)
	return true
}

// Before returns a list of w and then rest, which may be nil.
func (w *Write) Before(rest *Write) *Write {
	w.Next = (*short.One)(rest)
	return w
}

// WriteAll is a direct Write of a list of different nodes, in one short transaction. That also
// depends on At and Guard of each in the list reads.
func WriteAll(writes, reads *Write) bool {
	return short.CommitFew((*short.One)(writes), (*short.One)(reads))
}

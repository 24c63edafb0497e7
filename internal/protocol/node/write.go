package node

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Write is one edit of one node, planned on a witness.
//
// X and Y are usually on the caller's stack, and must then have been through mem.Hide or mem.Lend.
type Write struct {
	At    Ref     // the node, as the operation found and kept it
	Guard Witness // another witness that the operation has kept, such as the root; may be zero

	Layout *Layout
	Edit   Edit
	Key    WakeKey // of the sleepers whom the edit concerns
	X, Y   mem.Ptr // the operands; nil if the edit has none

	Count *Counter // the container's length; needed only if Delta is not 0
	Delta int
}

// Write is the write step of every container.
//
// In a direct call it is a short transaction. It reports false, with nothing changed, if a witness
// has changed or anything else is in its way. In a general transaction it always reports true.
func (tx Tx) Write(w *Write) bool {
	if !tx.Direct() {
		txn.Tx(tx).Edit(w.At.Node, w.At.Witness, w.Layout, w.Edit, w.Key, w.X, w.Y)
		if w.Delta != 0 {
			w.Count.Add(tx, w.Delta)
		}
		return true
	}
	version := short.PrepareOne(w.At.Witness, w.Layout, w.Guard, (*short.Counter)(w.Count), w.Delta)
	if version == 0 {
		return false
	}
	w.Layout.Apply(w.At.Payload(), w.Edit, w.X, w.Y)
	cell.Publish(w.At.Node, version, w.Key)
	return true
}

package hashmap

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// These services of the engine only save time, and suit this structure too closely
// to be public.

// adopt makes a search through specstm.Open part of tx: see core.Tx.Adopt.
func adopt(tx engine.Tx, root, slot, head engine.Witness) bool {
	return core.Tx(tx).Adopt(core.Witness(root), core.Witness(slot), core.Witness(head))
}

// modify is Var.Modify of a view that has just been adopted, or nil: see core.ModifyKept.
func modify[T any](tx engine.Tx, view engine.View[T]) *T {
	return core.ModifyKept(core.Tx(tx), core.View[T](view))
}

// estimate returns about c's value, and keeps no witness.
func estimate(tx engine.Tx, c *engine.Counter) int { return (*core.Counter)(c).Estimate(core.Tx(tx)) }

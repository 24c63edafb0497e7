package hashmap

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// These services of the engine only save time, and suit this structure too closely
// to be public.

// adopt makes a search through specstm.Open part of tx: it is opened again.
func adopt(tx engine.Tx, root, slot, head engine.Witness) bool {
	t := core.Tx(tx)
	same := func(w engine.Witness) bool { return t.Open(core.Witness(w).Cell()) == core.Witness(w) }
	return same(root) && same(slot) && same(head) && core.Witness(slot).Valid() &&
		core.Witness(root).Keep(t) && core.Witness(head).Keep(t)
}

// modify is Var.Modify of a view that has just been adopted.
func modify[T any](tx engine.Tx, view engine.View[T]) *T {
	return core.Modify[T](core.Tx(tx), core.Witness(view).Cell())
}

// estimate returns about c's value, and keeps no witness.
func estimate(tx engine.Tx, c *engine.Counter) int { return (*core.Counter)(c).Estimate(core.Tx(tx)) }

package node

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Var is a node whose payload has a type that the container knows, such as its root. That type
// makes the casts in this file valid.
//
// It has no methods of its own, which would be compiled again in every package that uses a container.
type Var[P any] struct {
	Cell
	Value P // for mem.Peek, and to fill a new Var
}

// Open returns v's payload as c sees it, which is whole if the witness is valid.
func Open[P any](c *Cursor, v *Var[P]) (P, Witness) {
	w := c.Open(&v.Cell).Witness
	return mem.Peek((*P)(w.Payload())), w
}

// Load returns v's payload as tx sees it, and keeps a witness.
func Load[P any](tx Tx, v *Var[P]) P { return txn.Load[P](txn.Tx(tx), &v.Cell) }

// Glance is Load that keeps no witness.
func Glance[P any](tx Tx, v *Var[P]) P {
	for {
		w := tx.Open(&v.Cell)
		p := mem.Peek((*P)(w.Payload()))
		if w.Valid() {
			return p
		}
	}
}

// Store makes tx, which is running, replace v's payload.
func Store[P any](tx Tx, v *Var[P], p P) { txn.Store(txn.Tx(tx), &v.Cell, p) }

// InitRoot gives p to the root of a container that nobody else can reach yet, with no commit. It
// comes after all the nodes have been made. Snapshots that are open see the container empty.
func InitRoot[P any](root *Var[P], p P) {
	root.Value = p
	snapshot.InitRoot(&root.Cell, cell.LayoutOf(reflect.TypeFor[P]()))
}

// Len returns the number of entries below root, which is nil in an empty container, and otherwise
// leads to what has the count. It also reports whether it was nil.
func Len[G any](tx Tx, root *Var[*G], count func(*G) *Counter) (n int, isNil bool) {
	Search(tx, func(tx Tx) bool {
		c := tx.Cursor()
		g, w := Open(&c, root)
		if !c.Keep(w) {
			return false
		}
		n, isNil = 0, g == nil
		if !isNil {
			n = count(g).Load(tx)
		}
		return w.Valid()
	})
	return n, isNil
}

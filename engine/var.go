package engine

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// The casts in this file are valid because a Var[T], and every copy of one, is a cell followed by a T.

// A Var is a payload with its version and lock beside it: the unit that
// transactions read, copy and conflict on. It adds 16 bytes to the payload.
//
// The zero Var holds the zero T. A Var must not be copied.
type Var[T any] cell.Var[T]

// Init returns the payload of a new Var for the caller to fill, before it links the Var
// into a structure by writing another. Call it on each Var of a new node, so that running
// snapshots need not save the node. Skip it for a Var that can be reached without reading
// another, such as a container's root. Never call it from the edit function of a short transaction.
func (v *Var[T]) Init() *T {
	c := cell.At(mem.Ptr(v))
	snapshot.Init(c)
	return (*T)(c.Payload())
}

// Load returns a copy of the payload as tx sees it, and keeps v as a witness.
func (v *Var[T]) Load(tx Tx) T { return txn.Load[T](txn.Tx(tx), cell.At(mem.Ptr(v))) }

// Open returns a view of the payload as tx sees it, waiting while v is locked. It
// keeps no witness. If tx has written v, the view is good only until tx next writes or undoes a write.
func (v *Var[T]) Open(tx Tx) View[T] {
	return View[T](txn.Tx(tx).Open(cell.At(mem.Ptr(v))))
}

// Modify keeps v as a witness and returns tx's private copy of the payload, which
// replaces the original at commit. The pointer is good until the container's
// method returns or calls user code that may write.
//
// The copy is of v as it is now. If the edit was planned on a View, call its Keep before Modify.
func (v *Var[T]) Modify(tx Tx) *T { return txn.Modify[T](txn.Tx(tx), cell.At(mem.Ptr(v))) }

// Store replaces the payload at commit, which is a write even if the value is equal. It
// does not read v, and keeps no witness.
func (v *Var[T]) Store(tx Tx, x T) { txn.Store(txn.Tx(tx), cell.At(mem.Ptr(v)), x) }

// Retire changes v's version at commit, and not its payload. That fails the
// transactions that have v as a witness and wakes those that sleep on it.
func (v *Var[T]) Retire(tx Tx) { txn.Tx(tx).Retire(cell.At(mem.Ptr(v))) }

// A View is a Var's payload, in place, and the version at which it was opened.
// Writers may be changing the payload: read it only through [Peek], and use what
// was read only after Valid or Keep has reported true. Converting a View to one
// of another payload type compiles, and is as unsafe as casting the pointer.
type View[T any] cell.Witness

// Ptr returns the payload's address, for [Peek].
func (w View[T]) Ptr() *T { return (*T)(cell.Witness(w).Payload()) }

// Valid reports whether no writer has touched the Var since w was opened, so that
// all that was peeked in between is whole and belongs together.
//
// Act on false at once, by starting again: a writer that gives up leaves the view
// valid once more, so a later check need not fail.
func (w View[T]) Valid() bool { return cell.Witness(w).Valid() }

// Keep is Valid that, when it reports true, has also made the Var a witness of tx.
func (w View[T]) Keep(tx Tx) bool {
	if txn.Tx(tx).Direct() {
		return w.Valid()
	}
	return txn.Tx(tx).Keep(cell.Witness(w), cell.AnyKey, 0)
}

// Witness returns w without its payload type, for package specstm.
func (w View[T]) Witness() Witness { return Witness(w) }

// A Witness is a Var and a version that it must still have. The zero Witness requires nothing.
type Witness cell.Witness

// Peek copies *p, a part of a [View]'s payload. A copy made while a writer was at
// work may be torn, which is harmless until it is used: dereferenced, compared,
// hashed or returned. The race detector does not report Peek.
//
//go:norace
func Peek[T any](p *T) T { return *p } // mem.Peek, which says why, without the call

// An instantiation here lets packages that cannot import the protocol inline what these
// methods call: the compiler passes on only the bodies that it has inlined itself.
var _ interface{ Ptr() *int } = View[int]{}

package specstm

import (
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// The casts in this package are valid because an engine.Var[T] is a cell followed by a T.

// Open returns a view of v for the fast path of a direct call. It is a single
// load, and never waits: if a writer has v locked, the view will not be valid.
// To wait for the writer instead, use v.Open with the zero engine.Tx.
func Open[T any](v *engine.Var[T]) engine.View[T] {
	return engine.View[T](cell.At(mem.Ptr(v)).Witness())
}

// Keep adds a view, opened outside any general transaction, to what t has read.
func (t *Tx) Keep(w engine.Witness) { (*short.Tx)(t).Keep(cell.Witness(w)) }

// Upgrade keeps view and makes its Var one that t writes. It returns the payload,
// which only the function passed to [Tx.Commit] may read or write.
func Upgrade[T any](t *Tx, view engine.View[T]) *T {
	return (*T)(t.upgrade(cell.Witness(view), reflect.TypeFor[T]()))
}

func (t *Tx) upgrade(w cell.Witness, payload reflect.Type) mem.Ptr {
	(*short.Tx)(t).Keep(w)
	return t.overwrite(w.Cell(), payload)
}

// Add makes t add delta to c. A Tx may add to one Counter besides its four Vars.
func (t *Tx) Add(c *engine.Counter, delta int) { (*short.Tx)(t).Add((*short.Counter)(c), delta) }

// Commit locks the upgraded Vars and, if all that t has read is unchanged, calls
// edit to change them in place. It reports whether t committed.
//
// Readers wait while edit runs, so it only moves data: it does not block, use any
// Var or container, or call code that the container's user supplied. If it panics
// anyway, the Vars are unlocked as it left them.
func (t *Tx) Commit(edit func()) bool { return (*short.Tx)(t).Commit(edit) }

// Edit is the fastest form of the commonest write: Upgrade of view, Keep of guard
// (which may be zero), Add of delta to c (which may be nil if delta is 0), and
// Commit, whose rules edit follows. Unlike Commit it fails at once if another goroutine
// has reserved the Var or is in tmds.Irrevocably; so after a few
// failures turn to engine.Run or engine.RunContext, which wait.
func Edit[T any](view engine.View[T], guard engine.Witness, c *engine.Counter, delta int, edit func(*T)) bool {
	w := cell.Witness(view)
	return short.Edit(w, cell.LayoutOf(reflect.TypeFor[T]()), cell.Witness(guard), (*short.Counter)(c), delta,
		func() { edit((*T)(w.Payload())) })
}

// An instantiation here lets importers inline all of Open, as in package engine.
var _ = Open[int]

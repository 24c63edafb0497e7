package specstm

import (
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Tx is a short transaction on up to four Vars; touching a fifth panics. The
// zero Tx is empty and ready: declare one on the stack for each try. A commit,
// successful or not, empties it.
type Tx short.Tx

// Load returns v's value and adds v to what t has read. The value is whole, but
// several values are known to belong together only once Valid or a commit has
// reported true.
func Load[T any](t *Tx, v *engine.Var[T]) T {
	x, w := short.Read[T](cell.At(mem.Ptr(v)))
	(*short.Tx)(t).Keep(w)
	return x
}

// Valid reports whether all that t has read is unchanged, and so formed one
// state. It is the commit of a read-only transaction.
func (t *Tx) Valid() bool { return (*short.Tx)(t).Valid() }

// Commit1 sets a to x if all that t has read is unchanged, and reports whether it
// did. It may also fail because another writer was in the way. A Var need not
// have been loaded to be written.
func Commit1[A any](t *Tx, a *engine.Var[A], x A) bool {
	pa := overwrite(t, a)
	return t.Commit(func() { *pa = x })
}

// Commit2 is [Commit1] for two Vars at once.
func Commit2[A, B any](t *Tx, a *engine.Var[A], x A, b *engine.Var[B], y B) bool {
	pa, pb := overwrite(t, a), overwrite(t, b)
	return t.Commit(func() { *pa, *pb = x, y })
}

// Commit3 is [Commit1] for three Vars at once.
func Commit3[A, B, C any](t *Tx, a *engine.Var[A], x A, b *engine.Var[B], y B, c *engine.Var[C], z C) bool {
	pa, pb, pc := overwrite(t, a), overwrite(t, b), overwrite(t, c)
	return t.Commit(func() { *pa, *pb, *pc = x, y, z })
}

// Commit4 is [Commit1] for four Vars at once.
func Commit4[A, B, C, D any](
	t *Tx, a *engine.Var[A], x A, b *engine.Var[B], y B, c *engine.Var[C], z C, d *engine.Var[D], w D,
) bool {
	pa, pb, pc, pd := overwrite(t, a), overwrite(t, b), overwrite(t, c), overwrite(t, d)
	return t.Commit(func() { *pa, *pb, *pc, *pd = x, y, z, w })
}

func overwrite[T any](t *Tx, v *engine.Var[T]) *T {
	return (*T)(t.overwrite(cell.At(mem.Ptr(v)), reflect.TypeFor[T]()))
}

func (t *Tx) overwrite(c *cell.Cell, payload reflect.Type) mem.Ptr {
	(*short.Tx)(t).Write(c, cell.LayoutOf(payload))
	return c.Payload()
}

// Until calls try until it reports true. Between tries it backs off. So that try cannot
// starve, it finally holds back other goroutines' writes to the Vars that reads opens or, if
// reads is nil, to those on which a commit, Valid, Edit or CompareAndSwap in try has
// failed. Pass reads if try may be slow, or gives up for another reason; it only reads,
// and may run many times.
//
// Until panics if try keeps failing because of writes that it makes itself.
//
//go:noinline
func Until(try func() bool, reads func(engine.Tx)) { txn.Until(try, txn.Action(reads)) }

package tmds

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// A Var is a transactional variable. Each of its methods is atomic by itself, and
// [Var.In] offers the same ones inside a transaction.
//
// The zero Var holds the zero T. A Var must not be copied. For packages engine and
// specstm, convert it with (*engine.Var[T])(v).
type Var[T any] engine.Var[T]

// Instantiating Var here lets importers inline the engine's small functions.
var _ interface{ Load() int } = (*Var[int])(nil)

// NewVar returns a Var that holds v.
func NewVar[T any](v T) *Var[T] { return (*Var[T])(core.NewVar(v)) }

// Load returns the value.
func (v *Var[T]) Load() (x T) {
	w := core.CellOf(unsafe.Pointer(v)).Glance()
	if core.PeekTo(&x, (*T)(w.Payload())); !w.Valid() {
		x, _ = core.Read[T](w.Cell())
	}
	return x
}

// Store sets the value.
func (v *Var[T]) Store(x T) { core.Swap(core.CellOf(unsafe.Pointer(v)), x) }

// Swap sets the value and returns the one it replaced.
func (v *Var[T]) Swap(x T) (old T) { return core.Swap(core.CellOf(unsafe.Pointer(v)), x) }

// Update replaces the value with f's result, and returns that. f runs with no lock
// held, and runs again if the value changed meanwhile; if it keeps changing the
// value itself, Update panics.
func (v *Var[T]) Update(f func(T) T) T {
	x, _ := core.Update(core.CellOf(unsafe.Pointer(v)), func(old T) (T, bool) { return f(old), true })
	return x
}

// In returns v as seen inside tx.
func (v *Var[T]) In(tx Tx) TxVar[T] {
	engine.Tx(tx).Check()
	return TxVar[T]{v, engine.Tx(tx)}
}

// A TxVar is a [Var] inside a transaction. It is valid until the body returns.
type TxVar[T any] struct {
	v  *Var[T]
	tx engine.Tx
}

// Load returns the value.
func (v TxVar[T]) Load() (x T) {
	for {
		w := core.Tx(v.tx).Read(core.CellOf(unsafe.Pointer(v.v)))
		if core.PeekTo(&x, (*T)(w.Payload())); w.Valid() {
			return x
		}
	}
}

// Store sets the value. It does not read it, so stores alone never conflict.
func (v TxVar[T]) Store(x T) {
	*(*T)(core.Tx(v.tx).Replace(core.CellOf(unsafe.Pointer(v.v)), reflect.TypeFor[T]())) = x
}

// Swap sets the value and returns the one it replaced.
func (v TxVar[T]) Swap(x T) (old T) {
	p := core.Modify[T](core.Tx(v.tx), core.CellOf(unsafe.Pointer(v.v)))
	old, *p = *p, x
	return old
}

// Update replaces the value with f's result, and returns that. f runs again if f
// itself wrote the Var, and if it keeps doing so, Update panics.
func (v TxVar[T]) Update(f func(T) T) T {
	v.tx.CheckWrite()
	for range mapop.MaxSelfChanges {
		old, edits := v.Load(), v.tx.Edits()
		x := f(old)
		if v.tx.Edits() == edits || mapop.Identical(old, v.Load()) {
			v.Store(x)
			return x
		}
	}
	panic(mapop.SelfChange)
}

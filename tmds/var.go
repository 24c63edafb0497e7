package tmds

import (
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// The casts in this file are valid because a Var[T], and every copy of one, is a cell followed by a T.

// A Var is a transactional variable. Each of its methods is atomic by itself, and
// [Var.In] offers the same ones inside a transaction.
//
// The zero Var holds the zero T. A Var must not be copied. For packages engine and
// specstm, convert it with (*engine.Var[T])(v).
type Var[T any] engine.Var[T]

// Instantiating Var here lets importers inline the engine's small functions.
var _ interface{ Load() int } = (*Var[int])(nil)

// NewVar returns a Var that holds v.
func NewVar[T any](v T) *Var[T] { return (*Var[T])(snapshot.NewVar(v)) }

// Load returns the value.
func (v *Var[T]) Load() (x T) {
	w := cell.At(mem.Ptr(v)).Witness()
	mem.PeekTo(&x, (*T)(w.Payload()))
	if !w.Valid() {
		x, _ = short.Read[T](w.Cell())
	}
	return x
}

// Store sets the value.
func (v *Var[T]) Store(x T) { short.Swap(cell.At(mem.Ptr(v)), x) }

// Swap sets the value and returns the one it replaced.
func (v *Var[T]) Swap(x T) (old T) { return short.Swap(cell.At(mem.Ptr(v)), x) }

// Update replaces the value with f's result, and returns that. f runs with no lock
// held, and runs again if the value changed meanwhile; if it keeps changing the
// value itself, Update panics.
func (v *Var[T]) Update(f func(T) T) T {
	x, _ := short.Update(cell.At(mem.Ptr(v)), func(old T) (T, bool) { return f(old), true })
	return x
}

// Entry names v for [Compute2], [Load2] and their kin. Its slot is always present, and making that
// absent stores the zero T.
func (v *Var[T]) Entry() Entry[struct{}, T] {
	return Entry[struct{}, T](mapop.VarEntry[T](cell.At(mem.Ptr(v))))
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
		w := txn.Tx(v.tx).Read(cell.At(mem.Ptr(v.v)))
		mem.PeekTo(&x, (*T)(w.Payload()))
		if w.Valid() {
			return x
		}
	}
}

// Store sets the value. It does not read it, so stores alone never conflict.
func (v TxVar[T]) Store(x T) {
	*(*T)(txn.Tx(v.tx).Replace(cell.At(mem.Ptr(v.v)), reflect.TypeFor[T]())) = x
}

// Swap sets the value and returns the one it replaced.
func (v TxVar[T]) Swap(x T) (old T) {
	p := txn.Modify[T](txn.Tx(v.tx), cell.At(mem.Ptr(v.v)))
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

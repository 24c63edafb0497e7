package specstm

import (
	"unsafe"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// Read returns v's value. Uncontended, it writes no shared memory and reads no clock.
func Read[T any](v *engine.Var[T]) T {
	x, _ := core.Read[T](core.CellOf(unsafe.Pointer(v)))
	return x
}

// Write sets v's value.
func Write[T any](v *engine.Var[T], x T) { core.Swap(core.CellOf(unsafe.Pointer(v)), x) }

// Swap sets v's value and returns the one it replaced.
func Swap[T any](v *engine.Var[T], x T) (old T) { return core.Swap(core.CellOf(unsafe.Pointer(v)), x) }

// CompareAndSwap sets v's value to x if it == old, and reports whether it did.
func CompareAndSwap[T comparable](v *engine.Var[T], old, x T) bool {
	c := core.CellOf(unsafe.Pointer(v))
	_, swapped := core.Update(c, func(current T) (T, bool) { return x, current == old })
	if !swapped {
		c.Blame()
	}
	return swapped
}

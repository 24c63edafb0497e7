package specstm

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// Read returns v's value. Uncontended, it writes no shared memory and reads no clock.
func Read[T any](v *engine.Var[T]) T {
	x, _ := short.Read[T](cell.At(mem.Ptr(v)))
	return x
}

// Write sets v's value.
func Write[T any](v *engine.Var[T], x T) { short.Swap(cell.At(mem.Ptr(v)), x) }

// Swap sets v's value and returns the one it replaced.
func Swap[T any](v *engine.Var[T], x T) (old T) { return short.Swap(cell.At(mem.Ptr(v)), x) }

// CompareAndSwap sets v's value to x if it == old, and reports whether it did.
func CompareAndSwap[T comparable](v *engine.Var[T], old, x T) bool {
	c := cell.At(mem.Ptr(v))
	_, swapped := short.Update(c, func(current T) (T, bool) { return x, current == old })
	if !swapped {
		contention.LogLoss(c)
	}
	return swapped
}

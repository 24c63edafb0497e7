package specstm

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// Read returns v's value. Uncontended, it writes no shared memory and reads no clock.
func Read[T any](v *engine.Var[T]) T { return core.Read((*core.Var[T])(v)) }

// Write sets v's value.
func Write[T any](v *engine.Var[T], x T) { core.Swap((*core.Var[T])(v), x) }

// Swap sets v's value and returns the one it replaced.
func Swap[T any](v *engine.Var[T], x T) (old T) { return core.Swap((*core.Var[T])(v), x) }

// CompareAndSwap sets v's value to x if it == old, and reports whether it did.
func CompareAndSwap[T comparable](v *engine.Var[T], old, x T) bool {
	_, swapped := core.Update((*core.Var[T])(v), func(current T) (T, bool) { return x, current == old })
	return swapped
}

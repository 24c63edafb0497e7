package cell

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// Size is that of a Cell, and so the offset of its payload.
const Size = unsafe.Sizeof(Cell{})

// A Var is a cell with its payload. The zero Var holds the zero T.
//
// It has no methods, which would be compiled for every T whether used or not.
type Var[T any] struct {
	cell  Cell // first: see At
	value T
}

// Fill gives v, which is new, the value x, and returns v.
func Fill[T any](v *Var[T], x T) *Var[T] {
	v.value = x
	return v
}

// At returns the cell at p, which is the address of a Var or of another struct that begins with a Cell.
func At(p mem.Ptr) *Cell { return (*Cell)(p) }

// Allocate returns the cell that begins a new, zero value of type holder.
func Allocate(holder reflect.Type) *Cell { return At(mem.New(holder)) }

// Over returns words as a cell with a payload, which must never hold a pointer.
func Over(words []uint64) *Cell { return At(unsafe.Pointer(&words[0])) }

// Payload returns the address of the payload beside c. It follows the cell directly, because no
// type needs more alignment than the cell's 64-bit words have.
func (c *Cell) Payload() mem.Ptr { return unsafe.Add(unsafe.Pointer(c), Size) }

// Payload returns the address of the payload that w shows.
func (w Witness) Payload() mem.Ptr { return unsafe.Add(unsafe.Pointer(w.cell), Size) }

// YIn returns the address of Y in a payload of the layout e.Operands.
func (e *Editor) YIn(operands mem.Ptr) mem.Ptr { return unsafe.Add(operands, e.YOffset) }

// CopyOperands copies x and y, but not one that is nil, to a payload of the layout e.Operands.
func (e *Editor) CopyOperands(operands, x, y mem.Ptr) {
	if x != nil {
		e.X.Copy(operands, x)
	}
	if y != nil {
		e.Y.Copy(e.YIn(operands), y)
	}
}

// CopyWords is the usual case of CopyOperands, without a call. It reports false, and does nothing,
// unless there are two operands of 8 bytes and with no pointer.
func (e *Editor) CopyWords(operands, x, y mem.Ptr) bool {
	if !e.words || x == nil || y == nil {
		return false
	}
	to := (*[2][8]byte)(operands)
	to[0] = *(*[8]byte)(x)
	to[1] = *(*[8]byte)(y)
	return true
}

// Address orders and identifies cells. It is stable because every cell that is locked in order, or
// hashed, has escaped to the heap, where objects do not move.
func Address(c *Cell) uintptr { return uintptr(unsafe.Pointer(c)) }

// Prefetch starts to fetch, for writing, the rest of c's payload if that takes a few cache lines.
// Otherwise those misses would come only after the lock's.
func Prefetch(c *Cell, l *Layout) {
	if size := Size + l.Size; size > mem.CacheLine && size <= 4*mem.CacheLine {
		mem.PrefetchWrite(unsafe.Add(unsafe.Pointer(c), mem.CacheLine), size-mem.CacheLine)
	}
}

package txn

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// Body returns f as the function of a Tx that it is in all but name: a Handle has Tx's underlying
// type, and so is passed in the same way. Wrapping f would cost a call.
func Body[X Handle](f func(X) error) func(Tx) error { return *(*func(Tx) error)(unsafe.Pointer(&f)) }

// Action is Body for a function that returns nothing.
func Action[X Handle](f func(X)) func(Tx) { return *(*func(Tx))(unsafe.Pointer(&f)) }

// address identifies a in a stack trace. It is never turned back into a pointer.
func (a *activity) address() uintptr { return uintptr(unsafe.Pointer(a)) }

// The rest is for a cell whose payload is a T. The caller vouches for that, which makes the casts valid.

// Load returns the payload of c as tx, which may be zero, sees it, and keeps a witness.
func Load[T any](tx Tx, c *cell.Cell) T {
	if tx.d == nil {
		x, _ := short.Read[T](c)
		return x
	}
	for {
		w := tx.Read(c)
		x := mem.Peek((*T)(w.Payload()))
		if w.Valid() {
			return x
		}
	}
}

// Modify is Tx.Modify of c.
func Modify[T any](tx Tx, c *cell.Cell) *T {
	return (*T)(tx.Modify(c, cell.LayoutOf(reflect.TypeFor[T]()), cell.AnyKey))
}

// Store makes tx replace the payload of c, whatever it is by then.
func Store[T any](tx Tx, c *cell.Cell, x T) { *(*T)(tx.Replace(c, reflect.TypeFor[T]())) = x }

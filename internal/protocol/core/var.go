package core

import (
	"reflect"
	"unsafe"
)

// A Var is a cell with its payload. The zero Var holds the zero T.
//
// It has no methods, which would be compiled for every T whether used or not.
type Var[T any] struct {
	cell  Cell // first: see CellOf
	value T
}

// NewVar returns a Var that holds x.
func NewVar[T any](x T) *Var[T] {
	v := &Var[T]{value: x}
	v.cell.initLoose(reflect.TypeFor[T]())
	return v
}

// A View is a Witness of a Var[T], or of a frozen copy of one. It differs in type only.
type View[T any] Witness

// Modify is Tx.Modify of c, whose payload is a T.
func Modify[T any](tx Tx, c *Cell) *T { return (*T)(tx.Modify(c, LayoutOf(reflect.TypeFor[T]()))) }

// Store makes tx replace the payload of c, a T, whatever it is by then.
func Store[T any](tx Tx, c *Cell, x T) { *(*T)(tx.Replace(c, reflect.TypeFor[T]())) = x }

// Replace is Overwrite of a Var whose payload is of type t.
func (tx Tx) Replace(c *Cell, t reflect.Type) unsafe.Pointer {
	d := tx.writable()
	l := d.lastLayout
	if l.key != typeAddress(t) {
		l = LayoutOf(t)
		d.lastLayout = l
	}
	return d.overwrite(c, l)
}

// Load returns the payload of c, a T, as tx sees it, and leaves a witness.
func Load[T any](tx Tx, c *Cell) T {
	if tx.d == nil {
		x, _ := Read[T](c)
		return x
	}
	for {
		w := tx.Read(c)
		if x := Peek((*T)(w.Payload())); w.Valid() {
			return x
		}
	}
}

// optimisticReads is how often a reader loses to writers before it locks them out.
const optimisticReads = 4

// Read returns the payload of c, a T, outside a transaction, and its version.
func Read[T any](c *Cell) (T, Witness) {
	for range optimisticReads {
		w := Witness{c, c.settled()}
		if x := Peek((*T)(c.Payload())); w.Valid() {
			return x, w
		}
	}
	w := Witness{c, c.lock()}
	x := Peek((*T)(c.Payload()))
	c.release()
	return x, w
}

// Swap replaces the payload of c, a T, outside a transaction.
func Swap[T any](c *Cell, x T) (old T) {
	version, p := c.acquire(LayoutOf(reflect.TypeFor[T]())), (*T)(c.Payload())
	old, *p = *p, x
	c.Publish(version, Anything)
	return old
}

// acquire is Lock for a write that has read nothing, and so waits rather than fail.
func (c *Cell) acquire(l *Layout) uint64 {
	if version := c.Glance().Lock(l, Witness{}, nil, 0); version != 0 {
		return version
	}
	var k contention
	defer k.finish()
	x := commit{writes: []write{{cell: c, layout: l}}, contention: &k}
	x.acquire(nil)
	return x.version
}

// Update replaces the payload of c, a T, by f's result, unless f declines, outside a
// transaction. It calls f with no lock held, and again if c changed meanwhile.
func Update[T any](c *Cell, f func(T) (T, bool)) (x T, updated bool) {
	var s Streak
	defer s.End()
	for l := LayoutOf(reflect.TypeFor[T]()); ; s.lostOn(c) {
		old, w := Read[T](c)
		if x, updated = f(old); !updated || s.replace(w, l, unsafe.Pointer(&x)) {
			return x, updated
		}
	}
}

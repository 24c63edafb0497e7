// Package deque provides a concurrent double-ended queue that takes part in transactions.
//
// Used alone, a [Deque] does the job of a buffered channel, with two ends, an
// optional bound, and a look at any element. [Deque.In] offers the same methods
// inside a transaction of package tmds, where a take can be one step of a larger
// change and tmds.Tx.OrElse plays the part of select.
//
// # Waiting
//
// Push waits for room and Take for an element, and Put is Push with a context. Pop and
// TryPush wait for neither. [Deque.Close] ends every wait.
//
// Those who wait are served in the order they came, at whichever end. A direct call that
// sleeps is handed its element or its room, as on a channel. A transaction has to run again
// to get its own, so a newcomer may be quicker. Once the first in line has waited for a
// millisecond and lost, newcomers let it go first, as with a sync.Mutex.
//
// # Conflicts
//
// Work at one end does not re-run a transaction at the other, unless the deque is
// within two chunks of empty or of its bound. A chunk has 64 elements, or fewer if
// they are large. The one exception is rare: a deque that has doubled, or shrunk to a
// quarter, rebuilds the index of its chunks, and that can re-run a transaction that is
// just then moving on to another chunk.
package deque

import (
	"context"
	"errors"
	"iter"
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/node"
)

// ErrClosed says that a closed deque can take no more elements, or has none left to give.
var ErrClosed = errors.New("tmds: the deque is closed")

// A Deque is a double-ended queue that is safe for concurrent use. Each method is
// atomic by itself. It takes memory as it fills and gives it back as it drains, and
// keeps no reference to an element that has been removed. Once drained it keeps under
// 4 KB, or room for eight elements if that is more.
//
// The zero Deque is empty, unbounded and ready to use. A Deque must not be copied.
type Deque[T any] struct {
	_     [0]*T // so that no other Deque type converts to this one
	state state
}

// New returns an empty, unbounded Deque.
func New[T any]() *Deque[T] { return new(Deque[T]) }

// NewBounded returns an empty Deque that holds at most n elements. It sets no
// memory aside for them. It panics if n is less than 1.
func NewBounded[T any](n int) *Deque[T] {
	return &Deque[T]{state: state{limit: checkBound(n)}}
}

func checkBound(n int) int {
	if n < 1 {
		panic("tmds: deque.NewBounded was given a bound below 1; pass the most elements to hold, or use deque.New")
	}
	return n
}

// PushFront adds v at the front. It waits while a bounded deque is full; to be
// able to give up, use [Deque.PutFront]. It panics with [ErrClosed] if the deque is closed.
func (d *Deque[T]) PushFront(v T) { d.state.mustPush(atFront, reflect.TypeFor[T](), ref(&v)) }

// PushBack adds v at the back. It waits while a bounded deque is full; to be able
// to give up, use [Deque.PutBack]. It panics with [ErrClosed] if the deque is closed.
func (d *Deque[T]) PushBack(v T) { d.state.mustPush(atBack, reflect.TypeFor[T](), ref(&v)) }

// TryPushFront adds v at the front unless the deque is full or closed, and reports whether it did.
func (d *Deque[T]) TryPushFront(v T) bool {
	return d.state.atOnce(adds|atFront, reflect.TypeFor[T](), ref(&v))
}

// TryPushBack adds v at the back unless the deque is full or closed, and reports whether it did.
func (d *Deque[T]) TryPushBack(v T) bool {
	return d.state.atOnce(adds|atBack, reflect.TypeFor[T](), ref(&v))
}

// PutFront adds v at the front, waiting while the deque is full. If ctx ends first,
// or has ended already, it adds nothing and returns ctx.Err(). If the deque is closed,
// it adds nothing and returns [ErrClosed].
func (d *Deque[T]) PutFront(ctx context.Context, v T) error {
	return d.state.await(ctx, adds|atFront, reflect.TypeFor[T](), ref(&v))
}

// PutBack adds v at the back, waiting while the deque is full. If ctx ends first,
// or has ended already, it adds nothing and returns ctx.Err(). If the deque is closed,
// it adds nothing and returns [ErrClosed].
func (d *Deque[T]) PutBack(ctx context.Context, v T) error {
	return d.state.await(ctx, adds|atBack, reflect.TypeFor[T](), ref(&v))
}

// PopFront removes and returns the first element. It reports false if there is none.
func (d *Deque[T]) PopFront() (v T, ok bool) {
	ok = d.state.atOnce(atFront, reflect.TypeFor[T](), ref(&v))
	return v, ok
}

// PopBack removes and returns the last element. It reports false if there is none.
func (d *Deque[T]) PopBack() (v T, ok bool) {
	ok = d.state.atOnce(atBack, reflect.TypeFor[T](), ref(&v))
	return v, ok
}

// TakeFront removes and returns the first element, waiting until there is one. If
// ctx ends first, or has ended already, it removes nothing and returns ctx.Err().
// If the deque is closed and empty, it returns [ErrClosed].
func (d *Deque[T]) TakeFront(ctx context.Context) (v T, err error) {
	err = d.state.await(ctx, atFront, reflect.TypeFor[T](), ref(&v))
	return v, err
}

// TakeBack is [Deque.TakeFront] for the last element.
func (d *Deque[T]) TakeBack(ctx context.Context) (v T, err error) {
	err = d.state.await(ctx, atBack, reflect.TypeFor[T](), ref(&v))
	return v, err
}

// Front returns the first element. It reports false if there is none.
func (d *Deque[T]) Front() (v T, ok bool) {
	ok = d.state.at(node.Tx{}, front, 0, ref(&v))
	return v, ok
}

// Back returns the last element. It reports false if there is none.
func (d *Deque[T]) Back() (v T, ok bool) {
	ok = d.state.at(node.Tx{}, back, 0, ref(&v))
	return v, ok
}

// At returns the element i places from the front, in constant time. It reports
// false if i is negative or not below the length.
func (d *Deque[T]) At(i int) (v T, ok bool) {
	ok = d.state.at(node.Tx{}, front, i, ref(&v))
	return v, ok
}

// Set replaces the element i places from the front by v, in constant time. It reports
// false, and changes nothing, if i is negative or not below the length.
func (d *Deque[T]) Set(i int, v T) bool { return d.state.setDirect(i, ref(&v)) }

// Len returns the exact number of elements, in constant time.
func (d *Deque[T]) Len() int { return d.state.length(node.Tx{}) }

// Cap returns the most elements that the deque may hold, or 0 if it is unbounded.
func (d *Deque[T]) Cap() int { return d.state.limit }

// Clear removes all elements, in constant time.
func (d *Deque[T]) Clear() { d.state.clearDirect() }

// Close says that no more elements will come, and wakes all who wait. Closing a closed
// deque does nothing.
//
// From then on Put returns [ErrClosed], Push panics with it and TryPush reports false.
// The elements that are left can still be read, replaced and removed, and once there is
// none, Take returns ErrClosed.
func (d *Deque[T]) Close() { d.state.closeDirect() }

// Closed reports whether the deque has been closed. It may still hold elements.
func (d *Deque[T]) Closed() bool { return d.state.isClosed(node.Tx{}) }

// Clone returns an independent copy of one state of d, with the same bound, and closed if d
// then was. It copies the elements as by assignment, in linear time, while writers carry on.
func (d *Deque[T]) Clone() *Deque[T] {
	c := new(Deque[T])
	d.state.cloneTo(&c.state)
	return c
}

// All yields, from front to back, the elements that the deque holds when the loop
// begins. The loop's body may call any method, and writers carry on meanwhile.
//
// A long deque is not copied, so an early break is cheap. It is read as by
// tmds.Snapshot instead, with that function's cost to writers until the loop ends.
func (d *Deque[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		var v T
		d.state.eachDirect(front, ref(&v), func() bool { return yield(v) })
	}
}

// Backward is [Deque.All] from back to front.
func (d *Deque[T]) Backward() iter.Seq[T] {
	return func(yield func(T) bool) {
		var v T
		d.state.eachDirect(back, ref(&v), func() bool { return yield(v) })
	}
}

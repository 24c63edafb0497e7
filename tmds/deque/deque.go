// Package deque provides a concurrent double-ended queue that takes part in transactions.
//
// Used alone, a [Deque] does the job of a buffered channel, with two ends, an
// optional bound, and a look at any element. [Deque.In] offers the same methods
// inside a transaction of package tmds, where a take can be one step of a larger
// change and tmds.Tx.OrElse plays the part of select.
//
// Pop and TryPush never wait. Push waits for room and Take for an element, and Put is
// Push with a context. A deque cannot be closed: cancel the context.
//
// Work at one end does not re-run a transaction at the other, unless the deque is
// within two chunks of empty or of its bound. A chunk has 64 elements, or fewer if
// they are large or the bound is small. The one exception is rare: a deque that has
// doubled, or shrunk to a quarter, rebuilds the index of its chunks, and that can
// re-run a transaction that is just then moving on to another chunk.
package deque

import (
	"context"
	"iter"

	"github.com/go-tmds/stm/engine"
)

// A Deque is a double-ended queue that is safe for concurrent use. Each method is
// atomic by itself. It takes memory as it fills and gives it back as it drains, and
// keeps no reference to an element that has been removed.
//
// The zero Deque is empty, unbounded and ready to use. A Deque must not be copied.
type Deque[T any] struct {
	root  engine.Var[store[T]] // nil until the first push, and after Clear
	limit int                  // 0 if unbounded; never changes

	takers, putters engine.Queue
}

// New returns an empty, unbounded Deque.
func New[T any]() *Deque[T] { return new(Deque[T]) }

// NewBounded returns an empty Deque that holds at most n elements. It sets no
// memory aside for them. It panics if n is less than 1.
func NewBounded[T any](n int) *Deque[T] {
	if n < 1 {
		panic("tmds: deque.NewBounded was given a bound below 1; pass the most elements to hold, or use deque.New")
	}
	return &Deque[T]{limit: n}
}

// PushFront adds v at the front. It waits while a bounded deque is full; to be
// able to give up, use [Deque.PutFront].
func (d *Deque[T]) PushFront(v T) { _ = d.put(context.Background(), front, v) }

// PushBack adds v at the back. It waits while a bounded deque is full; to be able
// to give up, use [Deque.PutBack].
func (d *Deque[T]) PushBack(v T) { _ = d.put(context.Background(), back, v) }

// TryPushFront adds v at the front unless the deque is full, and reports whether it did.
func (d *Deque[T]) TryPushFront(v T) bool { return d.push(context.Background(), front, v) }

// TryPushBack adds v at the back unless the deque is full, and reports whether it did.
func (d *Deque[T]) TryPushBack(v T) bool { return d.push(context.Background(), back, v) }

// PutFront adds v at the front, waiting while the deque is full. If ctx ends first,
// or has ended already, it adds nothing and returns ctx.Err().
func (d *Deque[T]) PutFront(ctx context.Context, v T) error { return d.put(checked(ctx), front, v) }

// PutBack adds v at the back, waiting while the deque is full. If ctx ends first,
// or has ended already, it adds nothing and returns ctx.Err().
func (d *Deque[T]) PutBack(ctx context.Context, v T) error { return d.put(checked(ctx), back, v) }

// PopFront removes and returns the first element. It reports false if there is none.
func (d *Deque[T]) PopFront() (T, bool) { return d.pop(context.Background(), front) }

// PopBack removes and returns the last element. It reports false if there is none.
func (d *Deque[T]) PopBack() (T, bool) { return d.pop(context.Background(), back) }

// TakeFront removes and returns the first element, waiting until there is one. If
// ctx ends first, or has ended already, it removes nothing and returns ctx.Err().
//
// A push wakes one of those who sleep, the earliest first, but a goroutine that is
// awake may get the element before it.
func (d *Deque[T]) TakeFront(ctx context.Context) (T, error) { return d.take(checked(ctx), front) }

// TakeBack is [Deque.TakeFront] for the last element.
func (d *Deque[T]) TakeBack(ctx context.Context) (T, error) { return d.take(checked(ctx), back) }

// Front returns the first element. It reports false if there is none.
func (d *Deque[T]) Front() (T, bool) { return d.at(engine.Tx{}, front, 0) }

// Back returns the last element. It reports false if there is none.
func (d *Deque[T]) Back() (T, bool) { return d.at(engine.Tx{}, back, 0) }

// At returns the element i places from the front, in constant time. It reports
// false if i is negative or not below the length.
func (d *Deque[T]) At(i int) (T, bool) { return d.at(engine.Tx{}, front, i) }

// Len returns the exact number of elements, in constant time.
func (d *Deque[T]) Len() int { return d.length(engine.Tx{}) }

// Clear removes all elements, in constant time.
func (d *Deque[T]) Clear() { engine.Run(func(tx engine.Tx) { TxDeque[T]{d, tx}.Clear() }) }

// All yields, from front to back, the elements that the deque holds when the loop
// begins. The loop's body may call any method, and writers carry on meanwhile.
//
// A long deque is not copied, so an early break is cheap. It is read as by
// tmds.Snapshot instead, with that function's cost to writers until the loop ends.
func (d *Deque[T]) All() iter.Seq[T] { return func(yield func(T) bool) { d.each(front, yield) } }

// Backward is [Deque.All] from back to front.
func (d *Deque[T]) Backward() iter.Seq[T] { return func(yield func(T) bool) { d.each(back, yield) } }

func checked(ctx context.Context) context.Context {
	if ctx == nil {
		panic("tmds: nil Context; pass context.Background()")
	}
	return ctx
}

// Generic code is compiled in the package that uses it, which can inline the engine's
// small functions only if one of its direct imports has. This instance sees to that.
var _ = (*Deque[int]).PushBack

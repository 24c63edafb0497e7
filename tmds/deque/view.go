package deque

import (
	"iter"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

// A TxDeque is a [Deque] inside a transaction. It is valid until the body returns.
// In a [tmds.Snapshot], every method that can write panics.
//
// Its methods wait as [tmds.Tx.Retry] does, so [tmds.Tx.OrElse] can choose among
// them. Unlike a Retry after a failed PopFront, they wait in line: one push re-runs
// one of the transactions that wait to take, and not all.
//
// Where a direct call would return [ErrClosed] or panic with it, these methods do not
// return. They end the innermost body, [tmds.Tx.Nested] part or OrElse branch as if it
// had returned ErrClosed.
type TxDeque[T any] struct {
	d  *Deque[T]
	tx engine.Tx
}

// In returns d as seen inside tx.
func (d *Deque[T]) In(tx tmds.Tx) TxDeque[T] {
	node.Tx(tx).Check()
	return TxDeque[T]{d, engine.Tx(tx)}
}

// PushFront adds v at the front. It retries while a bounded deque is full.
func (t TxDeque[T]) PushFront(v T) {
	t.state().mustMove(node.Tx(t.tx), adds|atFront, reflect.TypeFor[T](), ref(&v))
}

// PushBack adds v at the back. It retries while a bounded deque is full.
func (t TxDeque[T]) PushBack(v T) {
	t.state().mustMove(node.Tx(t.tx), adds|atBack, reflect.TypeFor[T](), ref(&v))
}

// TryPushFront adds v at the front unless the deque is full or closed, and reports whether it did.
func (t TxDeque[T]) TryPushFront(v T) bool {
	return t.state().move(node.Tx(t.tx), adds|atFront, reflect.TypeFor[T](), ref(&v)) == done
}

// TryPushBack adds v at the back unless the deque is full or closed, and reports whether it did.
func (t TxDeque[T]) TryPushBack(v T) bool {
	return t.state().move(node.Tx(t.tx), adds|atBack, reflect.TypeFor[T](), ref(&v)) == done
}

// PopFront removes and returns the first element. It reports false if there is none.
func (t TxDeque[T]) PopFront() (v T, ok bool) {
	ok = t.state().move(node.Tx(t.tx), atFront, nil, ref(&v)) == done
	return v, ok
}

// PopBack removes and returns the last element. It reports false if there is none.
func (t TxDeque[T]) PopBack() (v T, ok bool) {
	ok = t.state().move(node.Tx(t.tx), atBack, nil, ref(&v)) == done
	return v, ok
}

// TakeFront removes and returns the first element. It retries while there is none.
func (t TxDeque[T]) TakeFront() (v T) {
	t.state().mustMove(node.Tx(t.tx), atFront, nil, ref(&v))
	return v
}

// TakeBack removes and returns the last element. It retries while there is none.
func (t TxDeque[T]) TakeBack() (v T) {
	t.state().mustMove(node.Tx(t.tx), atBack, nil, ref(&v))
	return v
}

// Front returns the first element. It reports false if there is none.
func (t TxDeque[T]) Front() (v T, ok bool) {
	ok = t.state().at(node.Tx(t.tx), front, 0, ref(&v))
	return v, ok
}

// Back returns the last element. It reports false if there is none.
func (t TxDeque[T]) Back() (v T, ok bool) {
	ok = t.state().at(node.Tx(t.tx), back, 0, ref(&v))
	return v, ok
}

// At returns the element i places from the front, in constant time. It reports
// false if i is negative or not below the length.
func (t TxDeque[T]) At(i int) (v T, ok bool) {
	d, tx := t.state(), node.Tx(t.tx)
	tx.Advance(d, 1)
	ok = d.at(tx, front, i, ref(&v))
	return v, ok
}

// Set replaces the element i places from the front by v, in constant time. It reports
// false, and changes nothing, if i is negative or not below the length.
func (t TxDeque[T]) Set(i int, v T) bool {
	d, tx := t.state(), node.Tx(t.tx)
	tx.Advance(d, 1)
	return d.set(tx, i, ref(&v))
}

// Len returns the number of elements. A transaction that calls it conflicts with
// writes at both ends.
func (t TxDeque[T]) Len() int { return t.state().length(node.Tx(t.tx)) }

// Cap returns the most elements that the deque may hold, or 0 if it is unbounded.
func (t TxDeque[T]) Cap() int { return t.state().limit }

// Clear removes all elements, in constant time.
func (t TxDeque[T]) Clear() { t.state().clear(node.Tx(t.tx)) }

// Close is [Deque.Close]. Those who wait wake when the transaction commits.
func (t TxDeque[T]) Close() { t.state().close(node.Tx(t.tx)) }

// Closed reports whether the deque has been closed. It may still hold elements.
func (t TxDeque[T]) Closed() bool { return t.state().isClosed(node.Tx(t.tx)) }

// All yields the elements from front to back. The loop's body may write: each step
// yields the element then behind the place of the last one, or the first if that
// place has been popped. So the loop reaches what the body pushes at the back, and
// skips what it pops. A Clear ends it.
func (t TxDeque[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		var v T
		t.state().each(node.Tx(t.tx), front, ref(&v), func() bool { return yield(v) })
	}
}

// Backward is [TxDeque.All] from back to front.
func (t TxDeque[T]) Backward() iter.Seq[T] {
	return func(yield func(T) bool) {
		var v T
		t.state().each(node.Tx(t.tx), back, ref(&v), func() bool { return yield(v) })
	}
}

// state checks the transaction, since a read would take the zero Tx for a direct call.
func (t TxDeque[T]) state() *state {
	node.Tx(t.tx).Check()
	return &t.d.state
}

package deque

import (
	"iter"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// A TxDeque is a [Deque] inside a transaction. It is valid until the body returns.
// In a [tmds.Snapshot], every method that can write panics.
//
// Its methods wait as [tmds.Tx.Retry] does, so [tmds.Tx.OrElse] can choose among
// them. Unlike a Retry after a failed PopFront, they wait in line: one push re-runs
// one of the transactions that wait to take, and not all.
type TxDeque[T any] struct {
	d  *Deque[T]
	tx engine.Tx
}

// In returns d as seen inside tx.
func (d *Deque[T]) In(tx tmds.Tx) TxDeque[T] {
	engine.Tx(tx).Check()
	return TxDeque[T]{d, engine.Tx(tx)}
}

// PushFront adds v at the front. It retries while a bounded deque is full.
func (t TxDeque[T]) PushFront(v T) { t.put(front, v) }

// PushBack adds v at the back. It retries while a bounded deque is full.
func (t TxDeque[T]) PushBack(v T) { t.put(back, v) }

// TryPushFront adds v at the front unless the deque is full, and reports whether it did.
func (t TxDeque[T]) TryPushFront(v T) bool { return t.push(front, v) }

// TryPushBack adds v at the back unless the deque is full, and reports whether it did.
func (t TxDeque[T]) TryPushBack(v T) bool { return t.push(back, v) }

// PopFront removes and returns the first element. It reports false if there is none.
func (t TxDeque[T]) PopFront() (T, bool) { return t.pop(front) }

// PopBack removes and returns the last element. It reports false if there is none.
func (t TxDeque[T]) PopBack() (T, bool) { return t.pop(back) }

// TakeFront removes and returns the first element. It retries while there is none.
func (t TxDeque[T]) TakeFront() T { return t.take(front) }

// TakeBack removes and returns the last element. It retries while there is none.
func (t TxDeque[T]) TakeBack() T { return t.take(back) }

// Front returns the first element. It reports false if there is none.
func (t TxDeque[T]) Front() (T, bool) { return t.deque().at(t.tx, front, 0) }

// Back returns the last element. It reports false if there is none.
func (t TxDeque[T]) Back() (T, bool) { return t.deque().at(t.tx, back, 0) }

// At returns the element i places from the front, in constant time. It reports
// false if i is negative or not below the length.
func (t TxDeque[T]) At(i int) (T, bool) { return t.deque().at(t.tx, front, i) }

// Len returns the number of elements. A transaction that calls it conflicts with
// writes at both ends.
func (t TxDeque[T]) Len() int { return t.deque().length(t.tx) }

// Clear removes all elements, in constant time.
func (t TxDeque[T]) Clear() {
	t.tx.CheckWrite()
	if st := t.d.root.Load(t.tx); st != nil {
		st.discard(t.tx)
		t.d.root.Store(t.tx, nil)
	}
}

// All yields the elements from front to back. The loop's body may write: each step
// yields the element then behind the place of the last one, or the first if that
// place has been popped. So the loop reaches what the body pushes at the back, and
// skips what it pops. A Clear ends it.
func (t TxDeque[T]) All() iter.Seq[T] { return func(yield func(T) bool) { t.each(front, yield) } }

// Backward is [TxDeque.All] from back to front.
func (t TxDeque[T]) Backward() iter.Seq[T] { return func(yield func(T) bool) { t.each(back, yield) } }

// deque returns the Deque for a read, which would take the zero Tx for a direct call.
func (t TxDeque[T]) deque() *Deque[T] {
	t.tx.Check()
	return t.d
}

func (t TxDeque[T]) push(s side, v T) bool {
	t.tx.CheckWrite()
	st := t.d.root.Load(t.tx)
	if st == nil {
		st = newStore[T](t.d.limit)
		t.d.root.Store(t.tx, st)
	}
	return st.push(t.tx, s, v)
}

func (t TxDeque[T]) pop(s side) (v T, ok bool) {
	t.tx.CheckWrite()
	if st := t.d.root.Load(t.tx); st != nil {
		return st.pop(t.tx, s)
	}
	return v, false
}

func (t TxDeque[T]) put(s side, v T) {
	t.tx.CheckWrite()
	if t.d.limit != 0 {
		t.d.putters.Await(t.tx, t.d.notFull(s))
	}
	t.push(s, v)
}

func (t TxDeque[T]) take(s side) T {
	t.tx.CheckWrite()
	t.d.takers.Await(t.tx, t.d.notEmpty(s))
	v, _ := t.pop(s)
	return v
}

func (t TxDeque[T]) each(s side, yield func(T) bool) {
	st := t.deque().root.Load(t.tx)
	for place, more := int64(outermost), st != nil; more && t.d.root.Load(t.tx) == st; {
		place, more = st.scan(t.tx, s, place, yield)
	}
}

package main

import (
	"cmp"
	"context"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// A Heap is a priority queue, least value first, that is safe for concurrent
// use and takes part in transactions. The zero Heap is empty and ready to use.
// A Heap must not be copied.
//
// It is the textbook leftist heap, with every field that changes kept in an
// engine.Var. The algorithm is written once, on TxHeap. A direct call is a short
// transaction where one Var suffices, and otherwise runs the method of TxHeap.
type Heap[T cmp.Ordered] struct {
	root   engine.Var[*node[T]]
	size   engine.Counter
	takers engine.Queue // those who wait for nonEmpty
}

type node[T cmp.Ordered] struct {
	value T // never changes, so it needs no Var
	links engine.Var[links[T]]
}

type links[T cmp.Ordered] struct {
	left, right *node[T]
	rank        int // length of the path down the right, which is the shortest
}

// newNode returns a node for v, which is not greater than any value in below.
func newNode[T cmp.Ordered](v T, below *node[T]) *node[T] {
	n := &node[T]{value: v}
	*n.links.Init() = links[T]{left: below, rank: 1}
	return n
}

// peek returns the value of n, or false if n is nil.
func (n *node[T]) peek() (v T, ok bool) {
	if n == nil {
		return v, false
	}
	return n.value, true
}

func (n *node[T]) rank(tx engine.Tx) int {
	if n == nil {
		return 0
	}
	return n.links.Load(tx).rank
}

// merge joins two heaps along their right paths, and returns the top.
func merge[T cmp.Ordered](tx engine.Tx, a, b *node[T]) *node[T] {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	if cmp.Less(b.value, a.value) {
		a, b = b, a
	}
	old := a.links.Load(tx)
	left, right := old.left, merge(tx, old.right, b)
	if left.rank(tx) < right.rank(tx) {
		left, right = right, left
	}
	// Storing an equal value would still re-run the transactions that read it.
	if updated := (links[T]{left, right, right.rank(tx) + 1}); updated != old {
		a.links.Store(tx, updated)
	}
	return a
}

// Len returns the number of values.
func (h *Heap[T]) Len() int { return h.size.Load(engine.Tx{}) }

// Min returns the least value, or false if there is none.
func (h *Heap[T]) Min() (T, bool) { return specstm.Read(&h.root).peek() }

// Push adds v.
func (h *Heap[T]) Push(v T) {
	// A new minimum goes on top of the old one, which changes only the root.
	var t specstm.Tx
	if top := specstm.Load(&t, &h.root); top == nil || cmp.Less(v, top.value) {
		t.Add(&h.size, 1)
		if specstm.Commit1(&t, &h.root, newNode(v, top)) {
			return
		}
	}
	engine.Run(func(tx engine.Tx) { TxHeap[T]{h, tx}.Push(v) })
}

// Pop removes and returns the least value, or false if there is none.
func (h *Heap[T]) Pop() (v T, ok bool) {
	engine.Run(func(tx engine.Tx) { v, ok = TxHeap[T]{h, tx}.Pop() })
	return v, ok
}

// Take removes and returns the least value, waiting until there is one. If ctx
// ends first, it removes nothing and returns ctx.Err().
func (h *Heap[T]) Take(ctx context.Context) (T, error) {
	var v, zero T
	if err := engine.RunContext(ctx, func(tx engine.Tx) { v = TxHeap[T]{h, tx}.Take() }); err != nil {
		return zero, err // v may be left from an attempt that did not commit
	}
	return v, nil
}

// In returns h as seen inside tx.
func (h *Heap[T]) In(tx tmds.Tx) TxHeap[T] {
	engine.Tx(tx).Check()
	return TxHeap[T]{h, engine.Tx(tx)}
}

// A TxHeap is a Heap inside a transaction. It is valid until the body returns.
type TxHeap[T cmp.Ordered] struct {
	heap *Heap[T]
	tx   engine.Tx
}

// Len returns the number of values.
func (h TxHeap[T]) Len() int { return h.heap.size.Load(h.tx) }

// Min returns the least value, or false if there is none.
func (h TxHeap[T]) Min() (T, bool) { return h.heap.root.Load(h.tx).peek() }

// Push adds v.
func (h TxHeap[T]) Push(v T) {
	old := h.heap.root.Load(h.tx)
	if top := merge(h.tx, old, newNode(v, nil)); top != old {
		h.heap.root.Store(h.tx, top)
	}
	h.heap.size.Add(h.tx, 1)
}

// Pop removes and returns the least value, or false if there is none.
func (h TxHeap[T]) Pop() (T, bool) {
	h.tx.CheckWrite() // so that a Pop in a Snapshot panics even if the heap is empty
	top := h.heap.root.Load(h.tx)
	if top != nil {
		// top needs no Retire: whoever can have reached it has read the root.
		below := top.links.Load(h.tx)
		h.heap.root.Store(h.tx, merge(h.tx, below.left, below.right))
		h.heap.size.Add(h.tx, -1)
	}
	return top.peek()
}

// Take removes and returns the least value. It retries while there is none.
func (h TxHeap[T]) Take() T {
	h.tx.CheckWrite()
	h.heap.takers.Await(h.tx, nonEmpty[T]{h.heap})
	v, _ := h.Pop()
	return v
}

// nonEmpty is the engine.Condition that Take waits for.
type nonEmpty[T cmp.Ordered] struct{ heap *Heap[T] }

func (c nonEmpty[T]) Ready(tx engine.Tx) bool { return c.heap.root.Load(tx) != nil }

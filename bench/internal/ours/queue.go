package ours

import (
	"context"

	"github.com/go-tmds/stm/tmds/deque"
)

// A Queue waits in Put while it is full, and in Take while it is empty.
type Queue interface {
	Put(int)
	Take() int
	Len() int
}

// NewQueue returns a bounded deque of ints.
//
//go:noinline
func NewQueue(capacity int) Queue { return intQueue{Used(deque.NewBounded[int](capacity))} }

// NewPageQueue returns a bounded deque that carries each int in a Page.
//
//go:noinline
func NewPageQueue(capacity int) Queue { return pageQueue{Used(deque.NewBounded[Page](capacity))} }

// NewDeque returns an unbounded deque of ints.
//
//go:noinline
func NewDeque() Queue { return intQueue{Used(deque.New[int]())} }

// A Page is 4 KiB, on a 64-bit machine, with the same item at each end.
type Page struct {
	Head int
	_    [4096 - 16]byte
	Tail int
}

// Item returns the page's item. Only a bug can make the ends differ.
func (p *Page) Item() int {
	if p.Head != p.Tail {
		panic("ours: a queue tore an element")
	}
	return p.Head
}

type intQueue struct{ *deque.Deque[int] }

func (q intQueue) Put(v int) { q.PushBack(v) }

func (q intQueue) Take() int {
	v, err := q.TakeFront(context.Background())
	Must(err)
	return v
}

type pageQueue struct{ *deque.Deque[Page] }

func (q pageQueue) Put(v int) { q.PushBack(Page{Head: v, Tail: v}) }

func (q pageQueue) Take() int {
	p, err := q.TakeFront(context.Background())
	Must(err)
	return p.Item()
}

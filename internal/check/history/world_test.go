package history

import (
	"cmp"
	"context"
	"iter"
	"math/rand/v2"
	"runtime"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A world is the real containers of one history.
type world struct {
	direct view
	in     func(tmds.Tx) view
}

// A view is all the containers, reached directly or through a transaction.
type view struct {
	maps  [numMaps]tmds.Map[int, int]
	deque queue
	vars  [numVars]variable
}

type variable interface {
	Load() int
	Store(int)
	Swap(int) int
	Update(func(int) int) int
}

type queue interface {
	TryPushFront(int) bool
	TryPushBack(int) bool
	PopFront() (int, bool)
	PopBack() (int, bool)
	Front() (int, bool)
	Back() (int, bool)
	At(int) (int, bool)
	Set(int, int) bool
	Cap() int
	Close()
	Closed() bool
	Len() int
	Clear()
	All() iter.Seq[int]
	Backward() iter.Seq[int]
	PutFront(context.Context, int) error
	PutBack(context.Context, int) error
	TakeFront(context.Context) (int, error)
	TakeBack(context.Context) (int, error)
}

// A txQueue gives a TxDeque's waiting methods the signatures of a Deque's.
type txQueue struct{ deque.TxDeque[int] }

func (q txQueue) PutFront(_ context.Context, v int) error { q.PushFront(v); return nil }
func (q txQueue) PutBack(_ context.Context, v int) error  { q.PushBack(v); return nil }
func (q txQueue) TakeFront(context.Context) (int, error)  { return q.TxDeque.TakeFront(), nil }
func (q txQueue) TakeBack(context.Context) (int, error)   { return q.TxDeque.TakeBack(), nil }

// newWorld returns containers that hold start. With yielding set, the ordered maps
// let other goroutines run in the middle of a search.
func newWorld(start *state, yielding bool) *world {
	h, b, s, r := hashmap.New[int, int](), btree.New[int, int](), skiplist.New[int, int](), rbtree.New[int, int]()
	if yielding {
		compare := func(a, b int) int {
			yield(6)
			return cmp.Compare(a, b)
		}
		b, s, r = btree.NewFunc[int, int](compare), skiplist.NewFunc[int, int](compare), rbtree.NewFunc[int, int](compare)
	}
	d := deque.New[int]()
	if start.bound > 0 {
		d = deque.NewBounded[int](start.bound)
	}
	x, y := tmds.NewVar(start.vars[0]), tmds.NewVar(start.vars[1])
	w := &world{
		direct: view{[...]tmds.Map[int, int]{h, b, s, r}, d, [...]variable{x, y}},
		in: func(tx tmds.Tx) view {
			maps := [...]tmds.Map[int, int]{h.In(tx), b.In(tx), s.In(tx), r.In(tx)}
			return view{maps, txQueue{d.In(tx)}, [...]variable{x.In(tx), y.In(tx)}}
		},
	}
	for on, m := range w.direct.maps {
		for _, k := range start.maps[on].keys(0, numKeys) {
			m.Store(k, start.maps[on][k])
		}
	}
	for _, v := range start.deque {
		d.PushBack(v)
	}
	return w
}

// yield lets other goroutines run, one time in n.
func yield(n int) {
	if rand.IntN(n) == 0 {
		runtime.Gosched()
	}
}

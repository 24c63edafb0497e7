package apps

import (
	"cmp"

	plainbtree "github.com/tidwall/btree"

	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// Each container here is a tmds container and its plain counterpart, of which a
// run uses one. Methods are called inside a critical section, unless they say not.

// An array is a slice of tmds.Var, or a plain slice.
type array[T any] struct {
	plain []T
	vars  []tmds.Var[T]
}

func newArray[T any](s *session, n int) array[T] {
	if s.plain {
		return array[T]{plain: make([]T, n)}
	}
	return array[T]{vars: ours.UsedVars(make([]tmds.Var[T], n))}
}

func (a *array[T]) get(s *session, i int) T {
	if s.plain {
		return a.plain[i]
	}
	return loadVar(s, a.vars, i)
}

func (a *array[T]) set(s *session, i int, v T) {
	if s.plain {
		a.plain[i] = v
		return
	}
	storeVar(s, a.vars, i, v)
}

// loadVar and storeVar stay out of line so that get and set inline, and a plain
// access is no more than a branch and an index.
//
//go:noinline
func loadVar[T any](s *session, vars []tmds.Var[T], i int) T { return vars[i].In(s.tx).Load() }

//go:noinline
func storeVar[T any](s *session, vars []tmds.Var[T], i int, v T) { vars[i].In(s.tx).Store(v) }

// edit returns element i for the caller to change and then save. It spares a
// plain array the copying of a large element, which tmds does in scratch.
func (a *array[T]) edit(s *session, i int, scratch *T) *T {
	if s.plain {
		return &a.plain[i]
	}
	*scratch = a.vars[i].In(s.tx).Load()
	return scratch
}

func (a *array[T]) save(s *session, i int, edited *T) {
	if !s.plain {
		a.vars[i].In(s.tx).Store(*edited)
	}
}

// A table is a hashmap.Map, or a built-in map.
type table[K comparable, V any] struct {
	plain  map[K]V
	shared *hashmap.Map[K, V]
}

func newTable[K comparable, V any](s *session) table[K, V] {
	if s.plain {
		return table[K, V]{plain: map[K]V{}}
	}
	return table[K, V]{shared: ours.Used(hashmap.New[K, V]())}
}

func (t *table[K, V]) get(s *session, k K) (V, bool) {
	if s.plain {
		v, ok := t.plain[k]
		return v, ok
	}
	return t.shared.In(s.tx).Load(k)
}

func (t *table[K, V]) set(s *session, k K, v V) {
	if s.plain {
		t.plain[k] = v
		return
	}
	t.shared.In(s.tx).Store(k, v)
}

func (t *table[K, V]) delete(s *session, k K) {
	if s.plain {
		delete(t.plain, k)
		return
	}
	t.shared.In(s.tx).Delete(k)
}

func (t *table[K, V]) len(s *session) int {
	if s.plain {
		return len(t.plain)
	}
	return t.shared.In(s.tx).Len()
}

// A tree is a btree.Map, or tidwall's B-tree.
type tree[K cmp.Ordered, V any] struct {
	plain  *plainbtree.Map[K, V]
	shared *btree.Map[K, V]
}

func newTree[K cmp.Ordered, V any](s *session) tree[K, V] {
	if s.plain {
		return tree[K, V]{plain: new(plainbtree.Map[K, V])}
	}
	return tree[K, V]{shared: ours.Used(btree.New[K, V]())}
}

func (t *tree[K, V]) get(s *session, k K) (V, bool) {
	if s.plain {
		return t.plain.Get(k)
	}
	return t.shared.In(s.tx).Load(k)
}

func (t *tree[K, V]) set(s *session, k K, v V) {
	if s.plain {
		t.plain.Set(k, v)
		return
	}
	t.shared.In(s.tx).Store(k, v)
}

func (t *tree[K, V]) delete(s *session, k K) {
	if s.plain {
		t.plain.Delete(k)
		return
	}
	t.shared.In(s.tx).Delete(k)
}

// ascend visits the entries from the given key up, while visit returns true.
func (t *tree[K, V]) ascend(s *session, from K, visit func(K, V) bool) {
	if s.plain {
		t.plain.Ascend(from, visit)
		return
	}
	for k, v := range t.shared.In(s.tx).Ascend(from) {
		if !visit(k, v) {
			return
		}
	}
}

// A queue is a deque.Deque, or a slice.
type queue[T any] struct {
	shared *deque.Deque[T]
	_      pad
	plain  []T
	head   int // plain[:head] has been popped
	_      pad
}

func newQueue[T any](s *session) *queue[T] {
	if s.plain {
		return &queue[T]{}
	}
	return &queue[T]{shared: ours.Used(deque.New[T]())}
}

func (q *queue[T]) push(s *session, v T) {
	if s.plain {
		q.plain = append(q.plain, v)
		return
	}
	q.shared.In(s.tx).PushBack(v)
}

func (q *queue[T]) pop(s *session) (v T, ok bool) {
	if !s.plain {
		return q.shared.In(s.tx).PopFront()
	}
	if len(q.plain) == 0 {
		return v, false
	}
	v = q.plain[q.head]
	if q.head++; q.head == len(q.plain) {
		q.plain, q.head = q.plain[:0], 0
	}
	return v, true
}

// popAlone is pop as a critical section of its own: in tmds, a direct call.
func (q *queue[T]) popAlone(s *session) (v T, ok bool) {
	if !s.plain {
		return q.shared.PopFront()
	}
	s.atomically(func() { v, ok = q.pop(s) })
	return v, ok
}

func (q *queue[T]) len(s *session) int {
	if s.plain {
		return len(q.plain) - q.head
	}
	return q.shared.In(s.tx).Len()
}

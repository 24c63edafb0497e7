//go:build explore && !bare

package main

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

var (
	spread    = mapKind(func() *hashmap.Map[int, int] { hashmap.Shrink(false); return hashmap.New[int, int]() })
	colliding = mapKind(func() *hashmap.Map[int, int] { hashmap.Shrink(true); return hashmap.New[int, int]() })
	bTree     = mapKind(btree.New[int, int])
	skipList  = mapKind(newSkipList)
	redBlack  = mapKind(rbtree.New[int, int])
)

// newSkipList has the search try several sequences of tower heights.
func newSkipList() *skiplist.Map[int, int] {
	for range sched.Choose(4) {
		sched.RandUint64()
	}
	return skiplist.New[int, int]()
}

type container[View tmds.Map[int, int]] interface {
	tmds.Map[int, int]
	In(tmds.Tx) View
	Entry(int) tmds.Entry[int, int]
	Check() error
}

type mapSubject[View tmds.Map[int, int]] struct {
	container[View]
	busy *[maxKeys]bool
}

func mapKind[M container[View], View tmds.Map[int, int]](newMap func() M) kind {
	return kind{new: func(m *model) subject { return mapSubject[View]{newMap(), &m.busy} }, readBack: "all; len"}
}

func (s mapSubject[View]) do(tx tmds.Tx, c call) reply {
	var m tmds.Map[int, int] = s.container
	if tx != (tmds.Tx{}) {
		m = s.In(tx)
	}
	value := func(v int, _ bool) reply { return replyOf(v) }
	entry := func(k, v int, _ bool) reply { return replyOf(k, v) }
	ordered, isOrdered := m.(tmds.OrderedMap[int, int])
	switch c.verb {
	case "get":
		return value(m.Load(c.key))
	case "put":
		return value(m.Swap(c.key, c.value))
	case "set":
		m.Store(c.key, c.value)
		return ""
	case "del":
		return value(m.LoadAndDelete(c.key))
	case "inc":
		return value(m.Compute(c.key, func(v int, _ bool) (int, bool) { return v + 1, true }))
	case "await":
		if !m.Contains(c.key) {
			tx.Retry()
		}
		return value(m.Load(c.key))
	case "len":
		return replyOf(m.Len())
	case "clear":
		m.Clear()
		return ""
	case "ceil":
		return entry(ordered.Ceiling(c.key))
	case "floor":
		return entry(ordered.Floor(c.key))
	case "lower":
		return entry(ordered.Lower(c.key))
	case "popmin":
		return entry(ordered.PopMin())
	case "takemin":
		if view, ok := m.(interface{ TakeMin() (int, int) }); ok {
			return replyOf(view.TakeMin())
		}
		k, v, err := m.(interface {
			TakeMin(context.Context) (int, int, error)
		}).TakeMin(context.Background())
		return entry(k, v, err == nil)
	case "all", "scan":
		var entries [][2]int
		for k, v := range m.All() {
			entries = append(entries, [2]int{k, v})
		}
		if !isOrdered {
			slices.SortFunc(entries, func(a, b [2]int) int { return cmp.Compare(a[0], b[0]) })
		}
		var r reply
		for i, e := range entries {
			if c.verb == "all" || !s.busy[e[0]] || i > 0 && e[0] <= entries[i-1][0] {
				r += replyOf(e[:]...)
			}
		}
		return r
	}
	panic("unknown verb " + c.verb)
}

func (s mapSubject[View]) several(op *operation, saw func([]reply)) {
	several(op, s.Entry, s.Entry, saw)
}

// A mixture is several containers as one subject. Keys 0 and 1 are Vars, those from secondMap on
// are in a hash map, and the verbs of a deque go to one.
type mixture struct {
	vars  vars
	maps  [2]subject
	deque dequeSubject
}

const secondMap = 32

// mixed is the kind of mixtures whose first map is of kind k.
func mixed(k kind) kind {
	return kind{readBack: "all", new: func(m *model) subject {
		second := spread.new(m) // before k's, which may make all hashes collide
		return &mixture{maps: [2]subject{k.new(m), second}, deque: dequeSubject{deque.New[int]()}}
	}}
}

func (s *mixture) Check() error {
	return errors.Join(s.maps[0].Check(), s.maps[1].Check(), s.deque.Check())
}

func (s *mixture) do(tx tmds.Tx, c call) (r reply) {
	switch {
	case c.verb == "all":
		for key := range 2 {
			if value := s.vars.do(tx, call{verb: "get", key: key}); value != replyOf(0) {
				r += replyOf(key) + value
			}
		}
		return r + s.maps[0].do(tx, c) + s.maps[1].do(tx, c) + s.deque.do(tx, c)
	case c.verb == "push" || c.verb == "pop" || c.verb == "front":
		return s.deque.do(tx, c)
	case c.verb == "len": // for scripts that leave the rest empty
		return s.maps[0].do(tx, c)
	case c.key < 2:
		return s.vars.do(tx, c)
	default:
		return s.maps[c.key/secondMap].do(tx, c)
	}
}

// several takes a Var only as the first entry.
func (s *mixture) several(op *operation, saw func([]reply)) {
	entry := func(key int) tmds.Entry[int, int] {
		return s.maps[key/secondMap].(interface {
			Entry(int) tmds.Entry[int, int]
		}).Entry(key)
	}
	if op.calls[0].key < 2 {
		several(op, s.vars.entry, entry, saw)
	} else {
		several(op, entry, entry, saw)
	}
}

type dequeSubject struct{ *deque.Deque[int] }

// dequeOf is the kind of deques with a bound, or with none if that is 0.
func dequeOf(limit int) kind {
	return kind{model: model{limit: limit}, readBack: "all; len", new: func(*model) subject {
		if limit == 0 {
			return dequeSubject{deque.New[int]()}
		}
		return dequeSubject{deque.NewBounded[int](limit)}
	}}
}

func (s dequeSubject) do(tx tmds.Tx, c call) reply {
	var d interface {
		TryPushBack(int) bool
		TryPushFront(int) bool
		PushBack(int)
		PopFront() (int, bool)
		PopBack() (int, bool)
		Front() (int, bool)
		Len() int
		Clear()
		All() iter.Seq[int]
	} = s.Deque
	direct := tx == tmds.Tx{}
	if !direct {
		d = s.In(tx)
	}
	value := func(v int, _ bool) reply { return replyOf(v) }
	pushed := map[bool]reply{false: replyOf(0), true: replyOf(1)}
	switch c.verb {
	case "push":
		return pushed[d.TryPushBack(c.value)]
	case "pushfront":
		return pushed[d.TryPushFront(c.value)]
	case "give":
		d.PushBack(c.value)
		return pushed[true]
	case "pop":
		return value(d.PopFront())
	case "popback":
		return value(d.PopBack())
	case "front":
		return value(d.Front())
	case "take":
		if !direct {
			return replyOf(s.In(tx).TakeFront())
		}
		v, err := s.TakeFront(context.Background())
		return value(v, err == nil)
	case "len":
		return replyOf(d.Len())
	case "clear":
		d.Clear()
		return ""
	case "all":
		return replyOf(slices.Collect(d.All())...)
	}
	panic("unknown verb " + c.verb)
}

//go:build explore

package main

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A subject is the real thing that a model describes.
type subject interface {
	// do makes a call in tx or, if that is zero, directly. It shows a wrong state in its
	// reply and never by panicking, because a doomed attempt's panic is swallowed.
	do(tx tmds.Tx, c call) reply
	Check() error
}

// A kind is a type of subject.
type kind struct {
	new      func(*model) subject
	model    model  // of a new one
	readBack string // a script that shows all its state
}

var (
	someVars  = kind{new: func(*model) subject { return new(vars) }, readBack: "get 0; get 1; get 2; sum"}
	spread    = mapKind(func() *hashmap.Map[int, int] { hashmap.Shrink(false); return hashmap.New[int, int]() })
	colliding = mapKind(func() *hashmap.Map[int, int] { hashmap.Shrink(true); return hashmap.New[int, int]() })
	bTree     = mapKind(btree.New[int, int])
	skipList  = mapKind(skiplist.New[int, int])
	redBlack  = mapKind(rbtree.New[int, int])
)

// A twin holds one number twice, so that a torn copy shows.
type twin [2]int

func (t twin) reply() reply {
	if t[0] != t[1] {
		return replyOf(t[:]...)
	}
	return replyOf(t[0])
}

type vars struct {
	vars    [3]tmds.Var[twin]
	counter engine.Counter
}

func (*vars) Check() error { return nil }

func (s *vars) do(tx tmds.Tx, c call) reply {
	var v interface {
		Load() twin
		Store(twin)
		Swap(twin) twin
		Update(func(twin) twin) twin
	} = &s.vars[c.key]
	direct := tx == tmds.Tx{}
	if !direct {
		v = s.vars[c.key].In(tx)
	}
	var r reply
	switch c.verb {
	case "get":
		r = v.Load().reply()
	case "put":
		r = v.Swap(twin{c.value, c.value}).reply()
	case "set":
		v.Store(twin{c.value, c.value})
	case "inc":
		r = v.Update(func(t twin) twin { return twin{t[0] + 1, t[1] + 1} }).reply()
	case "await":
		if r = v.Load().reply(); r == replyOf(0) {
			tx.Retry()
		}
	case "either":
		branch := func(key int) func(tmds.Tx) error {
			return func(tx tmds.Tx) error {
				r = s.do(tx, call{verb: "await", key: key})
				return nil
			}
		}
		_ = tx.OrElse(branch(c.key), branch(c.key+1)) // neither fails
	case "count":
		s.counter.Add(engine.Tx(tx), 1)
	case "sum":
		r = replyOf(s.counter.Load(engine.Tx(tx)))
	default:
		panic("unknown verb " + c.verb)
	}
	return r
}

// short makes calls, which are get, count, and at most two of set, as a short transaction.
func (s *vars) short(calls []call) []reply {
	replies := make([]reply, len(calls))
	specstm.Until(func() bool {
		var t specstm.Tx
		var targets []*engine.Var[twin]
		var values []twin
		for i, c := range calls {
			switch v := (*engine.Var[twin])(&s.vars[c.key]); c.verb {
			case "get":
				replies[i] = specstm.Load(&t, v).reply()
			case "count":
				t.Add(&s.counter, 1)
			default:
				targets, values = append(targets, v), append(values, twin{c.value, c.value})
			}
		}
		switch len(targets) {
		case 0:
			return t.Commit(func() {})
		case 1:
			return specstm.Commit1(&t, targets[0], values[0])
		default:
			return specstm.Commit2(&t, targets[0], values[0], targets[1], values[1])
		}
	}, nil)
	return replies
}

type container[View tmds.Map[int, int]] interface {
	tmds.Map[int, int]
	In(tmds.Tx) View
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
	case "popmin":
		return entry(ordered.PopMin())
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

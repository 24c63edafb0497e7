package deque

import (
	"errors"
	"iter"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-tmds/stm/tmds"
)

// methods is what *Deque and TxDeque have in common.
type methods[T any] interface {
	PushFront(T)
	PushBack(T)
	TryPushFront(T) bool
	TryPushBack(T) bool
	PopFront() (T, bool)
	PopBack() (T, bool)
	Front() (T, bool)
	Back() (T, bool)
	At(int) (T, bool)
	Set(int, T) bool
	Len() int
	Cap() int
	Close()
	Closed() bool
	Clear()
	All() iter.Seq[T]
	Backward() iter.Seq[T]
}

func tryPushAt[T any](d methods[T], s side, v T) bool {
	if s == front {
		return d.TryPushFront(v)
	}
	return d.TryPushBack(v)
}

func pushAt[T any](d methods[T], s side, v T) {
	if s == front {
		d.PushFront(v)
	} else {
		d.PushBack(v)
	}
}

func popAt[T any](d methods[T], s side) (T, bool) {
	if s == front {
		return d.PopFront()
	}
	return d.PopBack()
}

var errUndo = errors.New("undo")

// A step is one call, repeated, or a transaction or nested part made of further steps.
type step struct {
	Op    string
	Side  side
	N     int
	Steps []step
}

func steps(depth int) *rapid.Generator[[]step] {
	ops := []string{"push", "try", "push", "pop", "pop", "slide", "at", "set", "iterate", "clone"}
	if depth > 0 {
		ops = append(ops, "commit", "commit", "undo", "retry")
	}
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) step {
		s := step{
			Op:   rapid.SampledFrom(append(ops, "clear", "rare")).Draw(t, "op"),
			Side: side(rapid.IntRange(0, 1).Draw(t, "side")),
			N:    rapid.IntRange(1, 300).Draw(t, "n"),
		}
		if s.Op == "commit" || s.Op == "undo" || s.Op == "retry" {
			s.Steps = steps(depth-1).Draw(t, "steps")
		}
		return s
	}), 1+5*depth*(depth-1), 6+8*depth*(depth-1))
}

// A model runs steps on a deque and on a slice, and compares the two.
type model struct {
	t      *rapid.T
	d      *Deque[int]
	want   []int
	limit  int
	closed bool
	last   int // the latest value pushed
}

func (m *model) view(tx *tmds.Tx) methods[int] {
	if tx == nil {
		return m.d
	}
	return m.d.In(*tx)
}

func (m *model) run(tx *tmds.Tx, steps []step) {
	for _, s := range steps {
		m.step(tx, m.view(tx), s)
		d := m.view(tx)
		require.Equal(m.t, len(m.want), d.Len())
		require.Equal(m.t, m.limit, d.Cap())
		require.Equal(m.t, m.closed, d.Closed())
		v, ok := d.Front()
		m.expect(0, v, ok)
		v, ok = d.Back()
		m.expect(len(m.want)-1, v, ok)
		if tx == nil {
			require.NoError(m.t, m.d.check())
			require.NoError(m.t, m.d.checkTrimmed())
		}
	}
}

func (m *model) step(tx *tmds.Tx, d methods[int], s step) {
	switch s.Op {
	case "push", "try":
		for range s.N {
			m.push(d, s.Side, s.Op == "try")
		}
	case "pop":
		for range s.N {
			m.pop(d, s.Side)
		}
	case "slide":
		for range s.N {
			m.push(d, s.Side, true)
			m.pop(d, s.Side.other())
		}
	case "at":
		for i := -2; i < len(m.want)+s.N; i++ {
			v, ok := d.At(i)
			m.expect(i, v, ok)
		}
		v, ok := d.At(math.MaxInt)
		m.expect(math.MaxInt, v, ok)
	case "iterate":
		backward := slices.AppendSeq([]int{}, d.Backward())
		slices.Reverse(backward)
		require.Equal(m.t, m.want, backward)
		require.Equal(m.t, m.want, slices.AppendSeq([]int{}, d.All()))
	case "set":
		for i := -1; i <= len(m.want); i += 1 + s.N%7 {
			m.last++
			present := 0 <= i && i < len(m.want)
			if require.Equal(m.t, present, d.Set(i, m.last)); present {
				m.want[i] = m.last
			}
		}
	case "clone":
		if tx == nil { // go on with the copy, whatever happens to the original
			m.d = m.d.Clone()
			d.Set(0, -1)
			d.PopBack()
			d.Close()
		}
	case "rare":
		if s.N%4 == 0 {
			d.Close()
			m.closed = true
		} else if s.N%16 == 1 {
			runtime.GC() // takes an index that is held weakly
		}
	case "clear":
		d.Clear()
		m.want = []int{}
	default:
		m.part(tx, s)
	}
}

// part runs s as a transaction, or as a nested part of tx.
func (m *model) part(tx *tmds.Tx, s step) {
	before, closed := slices.Clone(m.want), m.closed
	body := func(tx tmds.Tx) error {
		m.want, m.closed = slices.Clone(before), closed
		m.run(&tx, s.Steps)
		switch s.Op {
		case "undo":
			return errUndo
		case "retry":
			tx.Retry()
		}
		return nil
	}
	either := func(tx tmds.Tx) error { return tx.OrElse(body, func(tmds.Tx) error { return errUndo }) }
	var err error
	switch {
	case tx == nil && s.Op == "retry":
		err = tmds.Atomically(either)
	case tx == nil:
		err = tmds.Atomically(body)
	case s.Op == "retry":
		err = either(*tx)
	default:
		err = tx.Nested(body)
	}
	if s.Op == "commit" {
		require.NoError(m.t, err)
		return
	}
	require.ErrorIs(m.t, err, errUndo)
	m.want, m.closed = before, closed
}

func (m *model) push(d methods[int], s side, try bool) {
	m.last++
	room := !m.closed && (m.limit == 0 || len(m.want) < m.limit)
	if room && !try {
		pushAt(d, s, m.last)
	} else if tryPushAt(d, s, m.last) != room {
		m.t.Fatalf("a push onto %d elements reported %v", len(m.want), !room)
	}
	if room {
		m.want = slices.Insert(m.want, int(s)*len(m.want), m.last)
	}
}

func (m *model) pop(d methods[int], s side) {
	i := int(s) * (len(m.want) - 1)
	v, ok := popAt(d, s)
	if m.expect(i, v, ok); ok {
		m.want = slices.Delete(m.want, i, i+1)
	}
}

func (m *model) expect(i, got int, ok bool) {
	want, present := 0, 0 <= i && i < len(m.want)
	if present {
		want = m.want[i]
	}
	if got != want || ok != present {
		m.t.Fatalf("element %d of %d is %d, %v; want %d, %v", i, len(m.want), got, ok, want, present)
	}
}

func matchesModel(t *rapid.T) {
	rapid.SampledFrom(layouts).Draw(t, "layout").use(t)
	limit := rapid.OneOf(rapid.Just(0), rapid.IntRange(1, 70), rapid.IntRange(510, 580), rapid.Just(math.MaxInt))
	m := model{t: t, limit: limit.Draw(t, "limit"), want: []int{}}
	m.d = bounded(m.limit)
	m.run(nil, append(steps(2).Draw(t, "steps"), step{Op: "iterate"}))
}

func TestModel(t *testing.T) { rapid.Check(t, matchesModel) }

func FuzzModel(f *testing.F) {
	for seed := range 4 {
		input := make([]byte, 1<<14)
		for i := range input {
			input[i] = byte(i * i >> seed)
		}
		f.Add(input)
	}
	f.Fuzz(rapid.MakeFuzz(matchesModel))
}

package history

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

var errFail = errors.New("the program said to fail")

// A runner carries out one attempt on the real containers. It adds each reply to the
// trace as it arrives, so an attempt that is cut short leaves all that it saw.
type runner struct {
	view
	ctx   context.Context
	tx    tmds.Tx // zero in a direct call
	trace trace
}

func (r *runner) run(body []step) error {
	for i := range body {
		var err error
		switch s := &body[i]; {
		case s.op == opFail:
			err = errFail
		case s.parts != nil:
			r.choose(s)
		case s.places != nil:
			r.applyToEntries(s)
		case s.on == onVar:
			r.applyToVar(s)
		case s.on == onDeque:
			err = r.applyToDeque(s)
		case s.op == opTakeMin || s.op == opTakeMax:
			err = r.take(s)
		default:
			r.applyToMap(s)
		}
		if err != nil {
			return err
		}
		if len(body) > 1 {
			yield(3)
		}
	}
	return nil
}

func (r *runner) choose(s *step) {
	var branches []func(tmds.Tx) error
	for _, part := range s.parts {
		branches = append(branches, func(tmds.Tx) error { return r.run(part) })
	}
	var err error
	if s.op == opNested {
		err = r.tx.Nested(branches[0])
	} else {
		err = r.tx.OrElse(branches...)
	}
	r.trace.add(s, 0, 0, err == nil)
}

func (r *runner) applyToVar(s *step) {
	switch v := r.vars[s.key]; s.op {
	case opLoad, opAwait:
		x := v.Load()
		r.trace.add(s, 0, x, true)
		if s.op == opAwait && x%2 == 0 {
			r.tx.Retry()
		}
	case opStore:
		v.Store(s.value)
	case opSwap:
		r.trace.add(s, 0, v.Swap(s.value), true)
	case opUpdate:
		r.trace.add(s, 0, v.Update(func(x int) int { yield(2); return x + s.value }), true)
	}
}

func (r *runner) applyToDeque(s *step) (err error) {
	got := func(v int, ok bool) { r.trace.add(s, 0, v, ok) }
	waited := func(v int, failure error) {
		if err = failure; err == nil {
			got(v, true)
		}
	}
	each := func(seq iter.Seq[int]) {
		for v := range seq {
			got(v, true)
			yield(8)
		}
		got(0, false)
	}
	switch d := r.deque; s.op {
	case opTryPushFront:
		got(0, d.TryPushFront(s.value))
	case opTryPushBack:
		got(0, d.TryPushBack(s.value))
	case opPutFront:
		waited(0, d.PutFront(r.ctx, s.value))
	case opPutBack:
		waited(0, d.PutBack(r.ctx, s.value))
	case opTakeFront:
		waited(d.TakeFront(r.ctx))
	case opTakeBack:
		waited(d.TakeBack(r.ctx))
	case opPopFront:
		got(d.PopFront())
	case opPopBack:
		got(d.PopBack())
	case opFront:
		got(d.Front())
	case opBack:
		got(d.Back())
	case opAt:
		got(d.At(s.key))
	case opLen:
		got(d.Len(), true)
	case opClear:
		d.Clear()
	case opSet:
		got(0, d.Set(s.key, s.value))
	case opCap:
		got(d.Cap(), true)
	case opClose:
		d.Close()
	case opClosed:
		got(0, d.Closed())
	case opClone:
		clone := d.(*deque.Deque[int]).Clone()
		got(clone.Cap(), clone.Closed())
		each(clone.All())
	case opAll:
		each(d.All())
	case opBackward:
		each(d.Backward())
	}
	return err
}

func (r *runner) applyToMap(s *step) {
	got := func(v int, ok bool) { r.trace.add(s, 0, v, ok) }
	switch m := r.maps[s.on]; s.op {
	case opLoad, opAwait:
		v, ok := m.Load(s.key)
		if got(v, ok); s.op == opAwait && !ok {
			r.tx.Retry()
		}
	case opContains:
		got(0, m.Contains(s.key))
	case opStore:
		m.Store(s.key, s.value)
	case opSwap:
		got(m.Swap(s.key, s.value))
	case opDelete:
		m.Delete(s.key)
	case opLoadAndDelete:
		got(m.LoadAndDelete(s.key))
	case opLoadOrStore:
		got(m.LoadOrStore(s.key, s.value))
	case opLoadOrCompute:
		got(m.LoadOrCompute(s.key, func() int { yield(2); return s.value }))
	case opCompareAndSwap:
		got(0, m.CompareAndSwap(s.key, s.arg, s.value))
	case opCompareAndDelete:
		got(0, m.CompareAndDelete(s.key, s.arg))
	case opCompute:
		got(m.Compute(s.key, func(v int, _ bool) (int, bool) { yield(2); return v + s.value, (v+s.value)%3 != 0 }))
	case opLen:
		got(m.Len(), true)
	case opClear:
		m.Clear()
	case opScan:
		before := len(r.trace)
		for k, v := range m.All() {
			if k == s.key {
				got(v, true)
			}
			yield(8)
		}
		if len(r.trace) == before {
			got(0, false)
		}
	case opAll:
		if s.on == onHashmap {
			r.each(s, sorted(m.All()), -1)
		} else {
			r.each(s, m.All(), -1)
		}
	default:
		r.applyInOrder(s, m.(tmds.OrderedMap[int, int]))
	}
}

// take makes the step with the waiting methods of an ordered map, or of its view.
func (r *runner) take(s *step) (err error) {
	var k, v int
	switch m := r.maps[s.on].(type) {
	case interface {
		TakeMin() (int, int)
		TakeMax() (int, int)
	}:
		k, v = map[op]func() (int, int){opTakeMin: m.TakeMin, opTakeMax: m.TakeMax}[s.op]()
	case interface {
		TakeMin(context.Context) (int, int, error)
		TakeMax(context.Context) (int, int, error)
	}:
		k, v, err = map[op]func(context.Context) (int, int, error){opTakeMin: m.TakeMin, opTakeMax: m.TakeMax}[s.op](r.ctx)
	}
	if err == nil {
		r.trace.add(s, k, v, true)
	}
	return err
}

func (r *runner) applyInOrder(s *step, m tmds.OrderedMap[int, int]) {
	got := func(k, v int, ok bool) { r.trace.add(s, k, v, ok) }
	switch s.op {
	case opMin:
		got(m.Min())
	case opMax:
		got(m.Max())
	case opPopMin:
		got(m.PopMin())
	case opPopMax:
		got(m.PopMax())
	case opFloor:
		got(m.Floor(s.key))
	case opCeiling:
		got(m.Ceiling(s.key))
	case opLower:
		got(m.Lower(s.key))
	case opHigher:
		got(m.Higher(s.key))
	case opBackward:
		r.each(s, m.Backward(), -1)
	case opAscend:
		r.each(s, m.Ascend(s.key), s.arg)
	case opDescend:
		r.each(s, m.Descend(s.key), s.arg)
	case opBetween:
		r.each(s, m.Between(s.key, s.key+s.arg), -1)
	case opCountBetween:
		got(0, m.(interface{ CountBetween(lo, hi int) int }).CountBetween(s.key, s.key+s.arg), true)
	case opDeleteBetween:
		got(0, m.DeleteBetween(s.key, s.key+s.arg), true)
	}
}

// each records the entries of seq, and breaks off after limit of them if that is positive.
func (r *runner) each(s *step, seq iter.Seq2[int, int], limit int) {
	for k, v := range seq {
		r.trace.add(s, k, v, true)
		if limit--; limit == 0 {
			break
		}
		yield(8)
	}
	r.trace.add(s, 0, 0, false)
}

// sorted yields the entries of seq by key, repeated keys included.
func sorted(seq iter.Seq2[int, int]) iter.Seq2[int, int] {
	var entries [][2]int
	for k, v := range seq {
		entries = append(entries, [2]int{k, v})
		yield(8)
	}
	slices.SortFunc(entries, func(a, b [2]int) int { return a[0] - b[0] })
	return func(f func(k, v int) bool) {
		for _, e := range entries {
			if !f(e[0], e[1]) {
				return
			}
		}
	}
}

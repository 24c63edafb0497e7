package history

import (
	"fmt"
	"slices"
	"strings"
)

// A state is the sequential model of all the containers. A copy is independent of
// its original, as the deque's elements are never written in place.
type state struct {
	maps   [numMaps]table
	deque  []int
	bound  int // of the deque; 0 if it has none
	closed bool
	vars   [numVars]int
}

// A table is a map as an array of values, with 0 for an absent key.
type table [numKeys]int

func (m *state) equal(other *state) bool {
	return m.maps == other.maps && m.vars == other.vars && m.closed == other.closed && slices.Equal(m.deque, other.deque)
}

func (m *state) String() string {
	var b strings.Builder
	for on := range numMaps {
		fmt.Fprintf(&b, "%v[", on)
		for _, k := range m.maps[on].keys(0, numKeys) {
			fmt.Fprintf(&b, " %d:%d", k, m.maps[on][k])
		}
		b.WriteString(" ] ")
	}
	return b.String() + fmt.Sprintf("deque%v (bound %d, closed %t) var%v", m.deque, m.bound, m.closed, m.vars)
}

// An outcome is how a body, or a part of one, ended.
type outcome int

const (
	finished outcome = iota
	failed
	retried
	refused // by a closed deque
)

// explain reports whether a can take place in m, and returns the state after it.
func (m *state) explain(a *attempt) (*state, bool) {
	next, want := *m, make(trace, 0, len(a.trace))
	end := next.run(a.body, &want)
	if a.committed {
		return &next, end == finished && slices.Equal(want, a.trace)
	}
	if a.refused {
		return m, end == refused && slices.Equal(want, a.trace)
	}
	return m, len(a.trace) <= len(want) && slices.Equal(want[:len(a.trace)], a.trace)
}

func (m *state) run(body []step, t *trace) outcome {
	for i := range body {
		var end outcome
		switch s := &body[i]; {
		case s.op == opFail:
			end = failed
		case s.parts != nil:
			end = m.choose(s, t)
		case s.places != nil:
			m.applyToEntries(s, t)
		case s.on == onVar:
			end = m.applyToVar(s, t)
		case s.on == onDeque:
			end = m.applyToDeque(s, t)
		default:
			end = m.maps[s.on].apply(s, t)
		}
		if end != finished {
			return end
		}
	}
	return finished
}

// choose models OrElse, and Nested as an OrElse of one branch.
func (m *state) choose(s *step, t *trace) outcome {
	for _, part := range s.parts {
		next := *m
		end := next.run(part, t)
		if end == retried {
			continue
		}
		if end == finished {
			*m = next
		}
		t.add(s, 0, 0, end == finished)
		return finished
	}
	return retried
}

func (m *state) applyToVar(s *step, t *trace) outcome {
	v := &m.vars[s.key]
	switch s.op {
	case opLoad, opAwait:
		t.add(s, 0, *v, true)
		if s.op == opAwait && *v%2 == 0 {
			return retried
		}
	case opStore:
		*v = s.value
	case opSwap:
		t.add(s, 0, *v, true)
		*v = s.value
	case opUpdate:
		*v += s.value
		t.add(s, 0, *v, true)
	}
	return finished
}

func (m *state) applyToDeque(s *step, t *trace) outcome {
	n := len(m.deque)
	at := func(i int) {
		if i < 0 || i >= n {
			t.add(s, 0, 0, false)
		} else {
			t.add(s, 0, m.deque[i], true)
		}
	}
	full := m.bound > 0 && n == m.bound || m.closed
	if n == 0 && (s.op == opTakeFront || s.op == opTakeBack) || full && (s.op == opPutFront || s.op == opPutBack) {
		if m.closed {
			return refused
		}
		return retried
	}
	switch s.op {
	case opTryPushFront, opPutFront:
		if t.add(s, 0, 0, !full); !full {
			m.deque = slices.Concat([]int{s.value}, m.deque)
		}
	case opTryPushBack, opPutBack:
		if t.add(s, 0, 0, !full); !full {
			m.deque = slices.Concat(m.deque, []int{s.value})
		}
	case opPopFront, opTakeFront:
		at(0)
		m.deque = m.deque[min(1, n):]
	case opPopBack, opTakeBack:
		at(n - 1)
		m.deque = m.deque[:max(n-1, 0)]
	case opFront:
		at(0)
	case opBack:
		at(n - 1)
	case opAt:
		at(s.key)
	case opLen:
		t.add(s, 0, n, true)
	case opClear:
		m.deque = nil
	case opSet:
		if t.add(s, 0, 0, s.key < n); s.key < n {
			m.deque = slices.Concat(m.deque[:s.key], []int{s.value}, m.deque[s.key+1:])
		}
	case opCap:
		t.add(s, 0, m.bound, true)
	case opClose:
		m.closed = true
	case opClosed:
		t.add(s, 0, 0, m.closed)
	case opClone:
		t.add(s, 0, m.bound, m.closed)
		fallthrough
	case opAll:
		for i := range n + 1 {
			at(i)
		}
	case opBackward:
		for i := range n + 1 {
			at(n - 1 - i)
		}
	}
	return finished
}

// keys returns the keys from lo up to hi, in ascending order.
func (m *table) keys(lo, hi int) (keys []int) {
	for k := lo; k < min(hi, numKeys); k++ {
		if m[k] != 0 {
			keys = append(keys, k)
		}
	}
	return keys
}

// below returns the keys under hi, in descending order.
func (m *table) below(hi int) []int {
	keys := m.keys(0, hi)
	slices.Reverse(keys)
	return keys
}

func (m *table) apply(s *step, t *trace) outcome {
	v := &m[s.key]
	old, present := *v, *v != 0
	switch s.op {
	case opLoad, opScan, opAwait:
		t.add(s, 0, old, present)
		if s.op == opAwait && !present {
			return retried
		}
	case opContains:
		t.add(s, 0, 0, present)
	case opStore:
		*v = s.value
	case opSwap:
		*v = s.value
		t.add(s, 0, old, present)
	case opDelete:
		*v = 0
	case opLoadAndDelete:
		*v = 0
		t.add(s, 0, old, present)
	case opLoadOrStore, opLoadOrCompute:
		if !present {
			*v = s.value
		}
		t.add(s, 0, *v, present)
	case opCompareAndSwap:
		if t.add(s, 0, 0, old == s.arg); old == s.arg {
			*v = s.value
		}
	case opCompareAndDelete:
		if t.add(s, 0, 0, old == s.arg); old == s.arg {
			*v = 0
		}
	case opCompute:
		if *v += s.value; *v%3 == 0 {
			*v = 0
		}
		t.add(s, 0, *v, *v != 0)
	case opLen:
		t.add(s, 0, len(m.keys(0, numKeys)), true)
	case opClear:
		*m = table{}
	case opTakeMin, opTakeMax:
		if *m == (table{}) {
			return retried
		}
		m.applyInOrder(s, t)
	default:
		m.applyInOrder(s, t)
	}
	return finished
}

func (m *table) applyInOrder(s *step, t *trace) {
	var keys []int
	switch s.op {
	case opAll, opMin, opPopMin, opTakeMin:
		keys = m.keys(0, numKeys)
	case opBackward, opMax, opPopMax, opTakeMax:
		keys = m.below(numKeys)
	case opAscend, opCeiling:
		keys = m.keys(s.key, numKeys)
	case opHigher:
		keys = m.keys(s.key+1, numKeys)
	case opDescend, opFloor:
		keys = m.below(s.key + 1)
	case opLower:
		keys = m.below(s.key)
	case opBetween, opCountBetween, opDeleteBetween:
		keys = m.keys(s.key, s.key+s.arg)
	}
	switch s.op {
	case opCountBetween:
		t.add(s, 0, len(keys), true)
	case opDeleteBetween:
		for _, k := range keys {
			m[k] = 0
		}
		t.add(s, 0, len(keys), true)
	case opAscend, opDescend:
		keys = keys[:min(len(keys), s.arg)]
		fallthrough
	case opAll, opBackward, opBetween:
		for _, k := range keys {
			t.add(s, k, m[k], true)
		}
		t.add(s, 0, 0, false)
	default:
		if len(keys) == 0 {
			t.add(s, 0, 0, false)
			return
		}
		t.add(s, keys[0], m[keys[0]], true)
		if slices.Contains([]op{opPopMin, opPopMax, opTakeMin, opTakeMax}, s.op) {
			m[keys[0]] = 0
		}
	}
}

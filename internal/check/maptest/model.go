package maptest

import (
	"maps"
	"math"
	"slices"
)

// A model says what each op must do. It is a sorted slice.
type model struct {
	ordered bool
	entries []entry
	// births numbers each present key by its insertion, to tell a key that
	// has stayed from one that has left and come back.
	births map[int]int
	born   int
}

func (s *suite) newModel(entries []entry) *model {
	return &model{ordered: s.ordered, entries: slices.Clone(entries), births: map[int]int{}}
}

func (m *model) clone() *model {
	return &model{m.ordered, slices.Clone(m.entries), maps.Clone(m.births), m.born}
}

// index returns the position of the least key >= key.
func (m *model) index(key int) int {
	i, _ := slices.BinarySearchFunc(m.entries, entry{key: key}, byKey)
	return i
}

func (m *model) load(key int) (int, bool) {
	if found := m.between(key, key+1); len(found) > 0 {
		return found[0].value, true
	}
	return 0, false
}

func (m *model) between(lo, hi int) []entry { return m.entries[m.index(lo):m.index(max(lo, hi))] }

func (m *model) store(key, value int) {
	if found := m.between(key, key+1); len(found) > 0 {
		found[0].value = value
		return
	}
	m.entries = slices.Insert(m.entries, m.index(key), entry{key, value})
	m.born++
	m.births[key] = m.born
}

func (m *model) deleteBetween(lo, hi int) int {
	i, n := m.index(lo), len(m.between(lo, hi))
	m.entries = slices.Delete(m.entries, i, i+n)
	return n
}

func (m *model) at(i int) result {
	if i < 0 || i >= len(m.entries) {
		return entryResult(0, 0, false)
	}
	return entryResult(m.entries[i].key, m.entries[i].value, true)
}

func (m *model) pop(i int) result {
	r := m.at(i)
	if r.ok {
		m.entries = slices.Delete(m.entries, i, i+1)
	}
	return r
}

// apply does to the model what op.apply does to a map.
func (m *model) apply(o op) (r result) {
	old, loaded := m.load(o.key)
	switch o.method {
	case opLoad:
		return valueResult(old, loaded)
	case opContains:
		r.ok = loaded
	case opLen:
		r.n = len(m.entries)
	case opStore:
		m.store(o.key, o.value)
	case opDelete:
		m.deleteBetween(o.key, o.key+1)
	case opClear:
		m.entries = nil
	case opLoadOrStore, opLoadOrCompute:
		if loaded {
			return valueResult(old, true)
		}
		m.store(o.key, o.value)
		r.n = o.value
	case opLoadAndDelete:
		m.deleteBetween(o.key, o.key+1)
		return valueResult(old, loaded)
	case opSwap:
		m.store(o.key, o.value)
		return valueResult(old, loaded)
	case opCompareAndSwap:
		if r.ok = loaded && old == o.old; r.ok {
			m.store(o.key, o.value)
		}
	case opCompareAndDelete:
		if r.ok = loaded && old == o.old; r.ok {
			m.deleteBetween(o.key, o.key+1)
		}
	case opCompute:
		r.entries = slices.Clone(m.between(o.key, o.key+1))
		if r.ok = old != o.old; r.ok {
			m.store(o.key, o.value)
			r.n = o.value
		} else {
			m.deleteBetween(o.key, o.key+1)
		}
	case opMin:
		return m.at(0)
	case opMax:
		return m.at(len(m.entries) - 1)
	case opPopMin:
		return m.pop(0)
	case opPopMax:
		return m.pop(len(m.entries) - 1)
	case opFloor:
		return m.at(m.index(o.key+1) - 1)
	case opCeiling:
		return m.at(m.index(o.key))
	case opLower:
		return m.at(m.index(o.key) - 1)
	case opHigher:
		return m.at(m.index(o.key + 1))
	case opCountBetween:
		r.n = max(m.index(o.hi)-m.index(o.key), 0)
	case opDeleteBetween:
		r.n = m.deleteBetween(o.key, o.hi)
	case opFill:
		for k := o.key; k < o.hi; k++ {
			m.store(k, o.value)
		}
	case opDrain:
		m.deleteBetween(o.key, o.hi)
	case opKeys:
		for _, e := range m.entries {
			r.entries = append(r.entries, entry{key: e.key})
		}
	case opValues:
		for _, e := range m.entries {
			r.entries = append(r.entries, entry{key: e.value})
		}
		if !m.ordered {
			slices.SortFunc(r.entries, byKey)
		}
	default:
		span := o.span()
		r.entries = slices.Clone(m.between(span.lo, span.hi))
		if span.descending {
			slices.Reverse(r.entries)
		}
	}
	return r
}

func (m *model) applyAll(ops []op) []result {
	results := make([]result, len(ops))
	for i, o := range ops {
		results[i] = m.apply(o)
	}
	return results
}

// A span is the keys from lo up to hi that an iteration has yet to pass.
type span struct {
	lo, hi     int
	descending bool
}

func (o op) span() span {
	switch o.method {
	case opAll, opRange:
		return span{0, math.MaxInt, false}
	case opBackward:
		return span{0, math.MaxInt, true}
	case opAscend:
		return span{o.key, math.MaxInt, false}
	case opDescend:
		return span{0, o.key + 1, true}
	case opBetween:
		return span{o.key, o.hi, false}
	}
	panic("no such iteration: " + o.method)
}

func (s span) holds(key int) bool { return s.lo <= key && key < s.hi }

// past returns what is left of s once key has been yielded.
func (s span) past(key int) span {
	if s.descending {
		s.hi = key
	} else {
		s.lo = key + 1
	}
	return s
}

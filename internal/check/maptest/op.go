package maptest

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/stretchr/testify/require"
)

// An entry is a key and its value.
type entry struct{ key, value int }

func byKey(a, b entry) int { return cmp.Compare(a.key, b.key) }

// series returns n entries with keys first, first+step and so on, each with
// its key as its value.
func series(first, step, n int) []entry {
	entries := make([]entry, n)
	for i := range entries {
		key := first + i*step
		entries[i] = entry{key, key}
	}
	return entries
}

func store(m view, entries []entry) {
	for _, e := range entries {
		m.Store(e.key, e.value)
	}
}

func remove(m view, entries []entry) {
	for _, e := range entries {
		m.Delete(e.key)
	}
}

func collect(seq iter.Seq2[int, int]) (entries []entry) {
	for k, v := range seq {
		entries = append(entries, entry{k, v})
	}
	return entries
}

// requireHolds requires m to be sound and to hold just want, which is sorted.
func requireHolds(t require.TestingT, m intMap, want []entry, about ...any) {
	require.NoError(t, m.check(), about...)
	requireSame(t, result{n: len(want)}, op{method: opLen}.apply(m, m.ordered), about...)
	requireSame(t, result{entries: want}, op{method: opAll}.apply(m, m.ordered), about...)
	for _, e := range want {
		requireSame(t, result{n: e.value, ok: true}, op{method: opLoad, key: e.key}.apply(m, m.ordered), about...)
	}
}

// A method names a method of a map.
type method string

const (
	opLoad             method = "Load"
	opContains         method = "Contains"
	opLen              method = "Len"
	opStore            method = "Store"
	opDelete           method = "Delete"
	opClear            method = "Clear"
	opLoadOrStore      method = "LoadOrStore"
	opLoadOrCompute    method = "LoadOrCompute"
	opLoadAndDelete    method = "LoadAndDelete"
	opSwap             method = "Swap"
	opCompareAndSwap   method = "CompareAndSwap"
	opCompareAndDelete method = "CompareAndDelete"
	opCompute          method = "Compute"
	opAll              method = "All"
	opRange            method = "Range"
	opKeys             method = "Keys"
	opValues           method = "Values"

	opMin           method = "Min"
	opMax           method = "Max"
	opPopMin        method = "PopMin"
	opPopMax        method = "PopMax"
	opFloor         method = "Floor"
	opCeiling       method = "Ceiling"
	opLower         method = "Lower"
	opHigher        method = "Higher"
	opBackward      method = "Backward"
	opAscend        method = "Ascend"
	opDescend       method = "Descend"
	opBetween       method = "Between"
	opCountBetween  method = "CountBetween"
	opDeleteBetween method = "DeleteBetween"

	// opFill and opDrain are no methods, but loops of Store and of Delete
	// over the keys from key up to hi. They make a map change its shape.
	opFill  method = "Fill"
	opDrain method = "Drain"
)

// reads returns the subject's methods that never write.
func (s *suite) reads() []method {
	methods := []method{opLoad, opContains, opLen, opAll, opRange, opKeys, opValues}
	if s.ordered {
		methods = append(methods, opMin, opMax, opFloor, opCeiling, opLower, opHigher,
			opBackward, opAscend, opDescend, opBetween, opCountBetween)
	}
	return methods
}

// writes returns the other methods that work on maps of flavor f.
func (s *suite) writes(f flavor) []method {
	methods := []method{opStore, opDelete, opLoadOrStore, opLoadOrCompute, opLoadAndDelete, opSwap, opCompute, opClear}
	if !f.incomparable {
		methods = append(methods, opCompareAndSwap, opCompareAndDelete)
	}
	if s.ordered {
		methods = append(methods, opPopMin, opPopMax, opDeleteBetween)
	}
	return methods
}

// An op is a call of a method, which takes the arguments it needs. Compute's
// callback deletes an entry whose value is old, and otherwise stores value.
type op struct {
	method              method
	key, hi, old, value int
}

func (o op) String() string {
	return fmt.Sprintf("%s(key %d, hi %d, old %d, value %d)", o.method, o.key, o.hi, o.old, o.value)
}

// A result is all that an op tells its caller.
type result struct {
	n  int // a value or a count
	ok bool
	// entries is what was found, yielded or shown to a callback. Keys and
	// Values yield into the key field.
	entries []entry
}

func (r result) equal(other result) bool {
	return r.n == other.n && r.ok == other.ok && slices.Equal(r.entries, other.entries)
}

// requireSame is require.Equal, quick enough for inner loops.
func requireSame(t require.TestingT, want, got result, about ...any) {
	if !want.equal(got) {
		require.Equal(t, want, got, about...)
	}
}

func valueResult(v int, ok bool) result { return result{n: v, ok: ok} }

func entryResult(k, v int, ok bool) result { return result{ok: ok, entries: []entry{{k, v}}} }

// apply calls o on m. If m is not ordered, it sorts what an iteration yields.
func (o op) apply(m view, ordered bool) (r result) {
	switch o.method {
	case opLoad:
		return valueResult(m.Load(o.key))
	case opContains:
		r.ok = m.Contains(o.key)
	case opLen:
		r.n = m.Len()
	case opStore:
		m.Store(o.key, o.value)
	case opDelete:
		m.Delete(o.key)
	case opClear:
		m.Clear()
	case opLoadOrStore:
		return valueResult(m.LoadOrStore(o.key, o.value))
	case opLoadOrCompute:
		return valueResult(m.LoadOrCompute(o.key, func() int { return o.value }))
	case opLoadAndDelete:
		return valueResult(m.LoadAndDelete(o.key))
	case opSwap:
		return valueResult(m.Swap(o.key, o.value))
	case opCompareAndSwap:
		r.ok = m.CompareAndSwap(o.key, o.old, o.value)
	case opCompareAndDelete:
		r.ok = m.CompareAndDelete(o.key, o.old)
	case opCompute:
		r.n, r.ok = m.Compute(o.key, func(old int, loaded bool) (int, bool) {
			r.entries = nil
			if loaded || old != 0 {
				r.entries = []entry{{o.key, old}}
			}
			return o.value, old != o.old
		})
	case opMin:
		return entryResult(m.Min())
	case opMax:
		return entryResult(m.Max())
	case opPopMin:
		return entryResult(m.PopMin())
	case opPopMax:
		return entryResult(m.PopMax())
	case opFloor:
		return entryResult(m.Floor(o.key))
	case opCeiling:
		return entryResult(m.Ceiling(o.key))
	case opLower:
		return entryResult(m.Lower(o.key))
	case opHigher:
		return entryResult(m.Higher(o.key))
	case opCountBetween:
		r.n = m.CountBetween(o.key, o.hi)
	case opDeleteBetween:
		r.n = m.DeleteBetween(o.key, o.hi)
	case opFill:
		for k := o.key; k < o.hi; k++ {
			m.Store(k, o.value)
		}
	case opDrain:
		for k := o.key; k < o.hi; k++ {
			m.Delete(k)
		}
	default:
		r.entries = collect(o.iterate(m))
		if !ordered {
			slices.SortFunc(r.entries, byKey)
		}
	}
	return r
}

// iterations returns the subject's methods that yield entries.
func (s *suite) iterations() []method {
	if s.ordered {
		return []method{opAll, opRange, opBackward, opAscend, opDescend, opBetween}
	}
	return []method{opAll, opRange}
}

// iterate returns the iterator that o names.
func (o op) iterate(m view) iter.Seq2[int, int] {
	switch o.method {
	case opAll:
		return m.All()
	case opRange:
		return m.Range
	case opKeys:
		return padded(m.Keys())
	case opValues:
		return padded(m.Values())
	case opBackward:
		return m.Backward()
	case opAscend:
		return m.Ascend(o.key)
	case opDescend:
		return m.Descend(o.key)
	case opBetween:
		return m.Between(o.key, o.hi)
	}
	panic("no such iteration: " + o.method)
}

func padded(seq iter.Seq[int]) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		seq(func(i int) bool { return yield(i, 0) })
	}
}

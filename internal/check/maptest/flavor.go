package maptest

import (
	"iter"

	"github.com/go-tmds/stm/tmds"
)

// A view is a map, or its view in a transaction, as most tests see it. The
// ordered methods of a map that has no order must not be called.
type view interface {
	tmds.OrderedMap[int, int]
	counter[int]
}

// A counter has the method of an ordered map that tmds.OrderedMap leaves out.
type counter[K any] interface{ CountBetween(lo, hi K) int }

// An intMap is an instance of any Kind, seen through codecs.
type intMap struct {
	view
	in      func(tmds.Tx) view
	insert  func(iter.Seq2[int, int])
	entries entries
	check   func() error
	clone   func() intMap
	ordered bool
}

// A flavor is a Kind, seen through codecs.
type flavor struct {
	name       string
	make, zero func() intMap
	// stored returns what a value reads back as.
	stored func(int) int
	// incomparable says that CompareAndSwap and CompareAndDelete panic.
	incomparable bool
}

func newFlavor[K, V any](name string, kind Kind[K, V], key codec[K], value codec[V]) flavor {
	return flavor{
		name: name,
		make: func() intMap { return encoded(kind.make(key.compare), key, value) },
		zero: func() intMap {
			m, _ := kind.zero()
			return encoded(m, key, value)
		},
		stored:       func(i int) int { return value.decode(value.encode(i)) },
		incomparable: value.incomparable,
	}
}

// filled returns a new map that holds entries.
func (f flavor) filled(entries []entry) intMap {
	m := f.make()
	store(m, entries)
	return m
}

func encoded[K, V any](m instance[K, V], key codec[K], value codec[V]) intMap {
	adapt := func(m tmds.Map[K, V]) *adapter[K, V] {
		ordered, _ := m.(tmds.OrderedMap[K, V])
		return &adapter[K, V]{m, ordered, key, value}
	}
	direct := adapt(m.direct)
	return intMap{
		view: direct,
		in:   func(tx tmds.Tx) view { return adapt(m.in(tx)) },
		insert: func(seq iter.Seq2[int, int]) {
			m.Insert(convert(seq, key.encode, value.encode))
		},
		entries: encodedEntries[K, V]{m.Entry, key, value},
		check:   m.check,
		clone:   func() intMap { return encoded(m.clone(), key, value) },
		ordered: direct.o != nil,
	}
}

func convert[A, B, K, V any](seq iter.Seq2[A, B], key func(A) K, value func(B) V) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		seq(func(a A, b B) bool { return yield(key(a), value(b)) })
	}
}

func convertOne[A, B any](seq iter.Seq[A], f func(A) B) iter.Seq[B] {
	return func(yield func(B) bool) {
		seq(func(a A) bool { return yield(f(a)) })
	}
}

// An adapter makes a view of a map from K to V. Each of its methods calls the
// map's method of the same name, once.
type adapter[K, V any] struct {
	m tmds.Map[K, V]
	o tmds.OrderedMap[K, V] // m again, or nil
	k codec[K]
	v codec[V]
}

func (a *adapter[K, V]) value(v V, ok bool) (int, bool) { return a.v.decode(v), ok }

func (a *adapter[K, V]) entry(k K, v V, ok bool) (int, int, bool) {
	return a.k.decode(k), a.v.decode(v), ok
}

func (a *adapter[K, V]) entries(seq iter.Seq2[K, V]) iter.Seq2[int, int] {
	return convert(seq, a.k.decode, a.v.decode)
}

func (a *adapter[K, V]) Load(k int) (int, bool)   { return a.value(a.m.Load(a.k.encode(k))) }
func (a *adapter[K, V]) Store(k, v int)           { a.m.Store(a.k.encode(k), a.v.encode(v)) }
func (a *adapter[K, V]) Delete(k int)             { a.m.Delete(a.k.encode(k)) }
func (a *adapter[K, V]) Clear()                   { a.m.Clear() }
func (a *adapter[K, V]) Len() int                 { return a.m.Len() }
func (a *adapter[K, V]) Contains(k int) bool      { return a.m.Contains(a.k.encode(k)) }
func (a *adapter[K, V]) All() iter.Seq2[int, int] { return a.entries(a.m.All()) }
func (a *adapter[K, V]) Keys() iter.Seq[int]      { return convertOne(a.m.Keys(), a.k.decode) }
func (a *adapter[K, V]) Values() iter.Seq[int]    { return convertOne(a.m.Values(), a.v.decode) }

func (a *adapter[K, V]) Range(f func(k, v int) bool) { a.entries(a.m.Range)(f) }

func (a *adapter[K, V]) LoadOrStore(k, v int) (int, bool) {
	return a.value(a.m.LoadOrStore(a.k.encode(k), a.v.encode(v)))
}

func (a *adapter[K, V]) LoadAndDelete(k int) (int, bool) {
	return a.value(a.m.LoadAndDelete(a.k.encode(k)))
}

func (a *adapter[K, V]) Swap(k, v int) (int, bool) {
	return a.value(a.m.Swap(a.k.encode(k), a.v.encode(v)))
}

func (a *adapter[K, V]) CompareAndSwap(k, old, v int) bool {
	return a.m.CompareAndSwap(a.k.encode(k), a.v.encode(old), a.v.encode(v))
}

func (a *adapter[K, V]) CompareAndDelete(k, old int) bool {
	return a.m.CompareAndDelete(a.k.encode(k), a.v.encode(old))
}

func (a *adapter[K, V]) LoadOrCompute(k int, f func() int) (int, bool) {
	return a.value(a.m.LoadOrCompute(a.k.encode(k), func() V { return a.v.encode(f()) }))
}

func (a *adapter[K, V]) Compute(k int, f func(int, bool) (int, bool)) (int, bool) {
	return a.value(a.m.Compute(a.k.encode(k), func(old V, loaded bool) (V, bool) {
		v, keep := f(a.value(old, loaded))
		return a.v.encode(v), keep
	}))
}

func (a *adapter[K, V]) Min() (int, int, bool)          { return a.entry(a.o.Min()) }
func (a *adapter[K, V]) Max() (int, int, bool)          { return a.entry(a.o.Max()) }
func (a *adapter[K, V]) PopMin() (int, int, bool)       { return a.entry(a.o.PopMin()) }
func (a *adapter[K, V]) PopMax() (int, int, bool)       { return a.entry(a.o.PopMax()) }
func (a *adapter[K, V]) Floor(k int) (int, int, bool)   { return a.entry(a.o.Floor(a.k.encode(k))) }
func (a *adapter[K, V]) Ceiling(k int) (int, int, bool) { return a.entry(a.o.Ceiling(a.k.encode(k))) }
func (a *adapter[K, V]) Lower(k int) (int, int, bool)   { return a.entry(a.o.Lower(a.k.encode(k))) }
func (a *adapter[K, V]) Higher(k int) (int, int, bool)  { return a.entry(a.o.Higher(a.k.encode(k))) }
func (a *adapter[K, V]) Backward() iter.Seq2[int, int]  { return a.entries(a.o.Backward()) }

func (a *adapter[K, V]) Ascend(from int) iter.Seq2[int, int] {
	return a.entries(a.o.Ascend(a.k.encode(from)))
}

func (a *adapter[K, V]) Descend(from int) iter.Seq2[int, int] {
	return a.entries(a.o.Descend(a.k.encode(from)))
}

func (a *adapter[K, V]) Between(lo, hi int) iter.Seq2[int, int] {
	return a.entries(a.o.Between(a.k.encode(lo), a.k.encode(hi)))
}

func (a *adapter[K, V]) DeleteBetween(lo, hi int) int {
	return a.o.DeleteBetween(a.k.encode(lo), a.k.encode(hi))
}

func (a *adapter[K, V]) CountBetween(lo, hi int) int {
	return a.o.(counter[K]).CountBetween(a.k.encode(lo), a.k.encode(hi))
}

package maptest

import (
	"encoding/json"
	"fmt"
	"iter"
	"time"

	"github.com/go-tmds/stm/tmds"
)

// A Subject is one map implementation, instantiated for each pair of key and
// value types that the suite uses. An ordered map gives Slices and Anys by
// [OfFunc]; every other Kind comes from [Of].
type Subject struct {
	Ints    Kind[int, int]
	Floats  Kind[float64, int]
	Strings Kind[string, string]
	Sets    Kind[ID, struct{}]
	Boxed   Kind[string, Large]
	Slices  Kind[Large, []int]
	Anys    Kind[any, any]

	// Only an ordered map gives these, by [OfZero].
	Times      Kind[time.Time, int]
	Compounds  Kind[Compound, int]
	Delegating Kind[Delegating, int]

	// Light is for maps rigged with tiny nodes or constant hashes. It keeps
	// them to a few hundred keys, and leaves out the tests of memory,
	// allocation and the reach of conflicts.
	Light bool

	// Separators says that the map may keep a deleted key alive, as a B-tree
	// does, until it is empty.
	Separators bool
}

// ID is a narrow key type that is ordered through its underlying type.
type ID uint16

// Compare is the opposite of ID's order, and no map may use it.
func (id ID) Compare(other ID) int { return int(other) - int(id) }

// Large is too big, on every platform, for a map to store inline.
type Large struct {
	Words [17]int64
	Extra any
}

// Compare is the order of a zero map whose keys are Large.
func (l Large) Compare(other Large) int { return largeCodec.compare(l, other) }

// A Container is a *Map whose view in a transaction has type T.
type Container[K, V any, T tmds.Map[K, V]] interface {
	direct[K, V]
	In(tx tmds.Tx) T
}

// direct lists what a *Map offers outside a transaction.
type direct[K, V any] interface {
	tmds.Map[K, V]
	json.Marshaler
	json.Unmarshaler
	fmt.Formatter
	Insert(seq iter.Seq2[K, V])
	Entry(key K) tmds.Entry[K, V]
}

// pointerTo lets the suite declare a zero M and use it as a Container.
type pointerTo[M, K, V any, T tmds.Map[K, V]] interface {
	*M
	Container[K, V, T]
	Clone() *M
}

// A Kind makes maps from K to V.
type Kind[K, V any] struct {
	// make returns an empty map. Only a Kind from OfFunc uses compare.
	make func(compare func(a, b K) int) instance[K, V]
	// zero returns a zero map and the struct that it is a field of.
	zero func() (m instance[K, V], holder any)
}

// An instance is one map, with the types of its package erased.
type instance[K, V any] struct {
	direct[K, V]
	in    func(tmds.Tx) tmds.Map[K, V]
	check func() error
	clone func() instance[K, V]
	// update replaces key's value by f of it, without boxing the view.
	update func(tx tmds.Tx, key K, f func(V) V)
}

// Of returns the Kind of the maps that newMap makes. The suite calls check,
// on zero maps too, while nothing else uses the map: it reports a broken
// structural invariant.
func Of[M, K, V any, T tmds.Map[K, V], P pointerTo[M, K, V, T]](newMap func() P, check func(P) error) Kind[K, V] {
	return OfFunc[M, K, V, T](func(func(a, b K) int) P { return newMap() }, check)
}

// OfZero returns the Kind of zero maps, which have the natural order.
func OfZero[M, K, V any, T tmds.Map[K, V], P pointerTo[M, K, V, T]](check func(P) error) Kind[K, V] {
	return Of[M, K, V, T](func() P { return new(M) }, check)
}

// OfFunc is [Of] for a constructor that takes a comparator.
func OfFunc[M, K, V any, T tmds.Map[K, V], P pointerTo[M, K, V, T]](newMap func(func(a, b K) int) P, check func(P) error) Kind[K, V] {
	var erase func(m P) instance[K, V]
	erase = func(m P) instance[K, V] {
		return instance[K, V]{
			direct: m,
			in:     func(tx tmds.Tx) tmds.Map[K, V] { return m.In(tx) },
			check:  func() error { return check(m) },
			clone:  func() instance[K, V] { return erase(m.Clone()) },
			update: func(tx tmds.Tx, key K, f func(V) V) {
				view := m.In(tx)
				old, _ := view.Load(key)
				view.Store(key, f(old))
			},
		}
	}
	return Kind[K, V]{
		make: func(compare func(a, b K) int) instance[K, V] { return erase(newMap(compare)) },
		zero: func() (instance[K, V], any) {
			// On a 32-bit platform, Flag misaligns a Map that lets it.
			holder := new(struct {
				Flag bool
				Map  M
			})
			return erase(&holder.Map), holder
		},
	}
}

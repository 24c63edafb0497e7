package tmds

import "iter"

// Map lists the methods that all maps in this module share. Both a container (*Map)
// and its view inside a transaction (TxMap) satisfy it, so one function can
// serve inside and outside a transaction. Written as
//
//	func f[M tmds.Map[K, V]](m M)
//
// that function also avoids the allocation of boxing a view.
//
// The first ten methods are those of [sync.Map], with the same meaning.
// Callbacks and loop bodies run with no lock held: they may panic, be slow,
// read anything, and write other keys of the same map.
//
// Other types may implement Map: it will never gain a method.
type Map[K, V any] interface {
	// Load returns the value stored for key, and whether there is one.
	Load(key K) (value V, ok bool)
	// Store sets the value for key. It replaces an equal key as well.
	Store(key K, value V)
	// Delete removes key, if it is present.
	Delete(key K)
	// Clear removes every key.
	Clear()
	// LoadOrStore returns the value for key if there is one. Otherwise it
	// stores and returns value.
	LoadOrStore(key K, value V) (actual V, loaded bool)
	// LoadAndDelete removes key and returns the value it had, if any.
	LoadAndDelete(key K) (value V, loaded bool)
	// Swap stores value and returns the value it replaced, if any.
	Swap(key K, value V) (previous V, loaded bool)
	// CompareAndSwap stores value if key is present with a value == old.
	CompareAndSwap(key K, old, value V) (swapped bool)
	// CompareAndDelete removes key if it is present with a value == old.
	CompareAndDelete(key K, old V) (deleted bool)
	// Range calls f for each entry, as All yields them, until f returns false.
	Range(f func(key K, value V) bool)

	// Len returns the exact number of keys.
	Len() int
	// Contains reports whether key is present.
	Contains(key K) bool
	// All yields each entry. A direct iteration is not a snapshot: it yields
	// no key twice, and every key that is present throughout. In a
	// transaction it is consistent and sees the transaction's own writes.
	All() iter.Seq2[K, V]
	// Keys yields the keys of All.
	Keys() iter.Seq[K]
	// Values yields the values of All.
	Values() iter.Seq[V]
	// LoadOrCompute is LoadOrStore with a value that f makes only if key is
	// absent. It calls f at most once.
	LoadOrCompute(key K, f func() V) (actual V, loaded bool)
	// Compute atomically replaces the entry for key with f's result, or
	// deletes it if keep is false, and returns what Load would then return.
	// It calls f again if the entry changed while f ran.
	Compute(key K, f func(old V, loaded bool) (value V, keep bool)) (V, bool)
}

// OrderedMap is a [Map] that keeps its keys sorted: All, Keys, Values and
// Range ascend. Methods that return an entry report false if there is none.
//
// A zero map of package btree, skiplist or rbtree keeps its keys in their natural
// order. The first of these rules that fits the key's type K decides:
//
//  1. K's underlying type is ordered: as by [cmp.Compare].
//  2. K is [time.Time]: by instant. The zone and the monotonic reading are ignored,
//     so one instant is one key.
//  3. K has a method Compare(K) int: by that. A method of *K does not count.
//  4. K is a bool: false first. A slice of bytes: as by [bytes.Compare]. A type defined
//     as a time.Time: by instant. An array or a struct: element by element or field by
//     field, each by these rules. Unexported fields count, and blank ones do not.
//
// Any other key needs the package's NewFunc, and a zero map panics with the name of the
// field that has no order. A map keeps a key as it is given, so never change the bytes
// of a slice, or anything else that a key points to.
//
// Other types may implement OrderedMap: it will never gain a method.
type OrderedMap[K, V any] interface {
	Map[K, V]

	// Min returns the entry with the least key.
	Min() (K, V, bool)
	// Max returns the entry with the greatest key.
	Max() (K, V, bool)
	// PopMin removes and returns the entry with the least key.
	PopMin() (K, V, bool)
	// PopMax removes and returns the entry with the greatest key.
	PopMax() (K, V, bool)
	// Floor returns the entry with the greatest key <= key.
	Floor(key K) (K, V, bool)
	// Ceiling returns the entry with the least key >= key.
	Ceiling(key K) (K, V, bool)
	// Lower returns the entry with the greatest key < key.
	Lower(key K) (K, V, bool)
	// Higher returns the entry with the least key > key.
	Higher(key K) (K, V, bool)
	// Backward yields every entry in descending order.
	Backward() iter.Seq2[K, V]
	// Ascend yields the entries with keys >= from in ascending order.
	Ascend(from K) iter.Seq2[K, V]
	// Descend yields the entries with keys <= from in descending order.
	Descend(from K) iter.Seq2[K, V]
	// Between yields the entries with lo <= key < hi in ascending order.
	Between(lo, hi K) iter.Seq2[K, V]
	// DeleteBetween atomically removes the entries with lo <= key < hi and
	// returns their number.
	DeleteBetween(lo, hi K) int
}

package table

import "errors"

// An IndexSpec describes an index, with keys of type I, for [AddIndex].
type IndexSpec[I, R any] struct {
	// Name appears in errors. It is optional.
	Name string

	// Key returns a row's key, or false to leave the row out of the index. Set Key or Keys.
	Key func(R) (I, bool)

	// Keys returns any number of keys for a row. A key repeated in one row counts once. The
	// index neither keeps nor changes the slice.
	Keys func(R) []I

	// Compare returns a negative number, zero or a positive one as a is less than, equal to
	// or greater than b. Like a key function it depends on its arguments alone. If it is nil,
	// keys are in their natural order: see [Index].
	Compare func(a, b I) int

	// Unique refuses two rows with equal keys, be those zero values.
	Unique bool
}

// AddIndex adds the index that spec describes to t. If spec is bad, or a unique index would have
// a key twice, it adds none and returns an error: in the second case, a *[DuplicateError].
//
// t may have rows and writers. The index appears whole, at one instant, by a transaction
// that rewrites every row, and which writers may have to wait for. That transaction is its
// own, so make the index before any transaction that writes t, and not inside it.
func AddIndex[K comparable, R, I any](t *Table[K, R], spec IndexSpec[I, R]) (*Index[I, R], error) {
	checkArguments("AddIndex", t != nil, true)
	return addIndex(&t.store, spec)
}

//go:noinline
func addIndex[I, R any](s *store, spec IndexSpec[I, R]) (*Index[I, R], error) {
	result := &Index[I, R]{index{name: spec.Name, unique: spec.Unique, multi: spec.Keys != nil}}
	x := &result.index
	x.keyOf = func(r *record) key {
		if !x.multi {
			value, ok := spec.Key(rowOf[R](r))
			if !ok {
				return noKey
			}
			return pack(&x.key, value)
		}
		values := spec.Keys(rowOf[R](r))
		packed := make([]key, len(values))
		for i, value := range values {
			packed[i] = pack(&x.key, value)
		}
		return packList(packed)
	}
	var compare func(a, b key) int
	if spec.Compare != nil {
		compare = func(a, b key) int { return spec.Compare(unpack[I](&x.key, a), unpack[I](&x.key, b)) }
	}
	if err := x.open(s, (*I)(nil), spec.Key != nil, compare); err != nil {
		return nil, err
	}
	return result, nil
}

// NewIndex is [AddIndex] for one key a row, in the natural order. It panics if I has no such
// order, or if key is nil.
func NewIndex[K comparable, R, I any](t *Table[K, R], key func(R) I) *Index[I, R] {
	checkArguments("NewIndex", t != nil, key != nil)
	x, err := AddIndex(t, IndexSpec[I, R]{Key: always(key)})
	checkSpec(err)
	return x
}

// NewUniqueIndex is [NewIndex] for a key that no two rows may share, be it a zero value. If
// two rows of t do, it adds no index, and returns a *[DuplicateError].
func NewUniqueIndex[K comparable, R, I any](t *Table[K, R], key func(R) I) (*Index[I, R], error) {
	checkArguments("NewUniqueIndex", t != nil, key != nil)
	x, err := AddIndex(t, IndexSpec[I, R]{Key: always(key), Unique: true})
	checkSpec(err)
	return x, err
}

// NewMultiIndex is [NewIndex] for any number of keys a row, as [IndexSpec.Keys] describes.
// A row with none is not in the index.
func NewMultiIndex[K comparable, R, I any](t *Table[K, R], keys func(R) []I) *Index[I, R] {
	checkArguments("NewMultiIndex", t != nil, keys != nil)
	x, err := AddIndex(t, IndexSpec[I, R]{Keys: keys})
	checkSpec(err)
	return x
}

//go:noinline
func always[I, R any](key func(R) I) func(R) (I, bool) {
	return func(row R) (I, bool) { return key(row), true }
}

// checkSpec panics if err is for a bad IndexSpec.
//
//go:noinline
func checkSpec(err error) {
	if err != nil && !errors.Is(err, ErrDuplicate) {
		panic(err.Error())
	}
}

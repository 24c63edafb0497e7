package mapop

import "unsafe"

// Decide returns the one thing, or nothing, that op does to a key that a search
// found with the value old, or did not find. If cond is not nil, a present key is
// left alone unless cond accepts its value. cond is user code: call Decide with no
// lock held, on a value that has been validated.
func Decide[V any](op Op, cond func(V) bool, old V, found bool) Op {
	if !found {
		return op & Insert
	}
	if cond != nil && !cond(old) {
		return 0
	}
	return op &^ Insert
}

// Outcome returns the Op that takes a key from present or not, as it was loaded, to
// present or not, as it is to be kept.
func Outcome(loaded, keep bool) Op {
	switch {
	case loaded && keep:
		return Replace
	case loaded:
		return Remove
	case keep:
		return Insert
	default:
		return 0
	}
}

// A Bound is one end of a range of keys. The zero Bound is no bound.
type Bound[K any] struct {
	Key       K
	Set       bool
	Exclusive bool
}

// Including returns the bound that lets key in.
func Including[K any](key K) Bound[K] { return Bound[K]{key, true, false} }

// Excluding returns the bound that keeps key out.
func Excluding[K any](key K) Bound[K] { return Bound[K]{key, true, true} }

// maxInline is the largest value kept in a node. Beyond two cache lines, copying a
// node full of values costs more than allocating one.
const maxInline = 128

// Boxed reports whether values of type V are stored behind a pointer. It is a
// constant to the compiler.
func Boxed[V any]() bool {
	var p *V
	return unsafe.Sizeof(*p) > maxInline
}

// Box returns a pointer to a copy of v if op may store it. A box is never changed.
func Box[V any](v V, op Op) *V {
	if op&(Insert|Replace) == 0 {
		return nil
	}
	p := new(V)
	*p = v
	return p
}

// Unbox returns *p, or the zero V if p is nil.
func Unbox[V any](p *V) (v V) {
	if p != nil {
		v = *p
	}
	return v
}

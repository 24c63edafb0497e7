package table

import (
	"cmp"
	"reflect"
)

// A handle is what the indexes know of a row: its place among rows with equal keys, and a cell
// that leads to its record. It lasts from the row's insertion to its deletion, and is immutable
// apart from the cell.
//
// The place depends on the primary key alone. So a row that is deleted and stored again has its
// old place, behind any iteration that has yielded it, and a page can resume after a deleted row.
type handle struct {
	primary key
	hash    uint64
}

// Two handles stand for no row, and bound those that share a key: nil comes first, and this last.
var lastHandle = new(handle)

// placeOf returns the handle for r, without a cell.
func (s *store) placeOf(hash uint64, r *record) handle {
	primary := s.primaryOf(r)
	if s.primary.form == boxed {
		primary.p = copyOf(s.primary.nilPtr, primary.p)
	}
	s.primary.try(primary)
	return handle{s.primary.detach(primary), hash}
}

// probe returns a handle that has the place of r, and serves only as a bound.
//
//go:noinline
func (s *store) probe(r *record, hash uint64) *handle {
	place := s.placeOf(hash, r)
	return &place
}

// link gives r, which is in no chain yet, a new handle.
func (s *store) link(hash uint64, r *record) {
	l := &linked{handle: s.placeOf(hash, r)}
	*l.cell.Init() = r
	r.handle = &l.handle
}

// rank returns an integer for h. Handles whose ranks differ are in the order of those.
func (s *store) rank(h *handle) uint64 {
	if s.primary.rest == nil {
		return h.hash
	}
	return h.primary.n & s.primary.rankBits
}

// compareHandles orders rows by primary key. Where that has no natural order, or the order
// ties two keys, it goes by their hashes and then by whatever tells them apart.
func (s *store) compareHandles(a, b *handle) int {
	switch {
	case a == b:
		return 0
	case a == nil || b == lastHandle:
		return -1
	case b == nil || a == lastHandle:
		return +1
	}
	if s.primary.rest != nil {
		natural := s.primary.compare(a.primary, b.primary)
		if natural != 0 {
			return natural
		}
	}
	if a.hash != b.hash || s.primary.form != boxed {
		return cmp.Compare(a.hash, b.hash)
	}
	return compareValues(valueOf(&s.primary, a.primary), valueOf(&s.primary, b.primary))
}

// compareValues is an arbitrary order on the values of a comparable type, in which only equal
// ones tie, or those with NaNs. Each NaN has a random hash, so its row does not get this far.
func compareValues(a, b reflect.Value) int {
	switch kind := a.Kind(); {
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case a.CanComplex():
		x, y := a.Complex(), b.Complex()
		return cmp.Or(cmp.Compare(real(x), real(y)), cmp.Compare(imag(x), imag(y)))
	case kind == reflect.String:
		return cmp.Compare(a.String(), b.String())
	case kind == reflect.Bool:
		return compareBools(a.Bool(), b.Bool())
	case kind == reflect.Interface:
		return compareInterfaces(a, b)
	case kind == reflect.Array:
		return compareParts(a.Len(), func(i int) int { return compareValues(a.Index(i), b.Index(i)) })
	case kind == reflect.Struct:
		return compareParts(a.NumField(), func(i int) int {
			if a.Type().Field(i).Name == "_" {
				return 0
			}
			return compareValues(a.Field(i), b.Field(i))
		})
	default: // a pointer or a channel, whose target is on the heap and does not move
		return cmp.Compare(a.Pointer(), b.Pointer())
	}
}

func compareInterfaces(a, b reflect.Value) int {
	if a.IsNil() || b.IsNil() {
		return compareBools(a.IsNil(), b.IsNil())
	}
	a, b = a.Elem(), b.Elem()
	if a.Type() != b.Type() {
		return compareValues(reflect.ValueOf(a.Type()), reflect.ValueOf(b.Type())) // by their addresses
	}
	return compareValues(a, b)
}

// compareParts returns the first of n comparisons that is not a tie.
func compareParts(n int, compare func(i int) int) (sign int) {
	for i := 0; i < n && sign == 0; i++ {
		sign = compare(i)
	}
	return sign
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	default:
		return +1
	}
}

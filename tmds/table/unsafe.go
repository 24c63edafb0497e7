package table

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/engine"
)

// A record is a row without its types. Every *record is the start of a keyed[K, R], with
// the K and R of the one table that it belongs to, which makes the casts below valid.
type record struct {
	_      [0]func() // spares the compiler an == for each keyed
	next   *record   // in its chain
	handle *handle   // nil while the table has no index

	// Its keys, one for each index, in the order of schema.indexes. The first two cost no
	// allocation and no cache miss of their own.
	near [2]key
	far  *key // the first of an array of the rest
}

// resize gives r room for n keys, which it shares with no other record. The first kept stay.
func (r *record) resize(n, kept int) {
	if n <= len(r.near) {
		return
	}
	far := make([]key, n-len(r.near))
	if kept > len(r.near) {
		copy(far, unsafe.Slice(r.far, kept-len(r.near)))
	}
	r.far = &far[0]
}

// slot returns the place of r's key for the index at position, for which r has room.
func (r *record) slot(position int) *key {
	if position < len(r.near) {
		return &r.near[position]
	}
	return (*key)(unsafe.Add(unsafe.Pointer(r.far), uintptr(position-len(r.near))*unsafe.Sizeof(key{})))
}

// typed is as much of a record as an Index, which does not know K, can see.
type typed[R any] struct {
	record record
	row    R
}

type keyed[K, R any] struct {
	typed   typed[R]
	primary K
}

func rowOf[R any](r *record) R { return (*typed[R])(unsafe.Pointer(r)).row }

func whole[K, R any](r *record) *keyed[K, R] { return (*keyed[K, R])(unsafe.Pointer(r)) }

// primaryOf returns the primary key of r, which may point into r.
func (s *store) primaryOf(r *record) key {
	p := unsafe.Add(unsafe.Pointer(r), s.primaryOffset)
	if s.primary.form == boxed {
		return s.primary.packBox(p)
	}
	return s.primary.packValue(p)
}

// copyRecord returns a copy of r and of its row.
func (s *store) copyRecord(r *record) *record {
	return (*record)(copyOf(s.nilRecord, unsafe.Pointer(r)))
}

// copyOf returns the address of a copy of the value at p, a pointer of nilPtr's type.
func copyOf(nilPtr any, p unsafe.Pointer) unsafe.Pointer {
	t := pointee(nilPtr)
	c := reflect.New(t)
	c.Elem().Set(reflect.NewAt(t, p).Elem())
	return c.UnsafePointer()
}

// A linked is a handle with its cell. Every handle in a record or an index is the start of one.
// The two are apart so that no generic type can be reached from a record: see store.
type linked struct {
	handle
	cell engine.Var[*record]
}

// cellOf returns the cell that holds the record of h's row, or nil once that is deleted.
func cellOf(h *handle) *engine.Var[*record] { return &(*linked)(unsafe.Pointer(h)).cell }

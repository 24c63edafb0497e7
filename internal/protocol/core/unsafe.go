package core

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/prefetch"
)

// Peek copies *p, which a writer may be changing. The copy may be torn, and
// must not be used until a Witness taken earlier proves valid.
//
// The race is deliberate, so it is hidden from the race detector, which still
// sees the edge from a writer's unlock to the reader's load of the version. It
// is safe for the collector because pointer-sized words are never torn, and
// the collector looks at one word at a time: each pointer in a torn string,
// slice or interface is one that the payload held.
//
//go:norace
func Peek[T any](p *T) T { return *p }

// PeekTo is *dst = Peek(src) with one copy. Each further one of a struct that does not fit
// in registers stalls on the last one's stores, and costs more than the rest of a read.
//
//go:norace
func PeekTo[T any](dst, src *T) { *dst = *src }

// address orders cells. It is stable because every cell that is locked in
// order, or hashed, has escaped to the heap, where objects do not move.
func (c *Cell) address() uintptr { return uintptr(unsafe.Pointer(c)) }

// hash spreads addresses over its high bits, by Fibonacci hashing.
func (c *Cell) hash() uint64 { return uint64(c.address()) * golden }

const golden = 0x9e3779b97f4a7c15

// CellOf returns the cell of the Var that v points to, which is its first field.
func CellOf(v unsafe.Pointer) *Cell { return (*Cell)(v) }

// Payload returns the address of the payload beside c. It follows the cell directly,
// because no type needs more alignment than the cell's 64-bit words have.
func (c *Cell) Payload() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(c), unsafe.Sizeof(*c)) }

// Payload returns the address of the payload that w shows.
func (w Witness) Payload() unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(w.cell), unsafe.Sizeof(*w.cell))
}

// count returns the payload of one of a Counter's cells, or of a copy of one.
func (c *Cell) count() *int { return (*int)(c.Payload()) }

// allocate returns the Cell that begins a new, zero value of type t.
func allocate(t reflect.Type) *Cell { return (*Cell)(reflect.New(t).UnsafePointer()) }

// newImage returns a new, zero value of t, which is an image followed by a payload.
func newImage(t reflect.Type) *image { return (*image)(reflect.New(t).UnsafePointer()) }

// cellOver returns words as a cell with a payload, which must never hold a pointer.
func cellOver(words []uint64) *Cell { return (*Cell)(unsafe.Pointer(&words[0])) }

// typeAddress identifies t by the second word of the interface, which points to its
// descriptor. The value is only hashed and compared.
func typeAddress(t reflect.Type) uintptr { return (*[2]uintptr)(unsafe.Pointer(&t))[1] }

// Body returns f as the function of a Tx that it is in all but name: a Handle has Tx's
// underlying type, and so is passed in the same way. Wrapping f would cost a call.
func Body[X Handle](f func(X) error) func(Tx) error { return *(*func(Tx) error)(unsafe.Pointer(&f)) }

// Action is Body for a function that returns nothing.
func Action[X Handle](f func(X)) func(Tx) { return *(*func(Tx))(unsafe.Pointer(&f)) }

// Test is Body for a function that returns a bool.
func Test[X Handle](f func(X) bool) func(Tx) bool { return *(*func(Tx) bool)(unsafe.Pointer(&f)) }

// prefetch starts to fetch, for writing, the rest of c's payload of this size, if that
// is small. Otherwise those misses would come only after the lock's.
func (c *Cell) prefetch(size uintptr) {
	const line = 64
	if size += unsafe.Sizeof(*c); size > line && size <= 4*line {
		prefetch.ToWrite(unsafe.Add(unsafe.Pointer(c), line), size-line)
	}
}

// prefetch starts to fetch what saving c will touch, since a snapshot's reader has taken those
// cache lines. It makes a writer beside a scan a fifth faster.
func (e *epoch) prefetch(c *Cell, l *Layout) {
	prefetch.ToWrite(unsafe.Pointer(c), min(unsafe.Sizeof(*c)+l.Size, 256))
	prefetch.ToWrite(unsafe.Pointer(e.images.top(c)), 1)
}

// prefetchWord starts to fetch c itself for writing.
func (c *Cell) prefetchWord() { prefetch.ToWrite(unsafe.Pointer(c), 1) }

// address identifies a in a stack trace.
func (a *activity) address() uintptr { return uintptr(unsafe.Pointer(a)) }

// stackHint returns a number that tends to differ between goroutines and to
// stay the same within one: the address of its stack, in units of the smallest
// stack. It is never turned back into a pointer.
func stackHint() uint64 {
	var local byte
	return uint64(uintptr(unsafe.Pointer(&local)) >> 11)
}

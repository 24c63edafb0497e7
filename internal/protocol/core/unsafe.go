package core

import (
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

// peekInto is *dst = Peek(src) without the copy in between.
//
//go:norace
func peekInto[T any](dst, src *T) { *dst = *src }

// address orders cells. It is stable because every cell that is locked in
// order, or hashed, has escaped to the heap, where objects do not move.
func (c *cell) address() uintptr { return uintptr(unsafe.Pointer(c)) }

// hash spreads addresses over its high bits, by Fibonacci hashing.
func (c *cell) hash() uint64 { return uint64(c.address()) * 0x9e3779b97f4a7c15 }

// varOf returns the Var[T] that c belongs to. The cast is valid if c is the
// cell of a Var[T], because a Var's cell is its first field.
func varOf[T any](c *cell) *Var[T] { return (*Var[T])(unsafe.Pointer(c)) }

// Glance witnesses, without waiting, the Var that v points to: see varOf.
func Glance(v unsafe.Pointer) Witness { return (*cell)(v).glance() }

// Payload returns the address of the payload beside w's cell. It follows the cell
// directly, because no type needs more alignment than the cell's 64-bit word has.
func (w Witness) Payload() unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(w.cell), unsafe.Sizeof(cell{}))
}

// prefetch starts to fetch, for writing, the rest of the Var of the given size that c
// belongs to, if that is small. Otherwise those misses would come only after the lock's.
func (c *cell) prefetch(size uintptr) {
	const line = 64
	if size > line && size <= 4*line {
		prefetch.ToWrite(unsafe.Add(unsafe.Pointer(c), line), size-line)
	}
}

// prefetchWord starts to fetch *p for writing.
func prefetchWord[T any](p *T) { prefetch.ToWrite(unsafe.Pointer(p), 1) }

// stackHint returns a number that tends to differ between goroutines and to
// stay the same within one: the address of its stack, in units of the smallest
// stack. It is never turned back into a pointer.
func stackHint() uint64 {
	var local byte
	return uint64(uintptr(unsafe.Pointer(&local)) >> 11)
}

// sizeOf is the size of a T in bytes.
func sizeOf[T any]() uintptr {
	var p *T
	return unsafe.Sizeof(*p)
}

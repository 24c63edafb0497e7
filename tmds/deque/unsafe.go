package deque

import (
	"unsafe"
)

// A ref is the address of a T, or of a cell's payload. The generic types pass refs of their
// own T only, and a kind is made from that same T, so whatever copies one knows its layout.
type ref = unsafe.Pointer

// headerAt returns the header at p, such as the one that begins a chunk.
func headerAt(p ref) *header { return (*header)(p) }

// place returns the address of element i of the array that follows a header. It follows
// directly, because a header's size is a multiple of every alignment. If T has no size,
// the array is padded, so that the address is still within the chunk.
func (k *kind) place(payload ref, i uint16) ref {
	return unsafe.Add(payload, unsafe.Sizeof(header{})+uintptr(i)*k.elem.Size)
}

// nth returns the address of element i of the array at first.
func (k *kind) nth(first ref, i int) ref { return unsafe.Add(first, uintptr(i)*k.elem.Size) }

// wordOf and wordAt return an element of a kind that has word set. It need not be aligned.
func wordOf(v ref) *[8]byte { return (*[8]byte)(v) }

func (k *kind) wordAt(payload ref, position int64) *[8]byte {
	return wordOf(unsafe.Add(payload, unsafe.Sizeof(header{})+uintptr(k.slot(position))*8))
}

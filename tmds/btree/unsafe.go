package btree

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/prefetch"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// The package's pointer arithmetic is here, in countBelow and in typed.go. It is valid because a
// node was allocated with the type that its form describes, and every index is below the form's
// slots. A search knows a node's form from the level of its parent, which never changes, and gets
// no size beyond the slots even from a node that is being written.
//
// The functions marked norace may read such a node. As with core.Peek, what they return means
// nothing until a witness of the node proves valid.

// A pointer is the address of a key or a value, whose type only a form knows.
type pointer = unsafe.Pointer

func (n node) header() *header { return (*header)(n.payload) }

func (n node) size() int { return sizeAt(n.payload) }

//go:norace
func sizeAt(payload pointer) int { return int((*header)(payload).size) }

//go:norace
func (n node) skip() int { return int((*header)(n.payload).skip) }

// slot returns the address of the ith entry, which is that of its value.
func (n node) slot(i int) pointer {
	return unsafe.Add(n.payload, unsafe.Sizeof(header{})+uintptr(i)*n.entry.Size)
}

func (n node) key(i int) pointer { return unsafe.Add(n.slot(i), n.keyOffset) }

// ranks returns the address of the first integer that a search looks at: a head, or a key.
func (n node) ranks() pointer { return unsafe.Add(n.payload, unsafe.Sizeof(header{})+n.rankOffset) }

func (n node) head(i int) *uint64      { return nth[uint64](n.ranks(), i, n.entry.Size) }
func (n node) stringKey(i int) *string { return (*string)(n.key(i)) }

// child returns an inner node's ith.
//
//go:norace
func (n node) child(i int) *core.Cell { return *(**core.Cell)(n.slot(i)) }

func (n node) setChild(i int, c *core.Cell) { *(**core.Cell)(n.slot(i)) = c }

// childEntry returns the entry of an inner node for *child, under key.
func childEntry(key pointer, child **core.Cell) entry { return entry{key, pointer(child)} }

// A link is the entry of an inner node whose keys are integers.
type link[T any] struct {
	child *core.Cell
	key   T
}

const linkSize = unsafe.Sizeof(link[uint64]{})

// keysOfLinks is [node.ranks] of such a node.
func keysOfLinks[T any](payload pointer) pointer {
	return unsafe.Add(payload, unsafe.Sizeof(header{})+unsafe.Offsetof(link[T]{}.key))
}

// childOfLink is its [node.child].
//
//go:norace
func childOfLink[T any](payload pointer, i int) *core.Cell {
	return (*link[T])(unsafe.Add(payload, unsafe.Sizeof(header{})+uintptr(i)*unsafe.Sizeof(link[T]{}))).child
}

// nth returns the address of the T that is i strides beyond the first.
func nth[T any](first pointer, i int, stride uintptr) *T {
	return (*T)(unsafe.Add(first, uintptr(i)*stride))
}

// bitsAt returns the integer of this width at p, zero-extended.
//
//go:norace
func bitsAt(p pointer, width uintptr) uint64 {
	if width == 8 { // a switch would try it last
		return *(*uint64)(p)
	}
	switch width {
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	default:
		return uint64(*(*uint8)(p))
	}
}

// makeGreatest gives the entry at p the greatest head or integer key that there is, if it has either.
func (f *form) makeGreatest(p pointer) {
	switch p = unsafe.Add(p, f.rankOffset); {
	case f.width == 8, f.headed:
		*(*uint64)(p) = ^f.sign
	case f.width == 4:
		*(*uint32)(p) = uint32(^f.sign)
	case f.width == 2:
		*(*uint16)(p) = uint16(^f.sign)
	case f.width == 1:
		*(*uint8)(p) = uint8(^f.sign)
	}
}

// stored returns the address of what a node holds for the key or value at p: p itself, or box
// once that points to a new copy.
func stored(s *mapop.Slot, p pointer, box *pointer) pointer {
	if !s.Boxed {
		return p
	}
	*box = s.Box(p)
	return raw.Hide(pointer(box))
}

// entryAt returns the parts of the entry at p.
func (f *form) entryAt(p pointer) entry { return entry{unsafe.Add(p, f.keyOffset), p} }

func cellOf[T any](v *core.Var[T]) *core.Cell { return core.CellOf(pointer(v)) }

// A leaf is seldom in this core's cache: the tree is large, or another core has written it.
// Asking for its lines all at once makes an operation wait for memory once, and not at each step.

// willSearch fetches a leaf.
func (f *form) willSearch(leaf *core.Cell) { prefetch.ToRead(pointer(leaf), f.bytes) }

// willWrite takes the lines of count entries from other cores, while the caller takes the lock's.
func (n node) willWrite(i, count int) {
	prefetch.ToWrite(n.slot(i), uintptr(count)*n.entry.Size)
}

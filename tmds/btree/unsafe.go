package btree

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/prefetch"
)

// The package's pointer arithmetic is here, and in the searches. It is valid because a node was
// allocated with the type that its form describes, and every index is below the form's slots. A
// search knows a node's form from the level of its parent, which never changes, and gets no size
// beyond the slots even from a node that is being written.
//
// The functions marked norace may read such a node. As with core.Peek, what they return means
// nothing until a witness of the node proves valid.

// A pointer is the address of a key or a value, whose type only a form knows.
type pointer = unsafe.Pointer

func (n node) header() *header { return (*header)(n.payload) }

//go:norace
func (n node) size() int { return int((*header)(n.payload).size) }

//go:norace
func (n node) skip() int { return int((*header)(n.payload).skip) }

// ranks returns the first array: the heads of string keys, or integer keys themselves.
func (n node) ranks() pointer { return unsafe.Add(n.payload, unsafe.Sizeof(header{})) }

func (n node) key(i int) pointer { return unsafe.Add(n.payload, n.keys.offset+uintptr(i)*n.keys.Size) }
func (n node) value(i int) pointer {
	return unsafe.Add(n.payload, n.values.offset+uintptr(i)*n.values.Size)
}

// heads returns those of a node that nobody else writes.
func (n node) heads() []uint64 { return unsafe.Slice((*uint64)(n.ranks()), n.slots) }

// strings returns the keys of such a node.
func (n node) strings() []string { return unsafe.Slice((*string)(n.key(0)), n.slots) }

// child returns an inner node's ith.
//
//go:norace
func (n node) child(i int) *core.Cell {
	return *(**core.Cell)(unsafe.Add(n.payload, n.values.offset+uintptr(i)*unsafe.Sizeof(n.payload)))
}

func (n node) setChild(i int, c *core.Cell) { *(**core.Cell)(n.value(i)) = c }

// childEntry returns the entry of an inner node for *child, under key.
func childEntry(key pointer, child **core.Cell) entry { return entry{key, pointer(child)} }

// nth returns the address of an array's ith element.
func nth[T any](array pointer, i int) *T {
	var element *T
	return (*T)(unsafe.Add(array, uintptr(i)*unsafe.Sizeof(*element)))
}

// bitsAt returns the integer of this width at p, zero-extended.
//
//go:norace
func bitsAt(p pointer, width uintptr) uint64 {
	switch width {
	case 8:
		return *(*uint64)(p)
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	default:
		return uint64(*(*uint8)(p))
	}
}

func setBits(p pointer, width uintptr, bits uint64) {
	switch width {
	case 8:
		*(*uint64)(p) = bits
	case 4:
		*(*uint32)(p) = uint32(bits)
	case 2:
		*(*uint16)(p) = uint16(bits)
	default:
		*(*uint8)(p) = uint8(bits)
	}
}

// stored returns the address of what a node holds for the key or value at p: p itself, or box
// once that points to a new copy.
func (c *column) stored(p pointer, box *pointer) pointer {
	if !c.Boxed {
		return p
	}
	*box = c.Box(p)
	return pointer(box)
}

// operand returns the entry that an edit's operand holds.
func (f *form) operand(p pointer) entry { return entry{p, unsafe.Add(p, f.operandValue)} }

func cellOf[T any](v *core.Var[T]) *core.Cell { return core.CellOf(pointer(v)) }

// A leaf is seldom in this core's cache: the tree is large, or another core has written it.
// Asking for its lines all at once makes an operation wait for memory once, and not at each step.

// willSearch fetches a leaf.
func (f *form) willSearch(leaf *core.Cell) { prefetch.ToRead(pointer(leaf), f.fetch) }

// willWrite takes the lines of count entries from other cores, while the caller takes the lock's.
func (n node) willWrite(i, count int) {
	if count > 1 || n.width == 0 {
		prefetch.ToWrite(n.key(i), uintptr(count)*n.keys.Size)
	}
	prefetch.ToWrite(n.value(i), uintptr(count)*n.values.Size)
}

package btree

import (
	"math/bits"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// The package's pointer arithmetic is here and in typed.go. It is valid because a
// node was allocated with the type that its form describes, and every index is below the form's
// slots. A search knows a node's form from the level of its parent, which never changes, and gets
// no size beyond the slots even from a node that is being written.
//
// The functions marked norace may read such a node. As with mem.Peek, what they return means
// nothing until a witness of the node proves valid.

// A pointer is the address of a key or a value, whose type only a form knows.
type pointer = unsafe.Pointer

// entriesAt is where a node's entries begin, counting from its cell.
const entriesAt = unsafe.Sizeof(node.Cell{}) + unsafe.Sizeof(header{})

func (n page) header() *header { return (*header)(n.payload) }

func (n page) size() int { return sizeAt(n.payload) }

//go:norace
func sizeAt(payload pointer) int { return int((*header)(payload).size) }

//go:norace
func (n page) skip() int { return int((*header)(n.payload).skip) }

// slot returns the address of the ith entry, which is that of its value.
func (n page) slot(i int) pointer {
	return unsafe.Add(n.payload, unsafe.Sizeof(header{})+uintptr(i)*n.entry.Size)
}

func (n page) key(i int) pointer { return unsafe.Add(n.slot(i), n.keyOffset) }

// ranks returns the address of the first integer that a search looks at: a head, or a key.
func (n page) ranks() pointer { return unsafe.Add(n.payload, unsafe.Sizeof(header{})+n.rankOffset) }

func (n page) head(i int) *uint64      { return nth[uint64](n.ranks(), i, n.entry.Size) }
func (n page) stringKey(i int) *string { return (*string)(n.key(i)) }

// child returns an inner node's ith.
//
//go:norace
func (n page) child(i int) *node.Cell { return *(**node.Cell)(n.slot(i)) }

func (n page) setChild(i int, c *node.Cell) { *(**node.Cell)(n.slot(i)) = c }

// childEntry returns the entry of an inner node for *child, under key.
func childEntry(key pointer, child **node.Cell) entry { return entry{key, pointer(child)} }

// A link is the entry of an inner node whose keys are integers.
type link[T any] struct {
	child *node.Cell
	key   T
}

const linkSize = unsafe.Sizeof(link[uint64]{})

// keysOfLinks is [page.ranks] of such a node.
func keysOfLinks[T any](payload pointer) pointer {
	return unsafe.Add(payload, unsafe.Sizeof(header{})+unsafe.Offsetof(link[T]{}.key))
}

// childOfLink is its [page.child].
//
//go:norace
func childOfLink[T any](payload pointer, i int) *node.Cell {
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
	p = unsafe.Add(p, f.rankOffset)
	switch {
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

// A leaf is seldom in this core's cache: the tree is large, or another core has written it.
// Asking for its lines all at once makes an operation wait for memory once, and not at each step.

// willSearch fetches a leaf.
func (f *form) willSearch(leaf *node.Cell) { mem.PrefetchRead(pointer(leaf), f.bytes) }

// willWrite takes the lines of count entries from other cores, while the caller takes the lock's.
func (n page) willWrite(i, count int) {
	mem.PrefetchWrite(n.slot(i), uintptr(count)*n.entry.Size)
}

// runLength is the distance between the keys that countBelow looks at first. A node's slots are
// one short of a multiple of it.
const runLength = 7

// anyEntry stands for an entry whose type is not known to the compiler.
type anyEntry struct{}

// countBelow returns how many of a node's integers, which are stride bytes apart, rank below rank.
// An integer's rank is its bits with the sign flipped. Only the first count may do so, and the
// result is at most slots whatever the node holds. Unless E is anyEntry, stride and slots are
// constants: the size of an E, and the most that there are.
//
// A binary search would wait for six loads in turn, and mispredict every other one. This has no
// branch on a key and waits twice: for the keys that part up to nine runs of six, then for a run.
//
//go:norace
//go:nocheckptr
func countBelow[T uint8 | uint16 | uint32 | uint64, E any](first pointer, stride uintptr, slots, count int, sign, rank uint64) int {
	var entry E
	if unsafe.Sizeof(entry) != 0 {
		stride, slots = unsafe.Sizeof(entry), tuning.NodeSlots
	}
	var i uint64
	switch {
	case count < runLength: // as a top node often is
	case slots == tuning.NodeSlots:
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 6*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 13*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 20*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 27*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 34*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 41*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 48*stride)))^sign, rank)
		i = tally(i, uint64(*(*T)(unsafe.Add(first, 55*stride)))^sign, rank)
	default:
		for j := uintptr(runLength - 1); j < uintptr(slots); j += runLength {
			i = tally(i, uint64(*(*T)(unsafe.Add(first, j*stride)))^sign, rank)
		}
	}
	i *= runLength
	run := unsafe.Add(first, uintptr(i)*stride)
	i = tally(i, uint64(*(*T)(run))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 2*stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 3*stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 4*stride)))^sign, rank)
	i = tally(i, uint64(*(*T)(unsafe.Add(run, 5*stride)))^sign, rank)
	return int(i)
}

// tally returns count, plus one if a is less than b.
func tally(count, a, b uint64) uint64 {
	_, below := bits.Sub64(a, b, 0)
	count, _ = bits.Add64(count, 0, below)
	return count
}

// stringAt returns the key at p, in a tree whose keys are strings.
func stringAt(p pointer) string { return *(*string)(p) }

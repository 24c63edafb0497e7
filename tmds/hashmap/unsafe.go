package hashmap

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// This file and typed.go have the package's casts and address arithmetic. They are valid because
// every bucket, entry and array of them is allocated with the type that its kind describes.

// bucketAt returns the bucket that begins a payload.
func bucketAt(payload mem.Ptr) *bucket { return (*bucket)(payload) }

// tagsOf and nextOf peek at the bucket that w shows.
func tagsOf(w node.Witness) tags       { return mem.Peek(&(*bucket)(w.Payload()).tags) }
func nextOf(w node.Witness) *node.Cell { return mem.Peek(&(*bucket)(w.Payload()).next) }

// cellAt returns the operand of applyLink.
func cellAt(p mem.Ptr) *node.Cell { return *(**node.Cell)(p) }

func (b *bucket) entries() mem.Ptr { return unsafe.Add(unsafe.Pointer(b), unsafe.Sizeof(*b)) }

func (k *kind) entryAt(b *bucket, slot int) mem.Ptr {
	return unsafe.Add(b.entries(), uintptr(slot)*k.entry.Size)
}

// entryIn returns an entry of the bucket that w shows.
func (k *kind) entryIn(w node.Witness, slot int) mem.Ptr {
	return k.entryAt((*bucket)(w.Payload()), slot)
}

func (k *kind) keyOf(entry mem.Ptr) mem.Ptr { return unsafe.Add(entry, k.keyOffset) }

// valueOf returns the value of an entry that nobody is writing.
func (k *kind) valueOf(entry mem.Ptr) mem.Ptr {
	if k.value.Boxed {
		return *(*mem.Ptr)(entry)
	}
	return entry
}

func (k *kind) item(l *entryList, i int) mem.Ptr { return unsafe.Add(l.first, uintptr(i)*k.entry.Size) }

// head returns the i'th bucket of s.
func (k *kind) head(s segment, i int) *node.Cell {
	return (*node.Cell)(unsafe.Add(s.buckets, uintptr(i)*k.stride))
}

// headOf returns the head of hash h, in a segment whose buckets are stride bytes apart.
func (s segment) headOf(h uint64, stride uintptr) *node.Cell {
	return (*node.Cell)(unsafe.Add(s.buckets, uintptr(s.index(h))*stride))
}

// peekSlot returns the segment of hash h, which is whole if the witness is valid. It checks no
// bound, since there is a slot for every index that a hash can have.
func (d *directory) peekSlot(h uint64) (node.Witness, segment) {
	first := unsafe.SliceData(d.slots)
	s := (*node.Var[segment])(unsafe.Add(unsafe.Pointer(first), uintptr(d.index(h))*unsafe.Sizeof(*first)))
	return s.Witness(), mem.Peek(&s.Value)
}

// prefetchBucket fetches the first cache lines of a bucket. Each address lies within it.
func prefetchBucket(head *node.Cell, stride uintptr) {
	at := unsafe.Pointer(head)
	mem.PrefetchLines(at, unsafe.Add(at, min(stride-8, mem.CacheLine)), unsafe.Add(at, min(stride-8, 2*mem.CacheLine)))
}

// integerAt returns the integer of this size at p.
func integerAt(p mem.Ptr, size uintptr) uint64 {
	switch size {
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

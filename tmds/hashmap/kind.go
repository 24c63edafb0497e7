package hashmap

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// This file has the package's address arithmetic. It is valid because every bucket, entry
// and array of them is allocated with the type that its kind describes.

// maxInline is the largest value kept in a bucket. Beyond two cache lines, the free slots
// waste more than a box costs.
const maxInline = 128

// A kind describes the buckets for one key type and one value type.
type kind struct {
	integer   bool    // see isInteger
	keyOffset uintptr // in an entry, which starts with its value: there a zero-size one adds no padding
	stride    uintptr // of an array of buckets with their cells

	entry, key raw.Type
	value      mapop.Slot
	layout     *core.Layout // of a bucket; an Edit's operand is an entry
	keys       keys

	entries, buckets reflect.Type // slices of them
}

var kinds mapop.Kinds[kind]

func newKind(types mapop.Types) *kind {
	key, value := types.Reflect()
	k := &kind{integer: isInteger(key), key: raw.Of(key), value: mapop.SlotOf(value, maxInline), keys: types.(keys)}
	entry := raw.Struct(k.value.Stored, key)
	k.entry, k.keyOffset, k.entries = raw.Of(entry), entry.Field(1).Offset, reflect.SliceOf(entry)

	k.layout = core.NewLayout(raw.Struct(reflect.TypeFor[bucket](), reflect.ArrayOf(bucketSlots, entry)))
	k.layout.Operand, k.layout.Sparse = core.LayoutOf(entry), true
	k.layout.Apply = func(payload unsafe.Pointer, e core.Edit, operand unsafe.Pointer) {
		if to := k.edit((*bucket)(payload), e); to != nil {
			k.entry.Copy(to, operand)
		}
	}
	if !k.value.Boxed {
		k.layout.Apply = k.keys.applier(k.layout.Apply)
	}
	k.stride, k.buckets = k.layout.Holder.Size(), reflect.SliceOf(k.layout.Holder)
	return k
}

// bucketOf returns the payload of c, which the caller has locked or nobody else can reach.
func bucketOf(c *core.Cell) *bucket { return (*bucket)(c.Payload()) }

// shown returns the bucket that w shows, which may only be peeked at.
func shown(w core.Witness) *bucket { return (*bucket)(w.Payload()) }

// modify returns tx's private copy of a bucket.
func (k *kind) modify(tx core.Tx, c *core.Cell, topic core.Topic) *bucket {
	return (*bucket)(tx.ModifyFor(c, k.layout, topic))
}

func (b *bucket) entries() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(b), unsafe.Sizeof(*b)) }

func (k *kind) entryAt(b *bucket, slot int) unsafe.Pointer {
	return unsafe.Add(b.entries(), uintptr(slot)*k.entry.Size)
}

func (k *kind) keyOf(entry unsafe.Pointer) unsafe.Pointer { return unsafe.Add(entry, k.keyOffset) }

// valueOf returns the value of an entry that nobody is writing.
func (k *kind) valueOf(entry unsafe.Pointer) unsafe.Pointer {
	if k.value.Boxed {
		return *(*unsafe.Pointer)(entry)
	}
	return entry
}

// fill copies w's key and value, for which box is the result of Box, to an entry.
func (k *kind) fill(entry unsafe.Pointer, w *mapop.Write, box unsafe.Pointer) {
	k.key.Copy(k.keyOf(entry), w.Key)
	k.value.Put(entry, w.Value, box)
}

// head returns the i'th bucket of s.
func (k *kind) head(s segment, i int) *core.Cell {
	return (*core.Cell)(unsafe.Add(s.buckets, uintptr(i)*k.stride))
}

// at returns the address of the head of hash h.
func (s segment) at(h uint64, stride uintptr) unsafe.Pointer {
	return unsafe.Add(s.buckets, uintptr(s.index(h))*stride)
}

// slotOf returns the slot of hash h. There is one for every index that a hash can have.
func (d *directory) slotOf(h uint64) *slot {
	return (*slot)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(d.slots)), uintptr(d.index(h))*unsafe.Sizeof(slot{})))
}

// allocate returns the first of n zero elements of a slice type.
func allocate(slice reflect.Type, n int) unsafe.Pointer {
	return reflect.MakeSlice(slice, n, n).UnsafePointer()
}

// A batch is a list of entries that have been copied out of buckets.
type batch struct {
	first    unsafe.Pointer
	len, cap int
}

func (k *kind) item(b *batch, i int) unsafe.Pointer {
	return unsafe.Add(b.first, uintptr(i)*k.entry.Size)
}

// reserve makes room in b for n more entries.
func (k *kind) reserve(b *batch, n int) {
	if b.len+n > b.cap {
		k.grow(b, 2*(b.len+n))
	}
}

func (k *kind) grow(b *batch, n int) {
	wide := allocate(k.entries, n)
	k.entry.Move(wide, b.first, b.len)
	b.first, b.cap = wide, n
}

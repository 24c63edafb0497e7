package hashmap

import (
	"reflect"
	"sync"

	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// maxInline is the largest value kept in a bucket. Beyond two cache lines, the free slots
// waste more than a box costs.
const maxInline = 128

// A kind describes the buckets for one key type and one value type.
type kind struct {
	integer   bool    // see isInteger
	keyOffset uintptr // in an entry, which starts with its value: there a zero-size one adds no padding
	stride    uintptr // of an array of buckets with their cells

	entry, key mem.Type
	value      mapop.Slot
	layout     *node.Layout // of a bucket, for the edits of apply
	link       *node.Layout // of the same, for the edit of applyLink
	keys       keys

	entries, buckets reflect.Type // slices of them
	spares           sync.Pool    // of zero entries, to copy one through
}

var kinds mapop.Kinds[kind]

func newKind(types mapop.Types) *kind {
	key, value := types.Reflect()
	k := &kind{integer: isInteger(key), key: mem.Of(key), value: mapop.SlotOf(value, maxInline), keys: types.(keys)}
	entry := mem.Struct(k.value.Stored, key)
	k.entry, k.keyOffset, k.entries = mem.Of(entry), entry.Field(1).Offset, reflect.SliceOf(entry)
	k.spares.New = func() any { return mem.New(entry) }

	apply := k.apply
	if !k.value.Boxed {
		apply = k.keys.applier(k)
	}
	payload := mem.Struct(reflect.TypeFor[bucket](), reflect.ArrayOf(bucketSlots, entry))
	k.layout = node.NewLayout(payload, key, k.value.Stored, apply)
	k.link = node.NewLayout(payload, reflect.TypeFor[*node.Cell](), reflect.TypeFor[struct{}](), applyLink)
	k.stride, k.buckets = k.layout.Holder.Size(), reflect.SliceOf(k.layout.Holder)
	return k
}

// An entryList is entries that have been copied out of buckets.
type entryList struct {
	first    mem.Ptr
	len, cap int
}

// reserve makes room in l for n more entries.
func (k *kind) reserve(l *entryList, n int) {
	if l.len+n > l.cap {
		k.grow(l, 2*(l.len+n))
	}
}

func (k *kind) grow(l *entryList, n int) {
	wide := mem.NewArray(k.entries, n)
	k.entry.Move(wide, l.first, l.len)
	l.first, l.cap = wide, n
}

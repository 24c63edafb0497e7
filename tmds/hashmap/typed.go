package hashmap

import (
	"hash/maphash"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/keyhash"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/internal/protocol/raw"
)

// An entry is laid out as a kind's are, if its values are of type S in a bucket.
type entry[K, S any] struct {
	value S
	key   K
}

// A typedBucket is laid out as a kind's are with their cells, if it has no boxes.
type typedBucket[K, V any] struct {
	_ core.Cell
	_ bucket
	_ [bucketSlots]entry[K, V]
}

//go:noinline
func (*types[K, V]) applier(apply applier) applier {
	return func(payload unsafe.Pointer, e core.Edit, operand unsafe.Pointer) {
		if unsafe.Sizeof(*(*V)(nil)) > maxInline || mapop.Op(e.Op) != mapop.Replace {
			apply(payload, e, operand)
			return
		}
		*(*entry[K, V])(unsafe.Add((*bucket)(payload).entries(), uintptr(e.Slot)*unsafe.Sizeof(entry[K, V]{}))) = *(*entry[K, V])(operand)
	}
}

func (*types[K, V]) hash(seed maphash.Seed, key unsafe.Pointer) uint64 {
	return keyhash.Of(seed, *(*K)(key))
}

func (*types[K, V]) match(key, stored unsafe.Pointer, w core.Witness) (equal, valid bool) {
	k := core.Peek((*K)(stored))
	valid = w.Valid()
	return valid && k == *(*K)(key), valid
}

// each is Range. It lends the walk room for a usual chain, so that it need not allocate.
func (m *Map[K, V]) each(tx core.Tx, yield func(K, V) bool) {
	const room = 2 * bucketSlots
	w := walk{table: (*table)(&m.s), tx: tx, chain: batch{cap: room}}
	if unsafe.Sizeof(*(*V)(nil)) <= maxInline {
		w.chain.first = raw.Hide(unsafe.Pointer(new([room]entry[K, V])))
	} else {
		w.chain.first = raw.Hide(unsafe.Pointer(new([room]entry[K, unsafe.Pointer])))
	}
	for w.next() {
		if !yield(*(*K)(w.key), *(*V)(w.value)) {
			return
		}
	}
}

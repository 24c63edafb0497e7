package hashmap

import (
	"fmt"
	"testing"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
)

// useHashMask makes the maps of this test keep only the bits of mask in their hashes.
func useHashMask(t *testing.T, mask uint64) {
	tuning.HashMask = mask & fullMask
	t.Cleanup(func() { tuning.HashMask = fullMask })
}

// useTinySegments makes the maps of this test split every few keys.
func useTinySegments(t *testing.T) {
	old := tuning.SegmentOrder
	tuning.SegmentOrder = 1
	t.Cleanup(func() { tuning.SegmentOrder = old })
}

// check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) check() error {
	if mapop.Boxed[V]() {
		return m.boxed.check()
	}
	return m.inline.check()
}

func (t *table[K, V]) check() error {
	var direct engine.Tx
	dir := t.root.Load(direct)
	if dir.gen == nil {
		return nil
	}
	seen := make(map[K]bool)
	for i := 0; i < len(dir.slots); {
		seg := dir.slots[i].Load(direct)
		span := 1 << (dir.depth() - seg.depth)
		if i%span != 0 || len(seg.buckets) != 1<<seg.order() {
			return fmt.Errorf("slot %d: segment of depth %d is misplaced or missized", i, seg.depth)
		}
		for range span {
			if other := dir.slots[i].Load(direct); &other.buckets[0] != &seg.buckets[0] {
				return fmt.Errorf("slot %d names another segment than its neighbours", i)
			}
			i++
		}
		for j := range seg.buckets {
			if err := dir.checkChain(&seg.buckets[j], seen); err != nil {
				return fmt.Errorf("slot %d, bucket %d: %w", i-span, j, err)
			}
		}
	}
	n := len(seen)
	for s := dir.gen.strays.Load(direct); s != nil; s = s.next {
		n++
	}
	if count := dir.gen.count.Load(direct); count != n {
		return fmt.Errorf("count is %d, for %d entries", count, n)
	}
	return nil
}

func (d directory[K, V]) checkChain(cell *engine.Var[bucket[K, V]], seen map[K]bool) error {
	var direct engine.Tx
	head := cell.Load(direct)
	if (head.next != nil) != (head.tags&^slotBits != 0) {
		return fmt.Errorf("filter %#x does not agree with the link", head.tags&^slotBits)
	}
	for i, b := 0, head; ; i, b = i+1, b.next.Load(direct) {
		if i != 1 && (i > 0 || b.next != nil) && b.tags.free() != 0 || i == 1 && b.tags.used() == 0 {
			return fmt.Errorf("link %d holds %d entries", i, b.tags.used().size())
		}
		for slot, e := range b.entries {
			if b.tags.at(slot) == 0 {
				if !mapop.Identical(e, entry[K, V]{}) {
					return fmt.Errorf("free slot %d keeps %v alive", slot, e)
				}
				continue
			}
			h := d.hash(e.key)
			seg := d.slots[d.index(h)].Load(direct)
			if seen[e.key] || &seg.buckets[seg.index(h)] != cell || b.tags.at(slot) != tagOf(h) ||
				i > 0 && head.tags&filterOf(h) == 0 {
				return fmt.Errorf("key %v is repeated, misplaced or mistagged", e.key)
			}
			seen[e.key] = true
		}
		if b.next == nil {
			return nil
		}
	}
}

package hashmap

import (
	"fmt"
	"testing"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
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
func (m *Map[K, V]) check() error { return (*table)(&m.s).check() }

func (t *table) check() error {
	d := t.directory(node.Tx{})
	if d == nil {
		return nil
	}
	n := 0
	for i := 0; i < len(d.slots); {
		seg := d.slots[i].Value
		if i%d.span(seg) != 0 || seg.size() != 1<<seg.order() {
			return fmt.Errorf("slot %d: segment of depth %d is misplaced or missized", i, seg.depth)
		}
		for j := range seg.size() {
			entries, err := d.checkChain(d.head(seg, j))
			if err != nil {
				return fmt.Errorf("slot %d, bucket %d: %w", i, j, err)
			}
			n += entries
		}
		for range d.span(seg) {
			if d.slots[i].Value != seg {
				return fmt.Errorf("slot %d names another segment than its neighbours", i)
			}
			i++
		}
	}
	for s := d.gen.strays.Value; s != nil; s = s.next {
		n++
	}
	if count := d.gen.count.Load(node.Tx{}); count != n {
		return fmt.Errorf("count is %d, for %d entries", count, n)
	}
	return nil
}

// checkChain returns the number of entries in a chain.
func (d *directory) checkChain(cell *node.Cell) (int, error) {
	head := bucketAt(cell.Payload())
	if (head.next != nil) != head.tags.chained() {
		return 0, fmt.Errorf("filter %#x does not agree with the link", head.tags&^slotBits)
	}
	var seen []mem.Ptr
	for i, b := 0, head; ; i, b = i+1, bucketAt(b.next.Payload()) {
		if i != 1 && (i > 0 || b.next != nil) && b.tags.free() != 0 || i == 1 && b.tags.used() == 0 {
			return 0, fmt.Errorf("link %d holds %d entries", i, b.tags.used().size())
		}
		for slot := range bucketSlots {
			entry := d.entryAt(b, slot)
			if b.tags.at(slot) == 0 {
				if d.entry.HasPointers() && !d.entry.IsZero(entry) {
					return 0, fmt.Errorf("free slot %d of link %d keeps an entry alive", slot, i)
				}
				continue
			}
			key := d.keyOf(entry)
			h := d.hash(key)
			seg := d.slots[d.index(h)].Value
			if d.head(seg, seg.index(h)) != cell || b.tags.at(slot) != tagOf(h) || i > 0 && !head.tags.mayChain(h) {
				return 0, fmt.Errorf("slot %d of link %d is misplaced or mistagged", slot, i)
			}
			for _, other := range seen {
				if equal, _ := d.keys.match(key, other, node.Constant()); equal {
					return 0, fmt.Errorf("slot %d of link %d repeats a key", slot, i)
				}
			}
			seen = append(seen, key)
		}
		if b.next == nil {
			return len(seen), nil
		}
	}
}

package hashmap

import "github.com/go-tmds/stm/internal/container/tuning"

// Shrink makes segments split at two buckets and, if collide is set, all hashes equal.
func Shrink(collide bool) {
	if tuning.SegmentOrder, tuning.HashMask = 1, fullMask; collide {
		tuning.HashMask = 0
	}
}

// Check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) Check() error { return m.check() }

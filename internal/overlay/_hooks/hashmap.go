package hashmap

// Shrink makes segments split at two buckets and, if collide is set, all hashes equal.
func Shrink(collide bool) {
	if maxOrder, hashMask = 1, fullMask; collide {
		hashMask = 0
	}
}

// Check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) Check() error { return m.check() }

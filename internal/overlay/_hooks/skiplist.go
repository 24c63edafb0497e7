package skiplist

func init() { promotion = odds{short: 1 << 31, long: 1 << 31} }

// Check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) Check() error { return m.check() }

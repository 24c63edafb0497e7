package btree

import "github.com/go-tmds/stm/internal/container/tuning"

func init() { tuning.NodeCapacity = 4 }

// Check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) Check() error { return m.check() }

// Waiter is mapop.Takers.Leader.
func (m *Map[K, V]) Waiter() (present, owed bool) { return m.takers.Leader() }

package skiplist

import "github.com/go-tmds/stm/internal/container/tuning"

func init() { tuning.Promotion = tuning.Odds{Short: 1 << 31, Long: 1 << 31} }

// Check verifies the invariants of a map that nobody is writing.
func (m *Map[K, V]) Check() error { return m.check() }

package deque

import "github.com/go-tmds/stm/internal/container/tuning"

func init() { tuning.ChunkBytes, tuning.IdleBytes = 0, 0 }

// Check verifies the invariants of a deque that nobody is writing.
func (d *Deque[T]) Check() error { return d.check() }

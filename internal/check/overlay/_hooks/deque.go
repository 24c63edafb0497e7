package deque

import (
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

func init() { tuning.ChunkBytes, tuning.IdleBytes = 0, 0 }

// Check verifies the invariants of a deque that nobody is writing.
func (d *Deque[T]) Check() error { return d.check() }

// Waiter reports whether anybody waits in line, and with a right to go first. It takes no step.
func (d *Deque[T]) Waiter() (present, owed bool) {
	if present, owed = (*txn.Queue)(&d.state.takers).Leader(); present {
		return present, owed
	}
	return (*txn.Queue)(&d.state.putters).Leader()
}

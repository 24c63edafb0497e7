package deque

func init() { chunkBytes, idleBytes = 0, 0 }

// Check verifies the invariants of a deque that nobody is writing.
func (d *Deque[T]) Check() error { return d.check() }

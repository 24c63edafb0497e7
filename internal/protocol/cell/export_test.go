package cell

import "sync"

// LotOf returns the lock of c's parking lot.
func LotOf(c *Cell) *sync.Mutex { return &c.lot().mu }

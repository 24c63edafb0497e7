package short

// These are for the tests that run general transactions too, which this package cannot import.

const LockedReads = lockedReads

func (c *Counter) Spread()         { c.grow(nil, firstStripes) }
func (c *Counter) IsSpread() bool  { return c.stripes.Load() != nil }
func (c *Counter) LoadLocked() int { return c.loadLocked() }

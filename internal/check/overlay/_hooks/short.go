package short

// Collide does to c what n additions do that find their stripe locked.
func (c *Counter) Collide(n int) {
	for range n {
		c.collide(c.stripes.Load())
	}
}

// CollisionsToDouble is how many it takes, in no time, to double a Counter's stripes.
const CollisionsToDouble = seriesCollisions

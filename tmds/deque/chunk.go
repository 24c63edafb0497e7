package deque

// A side names an end of a deque or of a chunk. The code is written once for both.
type side uint8

const (
	front side = iota
	back
)

func (s side) other() side { return s ^ 1 }

// inward is the step in chunk numbers that leads away from s.
func (s side) inward() int64 { return 1 - 2*int64(s) }

// index returns the index of the place that is depth places in from s.
func (s side) index(depth, width int) int {
	if s == back {
		return width - 1 - depth
	}
	return depth
}

// An array is the body of a chunk. Go cannot compute an array's length from its
// element type, so newStore picks one of these.
type array[T any] interface {
	[wide]T | [medium]T | [narrow]T
}

const (
	wide   = 64
	medium = 16
	narrow = 4
)

// A chunk is a run of consecutive elements. Its unused places hold the zero T.
type chunk[T any, A array[T]] struct {
	header
	elems A
}

// A header is the part of a chunk that does not depend on T. The zero header
// belongs to a chunk that is not part of the deque.
type header struct {
	number int64    // rises by one from each chunk to the next behind it
	gap    [2]uint8 // the unused places on each side of the elements
	size   uint8    // the number of elements
	live   bool     // the chunk is part of the deque
	outer  [2]bool  // the chunk is the deque's end on that side
	tight  bool     // in an end: the live chunks have places enough to reach the bound
}

// place returns the address of the place that is depth places in from s. It is not
// for views: the race detector takes len(c.elems) for a read of the elements.
func (c *chunk[T, A]) place(s side, depth int) *T { return &c.elems[s.index(depth, len(c.elems))] }

// push requires a gap at s.
func (c *chunk[T, A]) push(s side, v T) {
	c.gap[s]--
	c.size++
	*c.place(s, int(c.gap[s])) = v
}

// pop requires an element.
func (c *chunk[T, A]) pop(s side) (v T) {
	p := c.place(s, int(c.gap[s]))
	v, *p = *p, v
	c.gap[s]++
	c.size--
	return v
}

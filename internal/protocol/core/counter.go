package core

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
)

// A Counter is a transactional integer whose additions commute. Its value is the
// sum of some cells: one at first, and a set of stripes once writers collide.
type Counter struct {
	base Var[int]

	// stripes is set once, by a commit that has base locked. So base is also
	// the witness that there are no stripes yet.
	stripes atomic.Pointer[stripes]
	crowded atomic.Bool // asks the next writer of base to make them
	born    uint64      // the epoch of the cells when new
}

// Init is Var.Init for a new Counter.
func (c *Counter) Init() {
	c.base.Init()
	c.born = c.base.cell.epoch
}

type stripes struct {
	cells []paddedInt
	shift uint          // turns a hash into an index
	salt  atomic.Uint64 // changed now and then to part goroutines that share a stripe
}

// paddedInt fills a cache line.
type paddedInt struct {
	Var[int]
	_ [40]byte
}

const (
	// With 16 stripes for each processor, a goroutine seldom shares its
	// stripe with one that is running.
	stripesPerProc = 16
	maxStripes     = 512

	// One collision in resaltOdds moves everybody to another stripe.
	resaltOdds = 256
)

// stripe returns the cell that the caller should add to.
func (c *Counter) stripe() *Var[int] {
	if c == nil {
		panic("tmds: addition to a nil Counter; pass a Counter, or a delta of 0")
	}
	s := c.stripes.Load()
	if s == nil {
		if c.base.cell.word.Load()&locked != 0 {
			c.crowded.Store(true)
		}
		return &c.base
	}
	v := &s.cells[(stackHint()*(s.salt.Load()|1))>>(s.shift&63)].Var
	if v.cell.word.Load()&locked != 0 && rand.IntN(resaltOdds) == 0 {
		s.salt.Store(rand.Uint64())
	}
	return v
}

// addLocked adds delta to stripe, a cell of c that the caller has locked.
func (c *Counter) addLocked(stripe *Var[int], delta int) {
	stripe.value += delta
	if stripe == &c.base && c.crowded.Load() {
		c.makeStripes()
	}
}

func (c *Counter) makeStripes() {
	if c.stripes.Load() != nil {
		return
	}
	order := bits.Len(uint(min(stripesPerProc*runtime.GOMAXPROCS(0), maxStripes) - 1))
	s := &stripes{cells: make([]paddedInt, 1<<order), shift: uint(64 - order)}
	for i := range s.cells {
		s.cells[i].cell.epoch = c.born
	}
	s.salt.Store(rand.Uint64())
	c.stripes.Store(s)
}

// each calls f for c's cells. It looks for stripes only after f has seen base.
func (c *Counter) each(f func(*Var[int])) {
	f(&c.base)
	if s := c.stripes.Load(); s != nil {
		for i := range s.cells {
			f(&s.cells[i].Var)
		}
	}
}

// A deltaShadow is an addition that a transaction will make to one of a Counter's cells.
type deltaShadow struct {
	counter *Counter
	stripe  *Var[int]
	delta   int
	pool    *pool[deltaShadow]
}

func newDeltaShadow(from deltaShadow) *deltaShadow {
	s := from.pool.get()
	if s == nil {
		s = new(deltaShadow)
	}
	*s = from
	return s
}

func (s *deltaShadow) image(c *cell) *image { return layoutOf[int]().image(c) }
func (s *deltaShadow) apply()               { s.counter.addLocked(s.stripe, s.delta) }
func (s *deltaShadow) clone() shadow        { return newDeltaShadow(*s) }

func (s *deltaShadow) free() {
	s.counter, s.stripe = nil, nil
	s.pool.put(s, sizeOf[deltaShadow]())
}

// Add makes tx add delta to c, without reading it.
func (c *Counter) Add(tx Tx, delta int) {
	stripe := c.stripe()
	w := tx.entry(&stripe.cell)
	if w.payload == nil {
		w.payload = newDeltaShadow(deltaShadow{counter: c, stripe: stripe, pool: &tx.d.writes.deltas})
	}
	w.payload.(*deltaShadow).delta += delta
}

// pending returns what tx will add to stripe.
func (tx Tx) pending(stripe *Var[int]) int {
	if tx.d == nil || !tx.live().writes.mayHave(&stripe.cell) {
		return 0
	}
	w := tx.d.writes.find(&stripe.cell)
	if w == nil {
		return 0
	}
	tx.d.sawShadow = true
	return w.payload.(*deltaShadow).delta
}

// Estimate returns about c's current value plus tx's own additions, even in a
// snapshot. It leaves no witness.
func (c *Counter) Estimate(tx Tx) (sum int) {
	c.each(func(v *Var[int]) { sum += Peek(&v.value) + tx.pending(v) })
	return sum
}

// Load returns c's value as tx sees it.
func (c *Counter) Load(tx Tx) (sum int) {
	if tx.d == nil {
		return c.read()
	}
	d := tx.live()
	d.countOpen()
	c.each(func(v *Var[int]) {
		for {
			view := d.open(&v.cell)
			if n := Peek(&varOf[int](view.cell).value); view.Keep(tx) {
				sum += n + tx.pending(v)
				return
			}
		}
	})
	return sum
}

// read returns c's value outside a transaction.
func (c *Counter) read() int {
	for range optimisticReads {
		// Versions only rise, so if their total is the same each is.
		var sum int
		var before, after uint64
		c.each(func(v *Var[int]) {
			before += v.cell.settled()
			sum += Peek(&v.value)
		})
		c.each(func(v *Var[int]) { after += v.cell.loadAfterPayload() &^ hints })
		if before == after {
			return sum
		}
	}
	return c.readLocked()
}

// readLocked is read for when writers are too busy to leave a gap.
func (c *Counter) readLocked() int {
	for {
		var ws []write[layout]
		c.each(func(v *Var[int]) { ws = append(ws, write[layout]{cell: &v.cell}) })
		lockInOrder(ws)
		complete := len(ws) > 1 || c.stripes.Load() == nil
		sum := 0
		for _, w := range ws {
			sum += varOf[int](w.cell).value
		}
		if releaseAll(ws); complete {
			return sum
		}
	}
}

package core

import (
	"math/bits"
	"math/rand/v2"
	"reflect"
	"runtime"
	"sync/atomic"
	"time"
)

// A Counter is a transactional integer whose additions commute. Its value is the
// sum of some cells: one at first, and more stripes for as long as writers collide.
type Counter struct {
	base Var[int]

	// stripes grows in a commit of base. So base is also the witness that there are no more.
	stripes atomic.Pointer[stripes]
}

var countLayout = LayoutOf(reflect.TypeFor[int]())

// Init is Cell.Init for a new Counter.
func (c *Counter) Init() { c.base.cell.Init() }

type stripes struct {
	cells []*Cell
	shift uint          // turns a hash into an index
	salt  atomic.Uint64 // changed to part goroutines that share a stripe

	_          [64]byte
	collisions atomic.Uint32
	since      atomic.Int64 // when the current series of collisions began, in nanoseconds
}

// paddedInt fills a cache line.
type paddedInt struct {
	Var[int]
	_ [40]byte
}

const (
	firstStripes = 4

	// With 16 stripes for each processor, a goroutine seldom shares its
	// stripe with one that is running.
	stripesPerProc = 16
	maxStripes     = 512

	// Every so many collisions move everybody to another stripe. If a whole series of
	// them comes within seriesTime, no salt will do, and the stripes double.
	resaltCollisions = 16
	seriesCollisions = 8 * resaltCollisions
	seriesTime       = time.Millisecond
)

// stripe returns the cell that the caller, who holds no lock, should add to.
func (c *Counter) stripe() *Cell {
	if c == nil {
		panic("tmds: addition to a nil Counter; pass a Counter, or a delta of 0")
	}
	s, cell := c.stripes.Load(), &c.base.cell
	if s != nil {
		cell = s.cells[(stackHint()*s.salt.Load())>>(s.shift&63)]
	}
	if cell.word.Load()&locked != 0 {
		c.collide(s)
	}
	return cell
}

func (c *Counter) collide(s *stripes) {
	if s == nil {
		c.grow(nil, firstStripes)
		return
	}
	n := s.collisions.Add(1)
	if n%resaltCollisions == 0 {
		s.salt.Store(rand.Uint64() | 1)
	}
	if n%seriesCollisions == 0 && len(s.cells) < maxStripes {
		now := time.Now().UnixNano()
		if now-s.since.Swap(now) < int64(seriesTime) && len(s.cells) < stripesPerProc*runtime.GOMAXPROCS(0) {
			c.grow(s, 2*len(s.cells))
		}
	}
}

// grow replaces old by n stripes that include its own, unless something is in the way.
func (c *Counter) grow(old *stripes, n int) {
	s := &stripes{cells: append(make([]*Cell, 0, n), old.all()...), shift: uint(65 - bits.Len(uint(n)))}
	fresh := make([]paddedInt, n-len(s.cells))
	for i := range fresh {
		s.cells = append(s.cells, &fresh[i].cell)
	}
	s.salt.Store(rand.Uint64() | 1)
	base := Witness{&c.base.cell, c.base.cell.settled()}
	if version := base.Lock(nil, Witness{}, nil, 0); version != 0 {
		c.stripes.CompareAndSwap(old, s)
		base.cell.Publish(version, Anything)
	}
}

func (s *stripes) all() []*Cell {
	if s == nil {
		return nil
	}
	return s.cells
}

// each calls f for c's cells. It looks for stripes only after f has seen base.
func (c *Counter) each(f func(*Cell)) {
	f(&c.base.cell)
	for _, cell := range c.stripes.Load().all() {
		f(cell)
	}
}

// AddDirect adds delta to c outside a transaction.
func (c *Counter) AddDirect(delta int) {
	stripe := c.stripe()
	version := stripe.acquire(countLayout)
	*stripe.count() += delta
	stripe.Publish(version, Anything)
}

// pending returns what tx will add to stripe.
func (tx Tx) pending(stripe *Cell) int {
	if tx.d == nil {
		return 0
	}
	w := tx.live().writes.find(stripe)
	if w == nil {
		return 0
	}
	tx.d.sawOwn = true
	return int(w.arg)
}

// Estimate returns about c's current value plus tx's own additions, even in a
// snapshot. It leaves no witness.
func (c *Counter) Estimate(tx Tx) (sum int) {
	if tx.d != nil {
		tx.live().enterSums()
	}
	c.each(func(cell *Cell) { sum += Peek(cell.count()) + tx.pending(cell) })
	return sum
}

// Load returns c's value as tx sees it.
func (c *Counter) Load(tx Tx) (sum int) {
	if tx.d == nil {
		return c.read()
	}
	d := tx.live()
	d.enterSums()
	c.each(func(cell *Cell) {
		for d.countOpen(); ; {
			w := d.openShared(cell)
			if n := Peek(w.cell.count()); w.Keep(tx) {
				sum += n + tx.pending(cell)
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
		c.each(func(cell *Cell) {
			before += cell.settled()
			sum += Peek(cell.count())
		})
		changed := false
		c.each(func(cell *Cell) {
			word := cell.loadAfterPayload()
			after, changed = after+word, changed || word&locked != 0
		})
		if before == after && !changed {
			return sum
		}
	}
	return c.readLocked()
}

// readLocked is read for when writers are too busy to leave a gap.
func (c *Counter) readLocked() int {
	for {
		var ws []write
		c.each(func(cell *Cell) { ws = append(ws, write{cell: cell}) })
		lockInOrder(ws)
		complete := len(ws) == 1+len(c.stripes.Load().all())
		sum := 0
		for i := range ws {
			sum += *ws[i].cell.count()
		}
		if releaseAll(ws); complete {
			return sum
		}
	}
}

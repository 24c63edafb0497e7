package short

import (
	"math/bits"
	"math/rand/v2"
	"reflect"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// A Counter is a transactional integer whose additions commute, such as the length of a map.
//
// Its value is the sum of some cells, called stripes. It starts with one, and gains more only for
// as long as writers collide, so reading it costs in proportion to the contention that it has met.
type Counter struct {
	base stripe

	// stripes grows in a commit of base. So base is also the witness that there are no more.
	stripes atomic.Pointer[stripes]
}

type stripe struct {
	cell  cell.Cell
	count int
}

// paddedStripe fills a cache line.
type paddedStripe struct {
	stripe
	_ [40]byte
}

// StripeLayout is that of a Counter's cells.
var StripeLayout = cell.LayoutOf(reflect.TypeFor[int]())

type stripes struct {
	cells []*cell.Cell
	shift uint          // turns a hash into an index
	salt  atomic.Uint64 // changed to part goroutines that share a stripe

	_          [mem.CacheLine]byte
	collisions atomic.Uint32
	since      atomic.Int64 // when the current series of collisions began, in nanoseconds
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

// Init adds n to a new Counter that other goroutines will reach only through a later commit.
func (c *Counter) Init(n int) {
	snapshot.Init(&c.base.cell)
	c.base.count += n
}

// Stripe returns the cell that the caller, who holds no lock, should add to.
func (c *Counter) Stripe() *cell.Cell {
	if c == nil {
		panic("tmds: addition to a nil Counter; pass a Counter, or a delta of 0")
	}
	s, chosen := c.stripes.Load(), &c.base.cell
	if s != nil {
		chosen = s.cells[(mem.StackHint()*s.salt.Load())>>(s.shift&63)]
	}
	if _, isLocked := cell.Probe(chosen); isLocked != 0 {
		c.collide(s)
	}
	return chosen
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
	s := &stripes{cells: append(make([]*cell.Cell, 0, n), old.all()...), shift: uint(65 - bits.Len(uint(n)))}
	fresh := make([]paddedStripe, n-len(s.cells))
	for i := range fresh {
		s.cells = append(s.cells, &fresh[i].cell)
	}
	s.salt.Store(rand.Uint64() | 1)
	base := &c.base.cell
	one := oneAt(cell.Await(base), nil)
	if version := PrepareOne(&one); version != 0 {
		c.stripes.CompareAndSwap(old, s)
		cell.Publish(base, version, cell.AnyKey)
	}
}

func (s *stripes) all() []*cell.Cell {
	if s == nil {
		return nil
	}
	return s.cells
}

// EachStripe calls f for c's cells. It looks for more stripes only after f has seen the first.
func (c *Counter) EachStripe(f func(*cell.Cell)) {
	f(&c.base.cell)
	for _, stripe := range c.stripes.Load().all() {
		f(stripe)
	}
}

// Add adds delta to c.
func (c *Counter) Add(delta int) {
	stripe := c.Stripe()
	version := prepareBlind(stripe, StripeLayout)
	*CountIn(stripe) += delta
	cell.Publish(stripe, version, cell.AnyKey)
}

// Estimate returns about c's present value. It validates nothing.
func (c *Counter) Estimate() (sum int) {
	c.EachStripe(func(stripe *cell.Cell) { sum += mem.Peek(CountIn(stripe)) })
	return sum
}

// Load returns c's value.
func (c *Counter) Load() int {
	for range optimisticReads {
		// Versions only rise, so if their total is the same, each of them is.
		var sum int
		var before, after uint64
		valid := true
		c.EachStripe(func(stripe *cell.Cell) {
			before += cell.Version(cell.Await(stripe))
			sum += mem.Peek(CountIn(stripe))
		})
		c.EachStripe(func(stripe *cell.Cell) {
			w := stripe.Witness()
			after += cell.Version(w)
			valid = valid && w.Valid()
		})
		if before == after && valid {
			return sum
		}
	}
	return c.loadLocked()
}

// loadLocked is Load for when writers are too busy to leave a gap.
func (c *Counter) loadLocked() int {
	for {
		var ws []cell.Write
		c.EachStripe(func(stripe *cell.Cell) { ws = append(ws, cell.Write{Cell: stripe}) })
		cell.LockInOrder(ws)
		complete := len(ws) == 1+len(c.stripes.Load().all())
		sum := 0
		for i := range ws {
			sum += *CountIn(ws[i].Cell)
		}
		cell.UnlockAll(ws)
		if complete {
			return sum
		}
	}
}

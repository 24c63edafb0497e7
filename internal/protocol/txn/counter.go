package txn

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// sums are an attempt's additions to its first few Counters, which stay out of the write set for as
// long as they can. Those that come to nothing, as when an entry moves to another key, then lock no cell.
type sums struct {
	n  int
	of [4]struct {
		counter *short.Counter
		delta   int
	}
}

// Add makes tx add delta to c, without reading it.
func (tx Tx) Add(c *short.Counter, delta int) {
	d := tx.writable()
	d.countOperation()
	s := &d.writes.sums
	d.writes.edits++
	for i := range s.n {
		if s.of[i].counter == c {
			s.of[i].delta += delta
			return
		}
	}
	if s.n == len(s.of) || d.nest.part != 0 || c == nil {
		d.add(c, delta)
		return
	}
	s.of[s.n].counter, s.of[s.n].delta = c, delta
	s.n++
}

func (d *desc) add(c *short.Counter, delta int) {
	w, ch := d.entry(c.Stripe(), cell.AnyKey)
	w.Layout, ch.kind = short.StripeLayout, added
	ch.arg += uint64(delta)
}

// enterSums moves them to the write set: before a commit, a nested part or a Counter's read.
func (d *desc) enterSums() {
	for s := &d.writes.sums; s.n > 0; {
		s.n--
		sum := s.of[s.n]
		s.of[s.n].counter = nil
		if sum.delta != 0 {
			d.add(sum.counter, sum.delta)
		}
	}
}

// pending returns what the attempt will add to stripe.
func (d *desc) pending(stripe *cell.Cell) int {
	i := d.writes.position(stripe)
	if i < 0 {
		return 0
	}
	d.sawOwn = true
	return int(d.writes.changes[i].arg)
}

// Sum returns c's value as tx, which may be zero, sees it.
func (tx Tx) Sum(c *short.Counter) (sum int) {
	if tx.d == nil {
		return c.Load()
	}
	d := tx.live()
	d.enterSums()
	d.countOperation()
	c.EachStripe(func(stripe *cell.Cell) {
		for {
			w := d.openShared(stripe)
			n := mem.Peek(short.CountIn(w.Cell()))
			if tx.Keep(w, cell.AnyKey, 0) {
				sum += n + d.pending(stripe)
				return
			}
		}
	})
	return sum
}

// Estimate returns about c's present value, plus the additions of tx, which may be zero. It keeps
// no witness.
func (tx Tx) Estimate(c *short.Counter) int {
	sum := c.Estimate()
	if tx.d != nil {
		d := tx.live()
		d.enterSums()
		c.EachStripe(func(stripe *cell.Cell) { sum += d.pending(stripe) })
	}
	return sum
}

// A Length is the Counter of a container's entries, as a Source.
type Length short.Counter

// Size estimates the committed entries.
func (n *Length) Size() int { return (*short.Counter)(n).Estimate() }

// Growth reserves every stripe.
func (n *Length) Growth(reserve func(*cell.Cell)) { (*short.Counter)(n).EachStripe(reserve) }

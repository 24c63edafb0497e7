package core

// sums are an attempt's additions to its first few Counters, which stay out of the write set for as
// long as they can. Those that come to nothing, as when an entry moves to another key, then lock no cell.
type sums struct {
	n  int
	of [4]struct {
		counter *Counter
		delta   int
	}
}

// Add makes tx add delta to c, without reading it.
func (c *Counter) Add(tx Tx, delta int) {
	d := tx.writable()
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

func (d *desc) add(c *Counter, delta int) {
	w := d.entry(c.stripe(), Anything)
	w.kind, w.layout = added, countLayout
	w.arg += uint64(delta)
}

// enterSums moves them to the write set: before a commit, a nested part or a Counter's read.
func (d *desc) enterSums() {
	for s := &d.writes.sums; s.n > 0; {
		s.n--
		sum := s.of[s.n]
		if s.of[s.n].counter = nil; sum.delta != 0 {
			d.add(sum.counter, sum.delta)
		}
	}
}

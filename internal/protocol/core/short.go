package core

import "slices"

// Lock is the commit of most direct writes, up to the change itself. It locks w's cell if
// that and guard, which may be zero, are unchanged, and adds delta to counter. The caller
// then changes the payload, which l describes, and passes the version to [Cell.Publish].
// Lock never waits: it returns 0, with nothing locked, if anything is out of the ordinary.
//
// It takes the steps of commit.acquire without the lists, which makes a Store to a
// Var about twice as fast.
func (w Witness) Lock(l *Layout, guard Witness, counter *Counter, delta int) (version uint64) {
	return (*Dating)(nil).Lock(w, l, guard, counter, delta)
}

// Lock is [Witness.Lock] in the container of g, or with a nil g in one that is always dated.
func (g *Dating) Lock(w Witness, l *Layout, guard Witness, counter *Counter, delta int) (version uint64) {
	c := w.cell
	var stripe *Cell
	if delta != 0 {
		stripe = counter.stripe()
	}
	if l != nil && !l.Sparse {
		c.prefetch(l.Size)
	}
	if e := currentMode.Load().newestEpoch(); e != nil && l != nil && c.epoch() < e.id {
		e.prefetch(c, l)
	}
	seen := c.word.Load()
	if seen != w.version || seen&locked != 0 || !c.word.CompareAndSwap(seen, seen|locked) {
		return 0
	}
	aux := c.aux.Load()
	if stripe != nil {
		old, ok := stripe.tryLock()
		if !ok {
			c.release()
			return 0
		}
		seen, aux = max(seen, old), aux|stripe.aux.Load()
	}
	m := currentMode.Load()
	if version = seen + 1<<lockBits; m != nil && m.insisting != 0 || !g.skipsClock() { // serialized here
		version, _ = stamp(seen)
	}
	if aux&markMask != 0 || m.reigning() != nil || guard.cell != nil && !guard.Valid() {
		if c.release(); stripe != nil {
			stripe.release()
		}
		return 0
	}
	if e := m.newestEpoch(); e != nil {
		if e.save(c, l); stripe != nil {
			e.save(stripe, countLayout)
		}
	}
	if stripe != nil {
		*stripe.count() += delta
		stripe.Publish(version, Anything) // whoever sees the count finds c locked
	}
	return version
}

// Edit is Lock, apply and Publish for those who have no general transaction to turn to. It
// fails only if something read has changed, or another goroutine holds the write back.
func (w Witness) Edit(l *Layout, guard Witness, counter *Counter, delta int, apply func()) bool {
	if version := w.Lock(l, guard, counter, delta); version != 0 {
		defer w.cell.Publish(version, Anything)
		apply()
		return true
	}
	var s Short
	s.Keep(w)
	s.Keep(guard)
	s.Write(w.cell, l, Anything)
	s.Add(counter, delta)
	if w.cell.settled() != w.version {
		blame(w.cell)
		return false
	}
	return s.commit(commit{contention: new(contention), impatient: true}, apply)
}

// MaxShort is the number of Vars that a short transaction may touch.
const MaxShort = 4

// A Short is a short transaction: a few witnesses and written cells, on the
// caller's stack. It holds no lock outside its commit, which empties it.
type Short struct {
	reads   [MaxShort]read
	writes  [MaxShort]shortWrite
	nReads  int
	nWrites int
	nCells  int // distinct cells among reads and writes

	counter *Counter
	delta   int
}

type shortWrite struct {
	cell   *Cell
	layout *Layout
	topic  Topic
}

func (s *Short) readOf(c *Cell) int {
	return slices.IndexFunc(s.reads[:s.nReads], func(r read) bool { return r.cell == c })
}

func (s *Short) writeOf(c *Cell) int {
	return slices.IndexFunc(s.writes[:s.nWrites], func(w shortWrite) bool { return w.cell == c })
}

func (s *Short) countCell() {
	if s.nCells == MaxShort {
		panic("tmds: a short transaction touches more than four Vars; use a general transaction")
	}
	s.nCells++
}

// Keep makes s depend on w.
func (s *Short) Keep(w Witness) {
	if w.cell == nil {
		return
	}
	if w.version == frozen {
		panic("tmds: a short transaction was given a view opened in a general one; open it with specstm.Open")
	}
	if i := s.readOf(w.cell); i >= 0 {
		s.reads[i].version = min(s.reads[i].version, w.version) // if they differ, the older is invalid for good
		return
	}
	if s.writeOf(w.cell) < 0 {
		s.countCell()
	}
	s.reads[s.nReads].Witness = w
	s.nReads++
}

// Write makes c a cell that s writes. If l is nil only its version changes.
func (s *Short) Write(c *Cell, l *Layout, topic Topic) {
	if i := s.writeOf(c); i >= 0 {
		w := &s.writes[i]
		if l != nil {
			w.layout = l
		}
		if w.topic != topic {
			w.topic = Anything
		}
		return
	}
	if s.readOf(c) < 0 {
		s.countCell()
	}
	s.writes[s.nWrites] = shortWrite{c, l, topic}
	s.nWrites++
}

// Add makes s add delta to c.
func (s *Short) Add(c *Counter, delta int) {
	if s.counter != nil && s.counter != c {
		panic("tmds: a short transaction adds to two Counters; use a general transaction")
	}
	s.counter = c
	s.delta += delta
}

// Valid reports whether all that s has read is unchanged, and so was one state.
func (s *Short) Valid() bool {
	for _, r := range s.reads[:s.nReads] {
		if !r.Valid() {
			blame(r.cell)
			return false
		}
	}
	return true
}

// Commit locks the cells that s writes and, if all that it read is unchanged, calls
// apply and publishes them. It waits for claims and for Irrevocably.
func (s *Short) Commit(apply func()) bool {
	var k contention
	defer k.finish()
	return s.commit(commit{contention: &k}, apply)
}

// Try is Commit that fails at once if a claim or an Irrevocably is in the way.
func (s *Short) Try(apply func()) bool { return s.commit(commit{}, apply) }

func (s *Short) commit(x commit, apply func()) bool {
	defer func() { s.nReads, s.nWrites, s.nCells, s.counter, s.delta = 0, 0, 0, nil, 0 }()

	var ws [MaxShort + 1]write
	n := s.nWrites
	for i, w := range s.writes[:n] {
		ws[i].cell, ws[i].layout, ws[i].topic = w.cell, w.layout, w.topic
	}
	var stripe *Cell
	if s.delta != 0 {
		stripe = s.counter.stripe()
		ws[n].cell, ws[n].layout = stripe, countLayout
		n++
	}
	if n == 0 {
		return s.Valid()
	}
	x.writes, x.reads = ws[:n], s.reads[:s.nReads]
	switch outcome := x.acquire(nil); {
	case outcome == acquired:
	case x.contention == nil:
		return false
	case outcome == heldBack:
		blame(ws[0].cell)
		return false
	default:
		blame(x.stale().cell)
		return false
	}
	if stripe != nil {
		*stripe.count() += s.delta
	}
	defer x.publish()
	apply()
	return true
}

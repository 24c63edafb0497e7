package core

import (
	"context"
	"slices"
)

// MaxShort is the number of Vars that a short transaction may touch.
const MaxShort = 4

// A Short is a short transaction: a few witnesses and written cells, on the
// caller's stack. It holds no lock outside Commit.
type Short struct {
	reads   [MaxShort]Witness
	writes  [MaxShort + 1]write[layout] // one more for the counter's stripe
	nReads  int
	nWrites int
	nCells  int // distinct cells among reads and writes

	counter *Counter
	delta   int
}

func (s *Short) hasRead(c *cell) bool {
	return slices.ContainsFunc(s.reads[:s.nReads], func(r Witness) bool { return r.cell == c })
}

func (s *Short) hasWrite(c *cell) bool {
	return slices.ContainsFunc(s.writes[:s.nWrites], func(w write[layout]) bool { return w.cell == c })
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
	for i := range s.reads[:s.nReads] {
		if r := &s.reads[i]; r.cell == w.cell {
			r.version = min(r.version, w.version) // if they differ, the older is invalid for good
			return
		}
	}
	if !s.hasWrite(w.cell) {
		s.countCell()
	}
	s.reads[s.nReads] = w
	s.nReads++
}

// Overwrite adds v to the Vars that s writes. It returns v's payload, which
// only the function given to Commit may touch.
func Overwrite[T any](s *Short, v *Var[T]) *T {
	s.overwrite(&v.cell, layoutOf[T]())
	return &v.value
}

func (s *Short) overwrite(c *cell, l layout) {
	if !s.hasWrite(c) {
		if !s.hasRead(c) {
			s.countCell()
		}
		s.writes[s.nWrites] = write[layout]{cell: c, payload: l}
		s.nWrites++
	}
}

// Upgrade is Keep and Overwrite of the Var that view was opened on.
func Upgrade[T any](s *Short, view View[T]) *T {
	s.Keep(Witness(view))
	return Overwrite(s, varOf[T](view.cell))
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
			return false
		}
	}
	return true
}

// Commit locks the Vars that s writes and, if all that it read is unchanged,
// calls apply and publishes them. Either way s is then empty again.
func (s *Short) Commit(apply func()) bool { return s.commit(tokenWaits, apply) }

func (s *Short) commit(tokenWaits int, apply func()) bool {
	defer func() { s.nReads, s.nWrites, s.nCells, s.counter, s.delta = 0, 0, 0, nil, 0 }()

	var stripe *Var[int]
	if s.delta != 0 {
		stripe = s.counter.stripe()
		s.writes[s.nWrites] = write[layout]{cell: &stripe.cell, payload: layoutOf[int]()}
		s.nWrites++
	}
	ws := s.writes[:s.nWrites]
	if len(ws) == 0 {
		return s.Valid()
	}
	a, ok := admit(context.Background(), ws, nil, tokenWaits)
	if !ok {
		return false
	}
	version, _ := stamp(a.seen) // serialized here, as in desc.commit
	for _, r := range s.reads[:s.nReads] {
		if w := r.cell.word.Load(); w&^flags != r.version || w&locked != 0 && !s.hasWrite(r.cell) {
			releaseAll(ws)
			r.cell.settled() // another try is pointless until then
			return false
		}
	}
	if a.mode != nil {
		version |= honour(a, ws)
	}
	if stripe != nil {
		s.counter.addLocked(stripe, s.delta)
	}
	defer publishAll(ws, version)
	apply()
	return true
}

// Edit is the short transaction of most direct writes: it upgrades view, keeps
// guard, adds delta to counter, and commits. It takes the steps of Short.Commit
// without the bookkeeping, and leaves to that whatever is out of the ordinary. It
// fails rather than wait for the token, so that a caller with a context can.
func Edit[T any](view View[T], guard Witness, counter *Counter, delta int, apply func(*T)) bool {
	v, seen := varOf[T](view.cell), view.version
	v.cell.prefetch(sizeOf[Var[T]]())
	var stripe *Var[int]
	if delta != 0 {
		stripe = counter.stripe()
	}
	var early *image // whole if the lock succeeds, since that checks the version
	if e := currentMode.Load().newest(); e != nil {
		early = e.prepare(&v.cell, layoutOf[T]())
	}
	if seen == frozen || !v.cell.word.CompareAndSwap(seen, seen|locked) {
		return editSlow(view, guard, counter, delta, apply)
	}
	if stripe != nil {
		old, ok := stripe.cell.tryLock()
		if !ok {
			v.cell.release()
			return editSlow(view, guard, counter, delta, apply)
		}
		seen = max(seen, old)
	}
	m := currentMode.Load()
	version, _ := stamp(seen)
	if m.holder() != nil || guard.cell != nil && !guard.Valid() {
		v.cell.release()
		if stripe != nil {
			stripe.cell.release()
		}
		return editSlow(view, guard, counter, delta, apply)
	}
	if m != nil {
		e := m.newest()
		if early != nil && v.cell.epoch < e.id {
			e.keep(early)
		}
		e.save(&v.cell, layoutOf[T]())
		if stripe != nil {
			e.save(&stripe.cell, layoutOf[int]())
		}
	}
	if stripe != nil {
		// Publishing the count first is safe: whoever sees it finds v locked.
		counter.addLocked(stripe, delta)
		stripe.cell.publish(version)
	}
	defer v.cell.publish(version)
	apply(&v.value)
	return true
}

func editSlow[T any](view View[T], guard Witness, counter *Counter, delta int, apply func(*T)) bool {
	var s Short
	p := Upgrade(&s, view)
	s.Keep(guard)
	s.Add(counter, delta)
	return view.cell.settled() == view.version && s.commit(0, func() { apply(p) })
}

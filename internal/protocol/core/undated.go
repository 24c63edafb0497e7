package core

// Reading the TSC is more than a third of a deque's push or pop. So those stamp without it: the
// version is the next above the old one, and says that it is undated.
//
// An attempt cannot tell when such a write came, so it revalidates each time that it opens the
// cell. That costs little for the few queues that most transactions use, and would be quadratic
// for one that goes through many. Such an attempt insists on dates: while it runs, the mode word
// makes every writer read the clock. A write that is undated all the same had its lock before the
// attempt insisted, and so counts as older than the attempt's next validation.

// LockUndated is Lock for a write that has no guard and no counter, and whose cell
// transactions open seldom. It returns 0 while there is any mode.
func (w Witness) LockUndated() (version uint64) {
	c := w.cell
	if currentMode.Load() != nil || w.version&locked != 0 || !c.word.CompareAndSwap(w.version, w.version|locked) {
		return 0
	}
	if c.mark() != 0 || currentMode.Load() != nil { // serialized here
		c.release()
		return 0
	}
	return (w.version | undated) + 1<<flagBits
}

// An attempt insists once undated cells have made it revalidate more than undatedWork
// witnesses, and four for each that it has.
const undatedWork = 1024

// doubts reports whether the caller has to validate before the attempt may use w, which is undated.
func (d *desc) doubts(w Witness) bool {
	if d.trusts || d.kind != optimistic || d.has(*d.recentOf(w.cell, Anything), w, Anything) {
		return false
	}
	// The one more ends a search that keeps losing: dated writes then make it stall.
	if d.revalidated += len(d.reads) + 1; !d.insists && d.revalidated > undatedWork+4*len(d.reads) {
		d.insists = true
		changeMode(func(m *mode) { m.insisting++ })
	}
	return true
}

func (d *desc) stopInsisting() {
	d.insists, d.trusts = false, false
	changeMode(func(m *mode) { m.insisting-- })
}

package core

import "sync/atomic"

// A Dating tells a container's direct writes whether to read the clock, which is a third of their
// cost. Only a body that is to see one state has a use for the reading. So until the first such
// body enters the container, a write is undated: its version is just the next above the old one.
// That cannot outrun the TSC, whose unit is shorter than a lock and an unlock.
//
// The transactions that stand in for the container's own calls do not enter it. To them an undated
// write is like one under a bad clock, which they survive (audit.go). Snapshots and Irrevocably use no clock.
//
// The zero Dating is that of a container which nobody has entered.
type Dating struct {
	// since is undated, then requested, and then a stamp taken after that. A writer loads it with
	// all its locks held, so every undated write is serialized before that stamp.
	since atomic.Uint64
}

const (
	undated = iota
	requested
)

// Enter is Check for a body that is about to read the container of g.
func (tx Tx) Enter(g *Dating) {
	if d, since := tx.live(), g.since.Load(); since <= requested || since >= d.start {
		d.enter(g)
	}
}

// enter moves the attempt to a moment after the last undated write.
func (d *desc) enter(g *Dating) {
	if d.kind != optimistic {
		return
	}
	if g.since.Load() <= requested {
		g.since.CompareAndSwap(undated, requested)
		version, _ := stamp(0)
		g.since.CompareAndSwap(requested, version)
	}
	if e, since := &d.entering, g.since.Load(); since >= d.start && !e.trusts {
		if e.work += len(d.reads); e.work > enteringWork+4*len(d.reads) {
			e.insist()
		}
		d.stalls = 0 // no search is being lost
		d.extend(since)
		e.trusts = e.insists
	}
}

// entering keeps an attempt linear that is the first to enter many containers. Once that has made it
// revalidate enteringWork witnesses, and four for each that it has, it insists on dates: while it runs,
// the mode word keeps every write from being undated. One more validation then serves for all containers.
type entering struct {
	work    int
	insists bool // it is counted in the mode
	trusts  bool // and has validated since
}

const enteringWork = 1024

func (e *entering) insist() {
	if !e.insists {
		e.insists = true
		changeMode(func(m *mode) { m.insisting++ })
	}
}

func (e *entering) end() {
	if e.insists {
		changeMode(func(m *mode) { m.insisting-- })
	}
	*e = entering{}
}

// skipsClock is for a writer that holds all its locks, and has found nobody insisting. g may be nil.
func (g *Dating) skipsClock() bool { return g != nil && g.since.Load() == undated }

// LockAlone is [Dating.Lock] for a write that has no guard and no counter. It returns 0 while there is any mode.
func (g *Dating) LockAlone(w Witness) (version uint64) {
	c := w.cell
	if currentMode.Load() != nil || w.version&locked != 0 || !c.word.CompareAndSwap(w.version, w.version|locked) {
		return 0
	}
	if c.mark() != 0 || currentMode.Load() != nil { // serialized here
		c.release()
		return 0
	}
	if version = w.version + 1<<lockBits; !g.skipsClock() {
		version, _ = stamp(w.version)
	}
	return version
}

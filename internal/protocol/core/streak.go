package core

import (
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A Streak escalates a direct call that runs a callback between its read and its write,
// as contention does a transaction. The zero Streak has not lost. Its user defers End.
type Streak struct {
	contention
	discarded bool
}

// End gives up whatever s holds.
func (s *Streak) End() { s.finish() }

// Discards reports whether the callback's result is to be thrown away, for TMDS_DEBUG=rerun.
func (s *Streak) Discards() bool {
	if !rerun || s.discarded {
		return false
	}
	s.discarded = true
	return true
}

// lose ends a try. It backs off, or reports that the next try needs a claim.
func (s *Streak) lose() (claims bool) {
	s.release()
	if p := sampled(); p != nil {
		p.Record(0)
	}
	if s.tally(loss{cause: &stats.shortRetries}) {
		return true
	}
	s.backOff()
	return false
}

// lostOn follows a try that found c changed, and returns when the next may start.
func (s *Streak) lostOn(c *Cell) {
	if s.lose() {
		s.stake(nil, loss{culprit: c})
		s.claim.cover(c)
	}
}

// Lost follows a try that failed, and returns when the next may start. That depends on
// the cells that reads opens.
func (s *Streak) Lost(reads func(Tx)) {
	if !s.lose() {
		return
	}
	probe := new(claim) // only notes the last cell, which is where a search ends
	probe.coverReads(reads)
	s.stake(nil, loss{culprit: probe.line})
	s.claim.coverReads(reads)
}

// coverReads covers the cells that reads opens.
func (k *claim) coverReads(reads func(Tx)) {
	d := newDesc(optimistic, true)
	defer func() {
		d.contention.claim = nil
		d.finish()
	}()
	d.contention.claim = k
	const tries = 4 // each gets further, since what the last has covered stays as it is
	for range tries {
		if _ = d.call(infallible(reads).run); d.fate != conflicted {
			break
		}
		d.reset()
	}
	d.ended, d.loss = true, loss{}
}

// Claims reports whether s holds a claim. Its write then has to go through Run: a direct
// call would take the claim for another's, and wait out the lease.
func (s *Streak) Claims() bool { return s.claim != nil }

// Run is the function Run, with s's seniority. It uses up s's claim.
func (s *Streak) Run(body func(Tx)) {
	d := newDesc(optimistic, true)
	d.contention, s.contention = s.contention, contention{}
	defer func() {
		d.contention.release()
		d.contention, s.contention = contention{}, d.contention
		d.finish()
	}()
	must(d.run(nil, infallible(body).run))
}

// replace sets the payload that w shows to *x, unless it has changed.
func (s *Streak) replace(w Witness, l *Layout, x unsafe.Pointer) bool {
	if s.Discards() {
		return false
	}
	version := w.Lock(l, Witness{}, nil, 0)
	if version == 0 {
		slow := commit{writes: []write{{cell: w.cell, layout: l}}, reads: []read{{Witness: w}}, contention: &s.contention}
		if w.cell.settled() != w.version || slow.acquire(nil) != acquired {
			return false
		}
		version = slow.version
	}
	l.Copy(w.Payload(), x)
	w.cell.Publish(version, Anything)
	return true
}

// Until calls try until it reports true, escalating as a transaction would. It claims the
// cells that reads opens or, if reads is nil, those that try's short transactions lose on.
func Until(try func() bool, reads func(Tx)) {
	if try() {
		return
	}
	var s Streak
	defer s.End()
	s.named = true // try's commits know nothing of s, and pass its claim by that name
	if reads == nil {
		l := new(listener)
		defer l.stop()
		reads = func(tx Tx) {
			l.start()
			for _, c := range l.cells {
				tx.Open(c)
			}
		}
	}
	for s.Lost(reads); !try(); {
		s.Lost(reads)
	}
}

// A listener learns what the short transactions of one goroutine lose on.
type listener struct {
	goroutine uint64
	outer     *listener // of an enclosing Until
	cells     []*Cell   // the latest last
}

const maxBlamed = 64

// listeners is empty unless some Until has come as far as claiming.
var listeners struct {
	count       atomic.Int32
	byGoroutine sync.Map
}

func (l *listener) start() {
	if l.goroutine == 0 {
		l.goroutine = park.Goroutine()
		outer, _ := listeners.byGoroutine.Swap(l.goroutine, l)
		l.outer, _ = outer.(*listener)
		listeners.count.Add(1)
	}
}

func (l *listener) stop() {
	switch {
	case l.goroutine == 0:
		return
	case l.outer == nil:
		listeners.byGoroutine.Delete(l.goroutine)
	default:
		listeners.byGoroutine.Store(l.goroutine, l.outer)
	}
	listeners.count.Add(-1)
}

// blame tells the Untils that the caller is inside that it has lost on c.
func blame(c *Cell) {
	if listeners.count.Load() == 0 {
		return
	}
	innermost, _ := listeners.byGoroutine.Load(park.Goroutine())
	for l, _ := innermost.(*listener); l != nil; l = l.outer {
		l.cells = append(slices.DeleteFunc(l.cells, func(old *Cell) bool { return old == c }), c)
		l.cells = l.cells[max(0, len(l.cells)-maxBlamed):]
	}
}

// Blame is for a direct call that reports failure because c is not as its caller read it.
func (c *Cell) Blame() { blame(c) }

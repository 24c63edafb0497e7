// Package contention is the contention manager: it decides what an operation does after it has
// lost a conflict, so that nothing starves. It also has the token of tmds.Irrevocably.
//
// An operation that keeps losing escalates in two stages (manager.go):
//
//  1. It backs off: it spins for a random time that doubles with each loss.
//  2. It draws a priority, which is its age, and keeps that until it ends. Each further attempt
//     reserves the cells that it opens (reservation.go). A commit that is about to write a
//     reserved cell unlocks and waits, unless it is older (admission.go).
//
// # Why nothing starves
//
// An older reservation takes a cell over from a younger one, and only an older commit may write
// it. So the oldest operation wins, within its lease. Every operation that keeps losing becomes the oldest,
// because newcomers are always younger. Waits go from younger to older, so they form no cycle.
//
// # Invariants
//
//  1. A reservation only makes an attempt likely to win. The attempt validates like any other,
//     so a reservation that expires, or is overridden, costs time and never correctness.
//  2. A reservation has a lease. A writer that has waited a whole term ends it, and the holder's
//     next term is longer. So a body that blocks on a mutex cannot deadlock the program, and a
//     slow one finishes in the end.
//  3. A goroutine never waits for its own reservation or token.
//  4. Reservations belong to single cells, so operations that share no cell never wait for each
//     other. The irrevocable token (token.go) is the only thing that holds back every writer.
//
// One token for all who starve was rejected, because it would make them wait for strangers.
package contention

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A Manager is the record of one operation's losses, and what the operation holds to make its
// next attempt win. The zero Manager has not lost. Its user defers Finish.
type Manager struct {
	// Reservation is that of the current attempt, or nil.
	Reservation *Reservation

	priority *priority // nil until the operation needs one
	score    int       // see addLoss
	waits    int       // for the reservations of others, so far

	began  time.Time     // of the attempt, from the second on
	wasted time.Duration // by the attempt before

	named        bool // its reservations are to name their goroutine
	reservations int  // made so far
	selfLosses   int  // attempts lost to this goroutine's own writes
}

const (
	// reserveScore is the score at which backing off gives way to reserving.
	reserveScore = 8

	// A loss scores a point, and one more for each of these that it wasted.
	pointWork = 64 // cells
	pointTime = 100 * time.Microsecond

	// A backoff, in cycles, gives the winner a run of commits with the cell in its own
	// cache, which is worth several passes of it between cores. Each later one doubles.
	firstBackoff   = 8 << 10
	longestBackoff = 128 << 10

	// FirstTerm is that of an operation's first lease.
	FirstTerm = time.Millisecond
	// LongestTerm only keeps a term that doubles from overflowing.
	LongestTerm = time.Hour

	// A goroutine can get past its own reservation only if that names it, and finding a goroutine's
	// number is slow. So a reservation is named only if the body is slow anyway, or may be in its
	// own way: its lease has run out, or this many anonymous reservations did not help.
	anonymousReservations = 4

	// A commit draws a priority when it waits for a reservation for this time. If it did so at its
	// first wait, the crowd that wakes after one reservation would override every later one.
	waitsForPriority = 4

	// maxSelfLosses tells a body that always invalidates itself from one that does so for a while.
	maxSelfLosses = 64
)

// A Loss describes an attempt that has to run again.
type Loss struct {
	Cause    *diag.Tally // the statistic that it counts towards
	Cell     *cell.Cell  // that it lost on, if known
	Work     int         // cells touched
	ReadOnly bool        // it had written nothing
}

// Escalate follows a loss. It returns when the next attempt may start, or ctx ends.
func (m *Manager) Escalate(ctx context.Context, l Loss) {
	if m.addLoss(l) {
		m.Reserve(ctx, l)
	} else {
		m.backOff()
	}
}

// BackOff follows a lost try of a direct call. It backs off and reports true, or else reports
// false: the caller then calls Reserve, and reserves the cells that its next try needs.
func (m *Manager) BackOff() bool {
	m.Release()
	if p := diag.Sampler(); p != nil {
		p.Record(0)
	}
	if m.addLoss(Loss{Cause: &diag.Stats.ShortRetries}) {
		return false
	}
	m.backOff()
	return true
}

// addLoss scores a loss, and reports whether the next attempt needs a reservation. A loss scores
// more the more work it wasted. So a long transaction reserves after a loss or two, while a short
// one seldom does.
func (m *Manager) addLoss(l Loss) (reserves bool) {
	if m.selfLosses >= maxSelfLosses {
		panic("tmds: a transaction or callback keeps invalidating itself with a direct write to what it read; " +
			"add the missing In(tx), return the new value from the callback, or make a table's Index before the transaction")
	}
	l.Cause.Inc()
	var wasted time.Duration
	if !m.began.IsZero() {
		wasted = time.Since(m.began)
	}
	// One slow attempt may only have been preempted, so it takes two to lengthen the lease.
	needed := min(wasted, m.wasted)
	m.wasted = wasted
	m.score = min(m.score+1+l.Work/pointWork+int(min(wasted/pointTime, reserveScore)), reserveScore)
	if m.score < reserveScore {
		return false
	}
	m.ownPriority().extendTerm(needed * 3 / 2)
	return true
}

func (m *Manager) backOff() {
	diag.Stats.Backoffs.Inc()
	park.Spin(rand.IntN(min(firstBackoff<<(m.score-1), longestBackoff)))
	m.began = time.Now()
}

// ownPriority returns m's priority, which it draws if there is none.
func (m *Manager) ownPriority() *priority {
	if m.priority == nil {
		m.priority = drawPriority()
	}
	return m.priority
}

// ReserveFor gives m a reservation whose term is at least this long, though it has not lost.
func (m *Manager) ReserveFor(ctx context.Context, term time.Duration) {
	m.Release()
	m.ownPriority().extendTerm(term)
	m.Reserve(ctx, Loss{})
}

// Reserve gives m a reservation for its next attempt. A writer first waits in line behind the
// others who lost on the same cell, since it would only spoil their work.
func (m *Manager) Reserve(ctx context.Context, l Loss) {
	diag.Stats.Reservations.Inc()
	p := m.priority
	term := time.Duration(p.term.Load())
	m.reservations++
	if p.goroutine.Load() == 0 && (m.named || term > FirstTerm || m.reservations > anonymousReservations) {
		p.goroutine.Store(park.Goroutine())
	}
	p.blocked.Store(false)

	r := &Reservation{priority: p, goroutine: p.goroutine.Load()}
	r.lease.Init(term)
	m.Reservation = r
	if l.Cell != nil && !l.ReadOnly {
		r.lineUp(ctx, l.Cell)
	}
	m.began = time.Now()
	if term == FirstTerm && m.wasted < park.Brief {
		r.lease.ExpectBrief(m.began)
	}
}

// NameGoroutine makes m's reservations name their goroutine. It is for an operation whose commits
// do not know of m, and so can get past its reservations only by that name.
func (m *Manager) NameGoroutine() { m.named = true }

// Release gives up the reservation, if any, of the attempt that has just ended.
func (m *Manager) Release() {
	if m.Reservation != nil {
		m.release()
	}
}

func (m *Manager) release() {
	r := m.Reservation
	m.Reservation = nil
	r.end()
	if r.lease.Expired() {
		diag.Stats.ExpiredLeases.Inc()
		m.named = true
	} else if r.ownWrites && !r.overridden.Load() { // if the attempt lost, nobody else was to blame
		m.selfLosses++
	}
}

// Finish gives up all that m holds, and forgets its losses.
func (m *Manager) Finish() {
	if m.score|m.waits != 0 || m.priority != nil {
		m.finish()
	}
}

func (m *Manager) finish() {
	m.Release()
	if m.priority != nil {
		m.priority.over.Fire()
	}
	*m = Manager{}
}

// discount takes a wait that has lasted since then out of the attempt's time. Otherwise a short
// transaction that loses after the wait would reserve, and for as long as it had waited.
func (m *Manager) discount(since time.Time) {
	if !m.began.IsZero() {
		m.began = m.began.Add(time.Since(since))
	}
}

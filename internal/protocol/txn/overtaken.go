package txn

import (
	"slices"
	"sync"
	"sync/atomic"
)

// An Irrevocably cannot give way to a starving leader, which could not commit while the token is
// held. So it takes what it wants, and leaves a note. From then on that transaction lists itself
// in overtaken whenever it sleeps, and each Irrevocably gives way to it before it holds the token.
var overtaken overtakenList

type overtakenList struct {
	mu      sync.Mutex
	waiters []*waiter // all are starving
	count   atomic.Int32
}

func (q *Queue) noteOvertaken() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if w := q.first; w != nil && w.lease != nil {
		w.overtaken = true
	}
}

func (l *overtakenList) add(w *waiter) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiters = append(l.waiters, w)
	l.count.Add(1)
}

func (l *overtakenList) remove(w *waiter) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.Index(l.waiters, w); i >= 0 {
		l.waiters = slices.Delete(l.waiters, i, i+1)
		l.count.Add(-1)
	}
}

// awaitOvertaken waits, for a lease at most, for each listed transaction whose condition may
// have come true.
func awaitOvertaken() {
	if overtaken.count.Load() == 0 {
		return
	}
	overtaken.mu.Lock()
	waiters := slices.Clone(overtaken.waiters)
	overtaken.mu.Unlock()
	for _, w := range waiters {
		if w.sleeper.Woken() {
			w.lease.Await(nil)
		}
	}
}

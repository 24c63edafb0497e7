package txn

import (
	"errors"
	"runtime"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// A Snap is a snapshot that outlives the attempts which read it. It is only a handle, so that the
// collector can tell when the user has dropped it.
type Snap struct {
	state   *lasting
	cleanup runtime.Cleanup
}

// A lasting is the state of a Snap.
type lasting struct {
	snapshot *snapshot.Snapshot
	activity *activity     // which Quiesce waits for
	users    atomic.Uint64 // twice the number of running views, plus closed
}

const (
	closed  = 1
	oneView = 2
)

var errClosed = errors.New("tmds: View of a Snap that is closed, or that OpenSnapshot did not make")

// OpenSnapshot returns a Snap of the present state.
func OpenSnapshot() *Snap {
	l := &lasting{activity: newActivity()}
	l.activity.begin() // first, as in desc.begin
	l.snapshot = snapshot.Open()
	s := &Snap{state: l}
	s.cleanup = runtime.AddCleanup(s, (*lasting).close, l)
	return s
}

// View is Snapshot on the state of s.
func (s *Snap) View(body func(Tx) error) error {
	if s == nil || s.state == nil || !s.state.enter() {
		return errClosed
	}
	l := s.state
	runtime.KeepAlive(s)
	d := newDesc(reading, false)
	d.snap, d.snapshot = l, l.snapshot
	return d.transact(nil, body)
}

// Close frees what s has kept, once the running views have ended.
func (s *Snap) Close() {
	if s.state != nil {
		s.cleanup.Stop()
		s.state.close()
	}
	runtime.KeepAlive(s)
}

// enter counts a view, unless l is closed.
func (l *lasting) enter() bool {
	for {
		users := l.users.Load()
		if users&closed != 0 {
			return false
		}
		if l.users.CompareAndSwap(users, users+oneView) {
			return true
		}
	}
}

func (l *lasting) leave() {
	if l.users.Add(^uint64(oneView-1)) == closed {
		l.free()
	}
}

func (l *lasting) close() {
	if l.users.Or(closed) == 0 {
		l.free()
	}
}

// free is called once, when l is closed and has no view.
func (l *lasting) free() {
	l.activity.end(false)
	l.activity.retire()
	l.snapshot.Close()
	l.snapshot = nil
}

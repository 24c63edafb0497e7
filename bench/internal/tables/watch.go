package tables

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

// In these rows one writer keeps changing one user's sessions, which are a tenth
// of all, and each watcher reads them all again whenever one has changed.

// WatchedWriter returns the row that counts the writes.
func WatchedWriter(n, watchers int) harness.Row {
	row := watchRow("writer", n, watchers, func(f *feed) harness.Instance { return f.countWrites(watchers, time.Minute) })
	row.Goroutines, row.Note = []int{1}, "an operation replaces a row that every watcher reads."
	return row
}

// WatchAnswers returns the row that counts the answers that the watchers get.
func WatchAnswers(n, watchers int) harness.Row {
	row := watchRow("answers", n, watchers, (*feed).countAnswers)
	row.Goroutines, row.Note = []int{watchers}, "an operation is one watcher's reading of a tenth of the rows, beside a writer that never rests."
	return row
}

func watchRow(name string, n, watchers int, instance func(*feed) harness.Instance) harness.Row {
	subject := func(name string, create func() watched) harness.Subject {
		return harness.Subject{Name: name, New: func(seed uint64) harness.Instance {
			return instance(newFeed(create(), scanSessions(n, seed)))
		}}
	}
	return harness.Row{
		Name:     fmt.Sprintf("watch/%s/rows=%d/watchers=%d", name, n, watchers),
		Subjects: []harness.Subject{subject(Ours, newWatchedTable), subject(MemDB, newWatchedMemDB)},
	}
}

// An answer sums up the sessions of scannedUser.
type answer struct{ rows, sum int64 }

func (a *answer) add(s *session) { a.rows, a.sum = a.rows+1, a.sum+s.Time }

// A watched store can tell when its answer is out of date.
type watched interface {
	put(session)
	watch() (a answer, changed <-chan struct{}, stop func())
}

type watchedTable struct {
	rows   *table.Table[string, *session]
	byUser *table.Index[string, *session]
}

func newWatchedTable() watched {
	rows, byUser := newPointerTable()
	return watchedTable{rows, byUser}
}

func (t watchedTable) put(s session) { must(t.rows.Store(&s)) }

func (t watchedTable) watch() (a answer, changed <-chan struct{}, stop func()) {
	changed, stop = tmds.Watch(func(tx tmds.Tx) {
		for s := range t.byUser.In(tx).Lookup(scannedUser) {
			a.add(s)
		}
	})
	return a, changed, stop
}

type watchedMemDB struct{ memDB }

func newWatchedMemDB() watched { return watchedMemDB{newMemDB().(memDB)} }

func (m watchedMemDB) watch() (a answer, changed <-chan struct{}, stop func()) {
	it, err := m.db.Txn(false).Get(tableName, "user", scannedUser)
	must(err)
	for s := it.Next(); s != nil; s = it.Next() {
		a.add(s.(*session))
	}
	return a, it.WatchCh(), func() {}
}

// A feed is a store and what its writer knows of it.
type feed struct {
	store watched
	rows  []session // those of scannedUser
	want  answer
	wrong atomic.Int64 // answers
}

func newFeed(store watched, rows []*session) *feed {
	f := &feed{store: store}
	for _, s := range rows {
		store.put(*s)
		if s.User == scannedUser {
			f.rows = append(f.rows, *s)
			f.want.add(s)
		}
	}
	return f
}

// write adds 1 to a time, so the sum only grows.
func (f *feed) write(w *harness.Worker) {
	s := &f.rows[w.IntN(len(f.rows))]
	s.Time++
	f.want.sum++
	f.store.put(*s)
}

// follow reads the answer after each change, until done is closed or more returns false.
func (f *feed) follow(done <-chan struct{}, more func(sum int64) bool) {
	var last answer
	for {
		a, changed, stop := f.store.watch()
		if a.rows != int64(len(f.rows)) || a.sum < last.sum {
			f.wrong.Add(1)
		}
		last = a
		if !more(a.sum) {
			stop()
			return
		}
		select {
		case <-changed:
		case <-done:
			stop()
			return
		}
	}
}

func (f *feed) check() error {
	if n := f.wrong.Load(); n > 0 {
		return fmt.Errorf("%d answers missed a session, or were older than the one before", n)
	}
	got, _, stop := f.store.watch()
	stop()
	if got != f.want {
		return fmt.Errorf("the answer is %v, not %v", got, f.want)
	}
	return nil
}

// countWrites gives the watchers so long, after a run, to catch up with the last write.
func (f *feed) countWrites(watchers int, patience time.Duration) harness.Instance {
	var (
		done    chan struct{}
		running sync.WaitGroup
		seen    = make([]atomic.Int64, watchers) // the latest sum of each
	)
	behind := func() bool {
		for i := range seen {
			if seen[i].Load() != f.want.sum {
				return true
			}
		}
		return false
	}
	catchUp := func() error {
		for start := time.Now(); behind(); time.Sleep(time.Millisecond) {
			if time.Since(start) > patience {
				return errors.New("a watcher missed a change")
			}
		}
		return nil
	}
	var early error
	return harness.Instance{
		Reset: func() {
			done = make(chan struct{})
			for i := range seen {
				seen[i].Store(0)
				running.Go(func() { f.follow(done, func(sum int64) bool { seen[i].Store(sum); return true }) })
			}
			early = catchUp()
		},
		Loop: func(w *harness.Worker) {
			for w.Next() {
				f.write(w)
			}
		},
		Check: func() error {
			late := catchUp()
			close(done)
			running.Wait()
			return errors.Join(early, late, f.check())
		},
	}
}

func (f *feed) countAnswers() harness.Instance {
	var done chan struct{}
	return harness.Instance{
		Reset: func() { done = make(chan struct{}) },
		Loop:  func(w *harness.Worker) { f.follow(done, func(int64) bool { return w.Next() }) },
		Background: func(w *harness.Worker) {
			for !w.Stopped() {
				f.write(w)
			}
			close(done)
		},
		Check: f.check,
	}
}

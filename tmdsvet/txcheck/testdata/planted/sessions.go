package planted

import (
	"context"
	"iter"
	"log"
	"time"

	"example.com/data/planted/model"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

var (
	sessions = table.New(func(s *model.Session) string { return s.ID })
	byUser   = table.NewIndex(sessions, func(s *model.Session) string { return s.User })
	logins   tmds.Counter
)

// A Counter is added to directly.
func (s *Shop) login(session *model.Session) {
	tmds.Do(func(tx tmds.Tx) {
		s.owners.In(tx).Store(session.ID, session.User)
		logins.Add(1) // want `runs outside the transaction`
	})
}

// An index is read directly.
func (s *Shop) logout(user string) {
	tmds.Do(func(tx tmds.Tx) {
		for session := range byUser.Lookup(user) { // want `runs outside the transaction`
			sessions.In(tx).Delete(session.ID)
		}
	})
}

// A row is changed in place.
func (s *Shop) extend(user string) {
	tmds.Do(func(tx tmds.Tx) {
		for session := range byUser.In(tx).Lookup(user) {
			session.Expires = session.Expires.Add(time.Hour) // want `changes a value that a container shares`
		}
	})
}

// A key function logs.
func (s *Shop) indexRoles() *table.Index[string, *model.Session] {
	return table.NewMultiIndex(sessions, func(s *model.Session) []string {
		log.Println("indexing", s.ID) // want `is repeated`
		return s.Roles
	})
}

// Result hands out an iterator that has ended.
func (s *Shop) sessionsOf(user string) (iter.Seq[*model.Session], error) {
	return tmds.Result(func(tx tmds.Tx) (iter.Seq[*model.Session], error) {
		return byUser.In(tx).Lookup(user), nil // want `is returned out of`
	})
}

// Each attempt moves the deadline, so it never comes.
func (s *Shop) poll(ctx context.Context) (model.Job, error) {
	return tmds.ResultContext(ctx, func(tx tmds.Tx) (model.Job, error) {
		job, ok := s.jobs.In(tx).PopFront()
		if !ok {
			tx.RetryUntil(time.Now().Add(time.Second)) // want `moves this deadline`
			return job, context.DeadlineExceeded
		}
		return job, nil
	})
}

// A deque is closed directly.
func (s *Shop) shutDown() {
	tmds.Do(func(tx tmds.Tx) {
		if s.owners.In(tx).Len() == 0 {
			s.jobs.Close() // want `runs outside the transaction`
		}
	})
}

// A Clone is taken to be part of the transaction.
func (s *Shop) stocktake() (int, error) {
	return tmds.Result(func(tx tmds.Tx) (int, error) {
		counted := s.stock.Clone() // want `runs outside the transaction`
		s.stock.In(tx).Clear()
		return counted.Len(), nil
	})
}

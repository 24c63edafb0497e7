package main

import (
	"context"
	"errors"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

type session struct {
	id, user string
	expires  time.Time
}

// perUser is how many sessions a user may have at once.
const perUser = 3

var errTooMany = errors.New("too many sessions")

// A store holds sessions, and counts what became of them.
type store struct {
	sessions *table.Table[string, session]
	byUser   *table.Index[string, session]
	byExpiry *table.Index[time.Time, session]

	opened, loggedOut, expired tmds.Counter
}

func newStore() *store {
	sessions := table.New(func(s session) string { return s.id })
	return &store{
		sessions: sessions,
		byUser:   table.NewIndex(sessions, func(s session) string { return s.user }),
		byExpiry: table.NewIndex(sessions, func(s session) time.Time { return s.expires }),
	}
}

// logIn opens a session with a new id. The count and the insertion are one transaction, so
// logins that race cannot pass the limit together.
func (st *store) logIn(id, user string, term time.Duration) error {
	s := session{id, user, time.Now().Add(term)}
	return tmds.Atomically(func(tx tmds.Tx) error {
		if st.count(tx, user) >= perUser {
			return errTooMany
		}
		st.opened.In(tx).Add(1)
		return st.sessions.In(tx).Store(s)
	})
}

func (st *store) count(tx tmds.Tx, user string) (n int) {
	for range st.byUser.In(tx).Lookup(user) {
		n++
	}
	return n
}

// renew gives a session a new term, unless it has ended. Store moves it in byExpiry.
func (st *store) renew(id string, term time.Duration) error {
	now := time.Now()
	return tmds.Atomically(func(tx tmds.Tx) error {
		s, ok := st.sessions.In(tx).Load(id)
		if !ok || !now.Before(s.expires) {
			return nil
		}
		s.expires = now.Add(term)
		return st.sessions.In(tx).Store(s)
	})
}

// logOut ends all of a user's sessions at once.
func (st *store) logOut(user string) {
	tmds.Do(func(tx tmds.Tx) {
		for s := range st.byUser.In(tx).Lookup(user) {
			st.sessions.In(tx).Delete(s.id)
			st.loggedOut.In(tx).Add(1)
		}
	})
}

// reapNext waits for a session to expire, and removes and returns it. It sleeps until the
// earliest expiry. Having read the start of byExpiry, it also wakes when that changes.
func (st *store) reapNext(ctx context.Context) (session, error) {
	return tmds.ResultContext(ctx, func(tx tmds.Tx) (session, error) {
		expires, s, ok := st.byExpiry.In(tx).Min()
		if !ok {
			tx.Retry()
		}
		tx.RetryUntil(expires)
		st.sessions.In(tx).Delete(s.id)
		st.expired.In(tx).Add(1)
		return s, nil
	})
}

// drain waits until no session is left.
func (st *store) drain(ctx context.Context) error {
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		if st.sessions.In(tx).Len() > 0 {
			tx.Retry()
		}
		return nil
	})
}

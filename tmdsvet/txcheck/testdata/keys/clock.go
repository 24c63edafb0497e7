package keys

import (
	"time"

	"example.com/data/people"
	"github.com/go-tmds/stm/tmds/table"
)

type session struct {
	id      string
	expires time.Time
}

func (s session) state() string {
	now := time.Now()
	if s.expires.Before(now) {
		return "expired"
	}
	return "live"
}

var slowest time.Duration

// It reads the clock, but its result does not depend on it.
func timed(s session) string {
	start := time.Now()
	id := s.id
	if time.Since(start) > time.Second {
		slowest = time.Second
	}
	return id
}

var sessions = table.New(func(s session) string { return s.id })

func readsTheClock() {
	table.New(func(session) int64 { return time.Now().UnixNano() })                          // want `time.Now reads the clock in a key function, so a row's key changes while it is stored: keep the time in the row, and use that`
	table.NewIndex(sessions, func(s session) time.Duration { return time.Until(s.expires) }) // want `time.Until reads the clock`
	table.NewIndex(sessions, func(s session) string { return s.state() })                    // want `time.Now, reached through s.state, reads the clock`
	table.NewMultiIndex(sessions, func(s session) []string {
		if time.Since(s.expires) > 0 { // want `time.Since reads the clock`
			return nil
		}
		return []string{s.id}
	})
	table.NewIndex(people.Table, people.Person.Active) // want `people.Person.Active reads the clock`
}

func dependsOnItsRow() {
	epoch := time.Now()
	table.NewIndex(sessions, func(s session) time.Duration { return s.expires.Sub(epoch) })
	table.NewIndex(sessions, func(s session) string { return timed(s) })
	table.NewIndex(people.Table, people.Person.End)
}

package page

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

// fill leaves the table with a session for each user, whose ids are "a", "b" and so on.
func fill(t *testing.T, users ...string) (rows []Session) {
	sessions.Clear()
	journal.Clear()
	for i, user := range users {
		rows = append(rows, Session{ID: string(rune('a' + i)), User: user})
		require.NoError(t, sessions.Store(rows[i]))
	}
	return rows
}

func TestOneSessionForAnAdmin(t *testing.T) {
	require.NoError(t, err)
	fill(t, "ann", "ann", "admin:bob")
	require.Equal(t, &table.DuplicateError{Index: "admin", Key: "bob"}, sessions.Store(Session{User: "admin:bob"}))
}

func TestPaging(t *testing.T) {
	rows := fill(t, "ann", "ann", "ann", "bob", "bob")
	require.Equal(t, rows[:2], page("", "", 2))
	sessions.Delete("b")
	require.Equal(t, rows[2:4], page("ann", "b", 2))
	require.Equal(t, rows[4:], page("bob", "d", 2))
}

func TestPrefix(t *testing.T) {
	fill(t, "a", "an", "ann", "anö", "ao")
	var users []string
	for user := range withPrefix("an") {
		users = append(users, user)
	}
	require.Equal(t, []string{"an", "ann", "anö"}, users)
}

func TestRevisionAndJournal(t *testing.T) {
	rows := fill(t, "ann")
	start := revision.Load()
	sessions.Delete("a")
	require.Equal(t, start+1, revision.Load())
	var absent tmds.Slot[Session]
	require.Equal(t, []Change{{absent, absent.With(rows[0])}, {absent.With(rows[0]), absent}}, slices.Collect(journal.All()))
}

func TestFeedCoalesces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fill(t, "ann")
		ctx, cancel := context.WithCancel(t.Context())
		heard, done := make(chan string), make(chan bool)
		go func() {
			err := follow(ctx, func(id string, s tmds.Slot[Session]) { heard <- id + "=" + s.Value().User })
			done <- errors.Is(err, context.Canceled)
		}()
		synctest.Wait() // the reader is now slow over its first row
		for _, user := range []string{"bob", "cy", "di"} {
			require.NoError(t, sessions.Store(Session{ID: "b", User: user}))
		}
		sessions.Delete("a")
		require.Equal(t, "a=ann", <-heard)
		require.ElementsMatch(t, []string{"a=", "b=di"}, []string{<-heard, <-heard})
		cancel()
		require.True(t, <-done)
	})
}

package main

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEverySessionIsAccountedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(t.Context(), &out, 8, 200, time.Hour))
		require.Regexp(t, `logged out: [1-9]\d*\nexpired: +[1-9]\d*, none early\nleft: +0\n`, out.String())
	})
}

func TestCancellationStopsTheReaper(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, run(ctx, io.Discard, 1, 100, time.Hour), context.DeadlineExceeded)
	})
}

// In a bubble, time passes only while all goroutines sleep, so each time is exact.
func TestReaperWakesForTheSoonestExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		st, start := newStore(), time.Now()
		go func() {
			time.Sleep(time.Minute) // while the reaper waits on an empty store
			assert.NoError(t, st.logIn("late", "ann", time.Hour))
			time.Sleep(time.Minute) // and then for that session
			assert.NoError(t, st.logIn("soon", "ann", time.Minute))
			time.Sleep(8 * time.Minute)
			assert.NoError(t, st.renew("late", 2*time.Hour))
		}()
		for _, want := range []string{"soon 3m0s", "late 2h10m0s"} {
			s, err := st.reapNext(t.Context())
			require.NoError(t, err)
			require.Equal(t, want, s.id+" "+time.Since(start).String())
		}
	})
}

func TestLimitAndAudit(t *testing.T) {
	st := newStore()
	for _, id := range []string{"a", "b", "c"} {
		require.NoError(t, st.logIn(id, "ann", time.Hour))
	}
	require.ErrorIs(t, st.logIn("d", "ann", time.Hour), errTooMany)
	require.NoError(t, st.audit())

	require.NoError(t, st.sessions.Store(session{id: "d", user: "ann"}))
	require.EqualError(t, st.audit(), "ann has 4 sessions")
	st.logOut("ann")
	require.EqualError(t, st.audit(), "3 sessions were opened, but 0 are live and 4 have ended")
}

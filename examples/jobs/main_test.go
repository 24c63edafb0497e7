package main

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// In a bubble, time passes only while all goroutines sleep, so exactly the leases
// of the dropped and the late jobs expire.
func TestEveryJobFinishesOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(t.Context(), &out, 2000, 8, time.Second))
		require.Contains(t, out.String(), "finished: 2000 jobs, once each")
		require.Contains(t, out.String(), "requeued: 44 ")
		require.Contains(t, out.String(), "refused:  4 ")
	})
}

func TestCancellationStopsEverybody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, run(ctx, io.Discard, 100, 4, time.Hour), context.DeadlineExceeded)
	})
}

func TestExpiredLeaseCannotFinish(t *testing.T) {
	s := newScheduler(time.Hour)
	requeue := func(now time.Time) (n int) {
		tmds.Do(func(tx tmds.Tx) { n = s.requeue(tx, now) })
		return n
	}
	require.NoError(t, s.submit(t.Context(), 1))

	stale, err := s.claim(t.Context())
	require.NoError(t, err)
	require.Zero(t, requeue(stale.deadline.Add(-1)))
	require.Equal(t, 1, requeue(stale.deadline))
	fresh, err := s.claim(t.Context())
	require.NoError(t, err)
	require.ErrorIs(t, s.finish(stale), errExpired)
	require.EqualError(t, s.audit(1), "0 jobs are queued and 1 running, with 1 deadlines")

	require.NoError(t, s.finish(fresh))
	require.NoError(t, s.audit(1))
	require.EqualError(t, s.audit(2), "job 2 finished 0 times")

	require.NoError(t, s.shutDown(t.Context()))
	require.ErrorIs(t, s.submit(t.Context(), 2), deque.ErrClosed)
	_, err = s.claim(t.Context())
	require.ErrorIs(t, err, deque.ErrClosed)
}

package page

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

func TestDelayQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		time.AfterFunc(time.Second, func() { schedule("late", began.Add(time.Hour)) })
		time.AfterFunc(2*time.Second, func() { schedule("soon", began.Add(time.Minute)) })
		for _, want := range []string{"soon 1m0s", "late 1h0m0s"} {
			job, err := nextDue(t.Context())
			require.NoError(t, err)
			assert.Equal(t, want, fmt.Sprint(job, " ", time.Since(began)))
		}
	})
}

func TestExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		go func() { assert.Equal(t, context.Canceled, reap(t.Context())) }()
		renew := func(name string, d time.Duration) { require.NoError(t, leases.Store(lease{name, time.Now().Add(d)})) }
		renew("kept", time.Second)
		renew("lost", 2*time.Second)
		synctest.Wait()
		renew("kept", time.Hour)
		time.Sleep(time.Minute)
		assert.Equal(t, []bool{true, false}, []bool{leases.Contains("kept"), leases.Contains("lost")})
	})
}

func TestBlockingQuery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leases.Clear()
		sizes := make(chan int, 8)
		go stream(t.Context(), func(rows []lease) { sizes <- len(rows) })
		assert.Equal(t, 0, <-sizes)
		synctest.Wait()
		assert.Empty(t, sizes)
		require.NoError(t, leases.Store(lease{Name: "new"}))
		assert.Equal(t, 1, <-sizes)
		leases.Delete("new")
		assert.Equal(t, 0, <-sizes)
	})
}

func TestChangeFeed(t *testing.T) {
	const writers, each = 4, 1000
	go func() {
		var wg sync.WaitGroup
		for range writers {
			wg.Go(func() {
				for range each {
					assert.NoError(t, restock("tea", 1))
				}
			})
		}
		wg.Wait()
		changes.Close()
	}()
	var got, want strings.Builder
	assert.ErrorIs(t, publish(t.Context(), &got), deque.ErrClosed)
	for n := range writers * each {
		fmt.Fprintf(&want, "tea=%d\n", n+1)
	}
	assert.Equal(t, want.String(), got.String())
}

func TestBatch(t *testing.T) {
	var queue deque.Deque[string]
	go tmds.Do(func(tx tmds.Tx) {
		for _, item := range []string{"a", "b", "c"} {
			queue.In(tx).PushBack(item)
		}
	})
	for _, want := range [][]string{{"a", "b"}, {"c"}} {
		batch, err := takeBatch(t.Context(), &queue, 2)
		require.NoError(t, err)
		assert.Equal(t, want, batch)
	}
}

func TestSet(t *testing.T) {
	assert.Equal(t, []bool{true, true, false}, []bool{firstSight("a"), firstSight("b"), firstSight("a")})
}

func TestLoadOrComputeThatCanFail(t *testing.T) {
	_, err := fetchOnce("a", func(string) (string, error) { return "", assert.AnError })
	assert.Same(t, assert.AnError, err)
	var runs atomic.Int32
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			page, err := fetchOnce("a", func(string) (string, error) { return fmt.Sprint("run ", runs.Add(1)), nil })
			assert.NoError(t, err)
			assert.Equal(t, "run 1", page)
		})
	}
	wg.Wait()
}

func TestFindingAConflict(t *testing.T) {
	var file bytes.Buffer
	require.NoError(t, profileConflicts(&file, func() {
		for range 500 {
			var v tmds.Var[bool]
			tmds.Do(func(tx tmds.Tx) {
				if !v.In(tx).Load() {
					v.Store(true)
				}
			})
		}
	}))
	unzipped, err := gzip.NewReader(&file)
	require.NoError(t, err)
	samples, err := io.ReadAll(unzipped)
	require.NoError(t, err)
	assert.Contains(t, string(samples), "TestFindingAConflict")
}

package tmds_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func TestResultIsThatOfTheAttemptThatCommitted(t *testing.T) {
	var v tmds.Var[int]
	n, err := tmds.Result(func(tx tmds.Tx) (int, error) {
		n := v.In(tx).Update(increment)
		if n == 1 {
			elsewhere(func() { v.Store(10) })
		}
		return n, nil
	})
	require.NoError(t, err)
	assert.Equal(t, 11, n)

	n, err = tmds.Result(func(tx tmds.Tx) (int, error) { return v.In(tx).Update(increment), errRefused })
	assert.Same(t, errRefused, err)
	assert.Zero(t, n)

	ctx, cancel := context.WithCancel(t.Context())
	n, err = tmds.ResultContext(ctx, func(tx tmds.Tx) (int, error) {
		cancel()
		return v.In(tx).Update(increment), nil
	})
	assert.Equal(t, context.Canceled, err)
	assert.Equal(t, []int{0, 11}, []int{n, v.Load()})
	assertMisuse(t, "nil Context", func() { _, _ = tmds.ResultContext[int](nil, nil) }) //nolint:staticcheck // the misuse
}

func TestDoAndResultAllocateNothing(t *testing.T) {
	if raceEnabled {
		t.Skip("sync.Pool drops items at random")
	}
	var v tmds.Var[int]
	var c tmds.Counter
	ctx := t.Context()
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		n := 1
		tmds.Do(func(tx tmds.Tx) { v.In(tx).Store(n); c.In(tx).Add(n) })
		n, _ = tmds.Result(func(tx tmds.Tx) (int, error) { return v.In(tx).Load() + n, nil })
		n, _ = tmds.ResultContext(ctx, func(tx tmds.Tx) (int, error) { return c.In(tx).Load() + n, nil })
		c.Add(n)
	}))
}

func TestRetryUntil(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ready tmds.Var[bool]
		// waits returns how long body took, and how often it ran.
		waits := func(body func(tx tmds.Tx, began time.Time)) (result [2]int) {
			began, goroutines := time.Now(), runtime.NumGoroutine()
			tmds.Do(func(tx tmds.Tx) {
				result[1]++
				body(tx, began)
			})
			result[0] = int(time.Since(began) / time.Second)
			assert.LessOrEqual(t, runtime.NumGoroutine(), goroutines+1)
			return result
		}
		until := func(t time.Time) func(tmds.Tx) error {
			return func(tx tmds.Tx) error { tx.RetryUntil(t); return nil }
		}
		assert.Equal(t, [2]int{0, 1}, waits(func(tx tmds.Tx, now time.Time) { tx.RetryUntil(now); tx.RetryUntil(time.Time{}) }))
		assert.Equal(t, [2]int{5, 2}, waits(func(tx tmds.Tx, now time.Time) { tx.RetryUntil(now.Add(5 * time.Second)) }))
		assert.Equal(t, [2]int{2, 2}, waits(func(tx tmds.Tx, now time.Time) {
			assert.NoError(t, tx.OrElse(until(now.Add(3*time.Second)), until(now.Add(2*time.Second)), until(now.AddDate(1000, 0, 0))))
		}))

		time.AfterFunc(time.Second, func() { ready.Store(true) })
		time.AfterFunc(time.Minute, func() { ready.Store(false) })
		assert.Equal(t, [2]int{60, 3}, waits(func(tx tmds.Tx, now time.Time) {
			if ready.In(tx).Load() {
				tx.Retry() // the earlier attempt's deadline has gone with it
			}
			tx.RetryUntil(now.Add(10 * time.Second))
		}))

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		assert.Equal(t, context.DeadlineExceeded, tmds.AtomicallyContext(ctx, until(time.Now().Add(time.Hour))))
		assertMisuse(t, "Retry reached the top", func() { _ = tmds.Snapshot(until(time.Now().Add(time.Hour))) })
	})
}

func TestCounter(t *testing.T) {
	var c tmds.Counter
	runs := 0
	tmds.Do(func(tx tmds.Tx) {
		runs++
		c.In(tx).Add(1)
		elsewhere(func() { c.Add(10) })
		assert.Error(t, tx.Nested(func(tx tmds.Tx) error { c.In(tx).Add(100); return errRefused }))
	})
	assert.Equal(t, []int{1, 11}, []int{runs, c.Load()})

	tx, end := hold(t, tmds.Snapshot)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 1000 {
				c.Add(3)
				tmds.Do(func(tx tmds.Tx) { c.In(tx).Add(-2) })
			}
		})
	}
	wg.Wait()
	assert.Equal(t, []int{11, 8011}, []int{c.In(tx).Load(), c.Load()})
	assertMisuse(t, "write in a Snapshot", func() { c.In(tx).Add(1) })
	end()
	assertMisuse(t, "outside the transaction", func() { c.In(tx) })
	assertMisuse(t, "outside the transaction", func() { tmds.TxCounter{}.Load() })
}

// The setting is read at start-up, so the test runs itself.
func TestDebugRerun(t *testing.T) {
	const child = "TMDS_TEST_CHILD"
	if os.Getenv(child) != "" {
		printRuns(t)
		return
	}
	for setting, want := range map[string]string{
		"":      "runs [1 1 1 1 1 1 1 1] hooks [1 0] values [4 2]",
		"rerun": "runs [2 2 2 2 2 2 1 1] hooks [1 1] values [4 2]",
		"rerum": `TMDS_DEBUG="rerum" is ignored`,
	} {
		cmd := exec.Command(os.Args[0], "-test.run=^TestDebugRerun$")
		cmd.Env = append(os.Environ(), child+"=1", "TMDS_DEBUG="+setting)
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState == nil {
			t.Skip("cannot start a process:", err) // under an emulator
		}
		require.NoError(t, err, "%s", out)
		assert.Contains(t, string(out), want)
	}
}

func printRuns(t *testing.T) {
	var v tmds.Var[int]
	var m hashmap.Map[int, int]
	var runs [8]int
	var hooks [2]int
	tmds.Do(func(tx tmds.Tx) {
		runs[0]++
		v.In(tx).Update(func(n int) int { runs[1]++; return n + 1 })
		tx.OnCommit(func() { hooks[0]++ })
		tx.OnAbort(func() { hooks[1]++ })
	})
	assert.Same(t, errRefused, tmds.Atomically(func(tmds.Tx) error { runs[2]++; return errRefused }))
	_, _ = tmds.Result(func(tx tmds.Tx) (int, error) { runs[3]++; return v.In(tx).Update(increment), nil })
	v.Update(func(n int) int { runs[4]++; return n + 1 })
	stored, _ := m.Compute(0, func(n int, _ bool) (int, bool) { runs[5]++; return n + 2, true })
	commit(t, tmds.Snapshot, func(tmds.Tx) { runs[6]++ })
	commit(t, tmds.Irrevocably, func(tx tmds.Tx) { runs[7]++; v.In(tx).Update(increment) })
	fmt.Println("runs", runs, "hooks", hooks, "values", []int{v.Load(), stored})
}

package main

import (
	"context"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func soak(roles []role, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(args, roles, &out, &errs)
	return status, out.String(), errs.String()
}

func TestShortSoakPasses(t *testing.T) {
	status, stdout, stderr := soak(roles, "-duration", "100ms", "-goroutines", "53")
	require.Zero(t, status, stderr)
	assert.Regexp(t, `(?m)^counter +1 +53 `, stdout)
	assert.Regexp(t, `(?m)^counter +16 +19 `, stdout)
	assert.Regexp(t, `(?m)^longest gap without progress: \d`, stdout)
	assert.True(t, strings.HasSuffix(stdout, "\nok\n"), stdout)
}

func TestFaultsAreReported(t *testing.T) {
	var (
		round context.Context
		hoard [][]byte
	)
	for _, tc := range []struct {
		name, want string
		fault      func(*worker, context.Context)
	}{
		{"lost account", "found 95 accounts", func(w *worker, _ context.Context) { w.hashmap.Delete(0) }},
		{"lost money", "a sum of 7,", func(w *worker, _ context.Context) { w.reserve.Store(7) }},
		{"lost fee", "a sum of 9", func(w *worker, _ context.Context) { w.fees.Add(-1 - w.fees.Load()) }},
		{"lost increment", "increments", func(w *worker, _ context.Context) { w.counted++ }},
		{"stray key", "more keys", func(w *worker, _ context.Context) { w.btree.Store(1, 1) }},
		{"stray message", "checksum", func(w *worker, _ context.Context) { w.lanes[0].TryPushBack(message{1, 1}) }},
		{"panic", "panic: boom", func(*worker, context.Context) { panic("boom") }},
		{"growing heap", "heap at rest has grown", func(_ *worker, ctx context.Context) {
			if ctx != round {
				round, hoard = ctx, append(hoard, make([]byte, 2*heapSlack))
			}
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			faulty := role{"faulty", func(w *worker, ctx context.Context) error { tc.fault(w, ctx); return nil }}
			status, _, stderr := soak([]role{faulty}, "-duration", "1ms", "-goroutines", "1")
			assert.Equal(t, 1, status)
			assert.Contains(t, stderr, tc.want)
		})
	}
}

func TestHangIsReportedWithStacks(t *testing.T) {
	idle := runtime.NumGoroutine()
	stuck := role{"stuck", func(_ *worker, ctx context.Context) error { <-ctx.Done(); return ctx.Err() }}
	status, _, stderr := soak([]role{stuck}, "-goroutines", "1", "-stall", "20ms")
	assert.Equal(t, 1, status)
	assert.Contains(t, stderr, "worker 0 (stuck) has made no progress")
	assert.Contains(t, stderr, "goroutine profile")
	require.NoError(t, awaitGoroutines(idle, time.Minute))
}

func TestLeakedGoroutineIsReported(t *testing.T) {
	assert.ErrorContains(t, awaitGoroutines(0, time.Millisecond), "TestLeakedGoroutineIsReported")
}

func TestBadArguments(t *testing.T) {
	for args, want := range map[string]string{
		"-duration 0":        "must be positive",
		"-stall -1s":         "must be positive",
		"-goroutines 3":      "one for each role",
		"-goroutines 100001": "to 100000",
		"20m":                "unexpected argument",
		"-minutes 20":        "not defined",
	} {
		status, _, stderr := soak(roles, strings.Fields(args)...)
		assert.Equal(t, 2, status, args)
		assert.Contains(t, stderr, want, args)
	}
}

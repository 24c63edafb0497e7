package core

import (
	"context"
	"runtime/pprof"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A visit is a claim's stay in a turnstile, in seconds.
type visit struct{ lease, stay, patience time.Duration }

// gaveUp is the time of entry of a visit that ran out of patience.
const gaveUp = -1

// entries lines the visits up, and returns the second at which each got its turn.
func entries(t *testing.T, line *turnstile, visits ...visit) []int {
	at := make([]int, len(visits))
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var wg sync.WaitGroup
		for i, v := range visits {
			wg.Go(func() {
				ctx := t.Context()
				if v.patience != 0 {
					var cancel func()
					ctx, cancel = context.WithTimeout(ctx, v.patience*time.Second)
					defer cancel()
				}
				c := newClaim(currentGoroutine(), v.lease*time.Second)
				if at[i] = gaveUp; !line.enter(ctx, c) {
					return
				}
				at[i] = int(time.Since(began) / time.Second)
				time.Sleep(v.stay * time.Second)
				if line == &tokenLine {
					assert.Equal(t, !c.expired.Load(), currentMode.Load().holder() == c, "visit %d", i)
				}
				c.leave()
			})
			synctest.Wait()
		}
		wg.Wait()
	})
	return at
}

func TestTurnstile(t *testing.T) {
	for _, tc := range []struct {
		name   string
		visits []visit
		want   []int
	}{
		{"in order", []visit{{stay: 5}, {stay: 3}, {stay: 1}, {}}, []int{0, 5, 8, 9}},
		{"a lease runs from its own turn", []visit{{stay: 9}, {lease: 4, stay: 3}, {}}, []int{0, 9, 12}},
		{"leases run out", []visit{{lease: 2, stay: 50}, {lease: 3, stay: 60}, {}}, []int{0, 2, 5}},
		{"a late leaver ends no other turn", []visit{{lease: 2, stay: 4}, {stay: 10}, {}}, []int{0, 2, 12}},
		{"the middle gives up", []visit{{stay: 9}, {patience: 2}, {patience: 1}, {patience: 3}, {}}, []int{0, gaveUp, gaveUp, gaveUp, 9}},
		{"a quitter's lease is not inherited", []visit{{stay: 9}, {lease: 1, patience: 2}, {}}, []int{0, gaveUp, 9}},
		{"the last gives up", []visit{{stay: 9}, {patience: 2}}, []int{0, gaveUp}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			for _, line := range []*turnstile{new(turnstile), &tokenLine} {
				assert.Equal(t, tc.want, entries(t, line, tc.visits...))
				assert.Equal(t, []int{0}, entries(t, line, visit{}), "the line is clear")
				assert.Nil(t, line.last.Load())
				assert.Nil(t, currentMode.Load())
			}
		})
	}
}

func TestCommitGivesUpAfterSeveralHolders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v, before := new(Var[int]), ReadStats()
		next := func() *claim {
			c := newClaim(goroutine{bubble: currentGoroutine().bubble}, 0)
			c.everything.Store(true)
			changeMode(func(m *mode) { m.token = c })
			return c
		}
		holder := next()
		wait := start(func() { Run(func(tx Tx) { v.Store(tx, 1) }) })
		for range tokenWaits { // each hands over with no gap
			synctest.Wait()
			require.False(t, isLocked(&v.cell), "a writer waits with nothing locked")
			require.Equal(t, before.AbortsHeldBack, ReadStats().AbortsHeldBack)
			last := holder
			holder = next()
			last.ended.fire()
		}
		synctest.Wait()
		assert.Equal(t, before.AbortsHeldBack+1, ReadStats().AbortsHeldBack)
		holder.dropToken()
		holder.ended.fire()
		wait()
		assert.Equal(t, 1, Read(v))
	})
}

// A writer locks before it finds the token. That must not fail the holder's commit.
func TestHoldersCommitIgnoresAPassingLock(t *testing.T) {
	var v, read Var[int]
	atNextReading(t, func() { read.cell.lock() })
	assert.NoError(t, Irrevocably(func(tx Tx) error {
		v.Store(tx, read.Load(tx)+1)
		return nil
	}))
	read.cell.release()
	assert.Equal(t, 1, Read(&v))
}

func TestBackoffOnlyNeverEscalates(t *testing.T) {
	Ablate.BackoffOnly = true
	defer func() { Ablate.BackoffOnly = false }()
	var v Var[int]
	before := ReadStats()
	Run(func(tx Tx) {
		if n := v.Load(tx); n < 2*tokenScore {
			Swap(&v, n+1)
		}
	})
	after := ReadStats()
	assert.Equal(t, before.Backoffs+2*tokenScore, after.Backoffs)
	assert.Equal(t, before.Queued+before.Tokens, after.Queued+after.Tokens)
}

func TestCurrentGoroutine(t *testing.T) {
	me := currentGoroutine()
	assert.Zero(t, me.bubble)
	pprof.Do(t.Context(), pprof.Labels("goroutine 1", "plain"), func(context.Context) { assert.Equal(t, me, currentGoroutine()) })
	start(func() { assert.NotEqual(t, me.id, currentGoroutine().id) })()

	var bubbles [2]uint64
	for i := range bubbles {
		synctest.Test(t, func(t *testing.T) {
			bubbles[i] = currentGoroutine().bubble
			assert.NotZero(t, bubbles[i])
			start(func() { assert.Equal(t, bubbles[i], currentGoroutine().bubble) })()
		})
	}
	assert.NotEqual(t, bubbles[0], bubbles[1])
}

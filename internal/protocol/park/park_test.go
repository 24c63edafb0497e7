package park

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func newTurn(lease time.Duration) *Turn {
	turn := new(Turn)
	turn.Init(lease)
	return turn
}

func TestEachLeaseRunsFromItsOwnTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var turns [4]*Turn
		var ahead *Turn
		var wg sync.WaitGroup
		began := time.Now()
		for i := range turns {
			turns[i] = newTurn(time.Second)
			follows := ahead
			wg.Go(func() {
				assert.True(t, turns[i].Follow(nil, follows))
				assert.Equal(t, time.Duration(i)*time.Second, time.Since(began))
			})
			ahead = turns[i]
		}
		wg.Wait()
		assert.True(t, turns[2].Expired())
		assert.False(t, turns[3].Over(), "nobody has waited for it")
	})
}

func TestAbandonedTurnLeadsToTheOneAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, quitter, last := newTurn(0), newTurn(0), newTurn(0)
		first.Follow(nil, nil)
		time.AfterFunc(time.Minute, first.End)
		go func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			assert.False(t, quitter.Follow(ctx, first))
			quitter.End()
		}()
		began := time.Now()
		assert.True(t, last.Follow(nil, quitter))
		assert.Equal(t, time.Minute, time.Since(began))
	})
}

func TestWaitForAnotherBubbleStopsTheClock(t *testing.T) {
	var e Event
	e.Init()
	go func() {
		Poll(nil, func() bool { return e.sleepers() == 2 }, 0)
		e.Fire()
	}()
	synctest.Test(t, func(t *testing.T) {
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		assert.False(t, e.Wait(ended, 0))

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		began := time.Now()
		assert.True(t, e.Wait(ctx, 0))
		assert.Zero(t, time.Since(began))
	})
}

func (e *Event) sleepers() (n int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for w := e.first; w != nil; w = w.next {
		n++
	}
	return n
}

// Waiters are reused, so one that gave up must neither stay in the list nor keep a ring.
func TestWaitersGiveUpAnywhereInTheLine(t *testing.T) {
	const n = 3 * herd
	for range 20 {
		var e Event
		e.Init()
		results, cancels := make([]chan bool, n), make([]context.CancelFunc, n)
		for i := range n {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			results[i], cancels[i] = make(chan bool), cancel
			go func() { results[i] <- e.Wait(ctx, time.Hour) }()
			Poll(nil, func() bool { return e.sleepers() == i+1 }, 0)
		}
		quitters := []int{0, n - 1, n / 2, n/2 + 1, 1}
		for _, i := range quitters {
			cancels[i]()
			assert.False(t, <-results[i])
		}
		assert.Equal(t, n-len(quitters), e.sleepers())
		e.Fire()
		for i := range n {
			if !slices.Contains(quitters, i) {
				assert.True(t, <-results[i])
			}
		}
	}
}

func TestBriefTurnThatOverrunsStillExpires(t *testing.T) {
	turn := newTurn(time.Millisecond)
	turn.ExpectBrief(time.Now())
	assert.True(t, turn.Outlast(nil))
	assert.True(t, turn.Expired())

	synctest.Test(t, func(t *testing.T) { // where the clock stands still during a spin
		turn, began := newTurn(time.Second), time.Now()
		turn.ExpectBrief(began)
		assert.True(t, turn.Outlast(nil))
		assert.Equal(t, time.Second, time.Since(began))
	})
}

func TestGoroutinesAndBubblesAreToldApart(t *testing.T) {
	mine, other := Goroutine(), make(chan uint64)
	go func() { other <- Goroutine() }()
	assert.NotEqual(t, mine, <-other)
	assert.Equal(t, mine, Goroutine())

	bubbles := map[uint64]bool{bubble(): true}
	for range 2 {
		synctest.Test(t, func(*testing.T) { bubbles[bubble()] = true })
	}
	assert.Len(t, bubbles, 3)
	assert.Contains(t, bubbles, uint64(0))
}

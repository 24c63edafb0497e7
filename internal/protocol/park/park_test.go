package park

import (
	"context"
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
		for waited := false; !waited; time.Sleep(time.Millisecond) {
			e.mu.Lock()
			waited = len(e.wakes) == 2
			e.mu.Unlock()
		}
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

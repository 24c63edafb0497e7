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

func newLease(term time.Duration) *Lease {
	lease := new(Lease)
	lease.Init(term)
	return lease
}

func TestEachTermRunsFromItsOwnStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var leases [4]*Lease
		var ahead *Lease
		var wg sync.WaitGroup
		began := time.Now()
		for i := range leases {
			leases[i] = newLease(time.Second)
			follows := ahead
			wg.Go(func() {
				assert.True(t, leases[i].Follow(nil, follows))
				assert.Equal(t, time.Duration(i)*time.Second, time.Since(began))
			})
			ahead = leases[i]
		}
		wg.Wait()
		assert.True(t, leases[2].Expired())
		assert.False(t, leases[3].Over(), "nobody has waited for it")
	})
}

func TestAbandonedLeaseLeadsToTheOneAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, quitter, last := newLease(0), newLease(0), newLease(0)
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

func TestBriefLeaseThatOverrunsStillExpires(t *testing.T) {
	lease := newLease(time.Millisecond)
	lease.ExpectBrief(time.Now())
	assert.True(t, lease.Await(nil))
	assert.True(t, lease.Expired())

	synctest.Test(t, func(t *testing.T) { // where the clock stands still during a spin
		lease, began := newLease(time.Second), time.Now()
		lease.ExpectBrief(began)
		assert.True(t, lease.Await(nil))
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

package deque

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A resource is what waiters compete for: an element of an empty deque, or a place in a full one.
type resource struct {
	acquire    func(context.Context, style) error
	tryAcquire func() bool
	release    func(style)
}

func resources(t *testing.T, s side) map[string]resource {
	of := func(elements bool, d *Deque[int]) resource {
		take := func(ctx context.Context, st style) error { _, err := st.take(ctx, d, s); return err }
		put := func(ctx context.Context, st style) error { return st.put(ctx, d, s, 1) }
		if elements {
			return resource{take, func() bool { _, ok := popAt(d, s.other()); return ok },
				func(st style) { assert.NoError(t, put(t.Context(), st)) }}
		}
		return resource{put, func() bool { return tryPushAt(d, s.other(), 1) },
			func(st style) { assert.NoError(t, take(t.Context(), st)) }}
	}
	return map[string]resource{"element": of(true, New[int]()), "place": of(false, filled(1, 1)), "place of many": of(false, filled(200, 200))}
}

// The user of a pool of one returns it and asks again at once.
func TestWaiterIsOvertakenOnlyAFewTimes(t *testing.T) {
	const fewTurns, turnsWithoutTime = 3, 20
	inBubbles(t, func(t *testing.T, waiter style, s side) {
		for _, holds := range []time.Duration{0, time.Millisecond} {
			for greedy := range len(styles) + 1 {
				for name, r := range resources(t, s) {
					user := styles[greedy%len(styles)]
					var served atomic.Bool
					go func() {
						assert.NoError(t, r.acquire(t.Context(), waiter))
						served.Store(true)
						r.release(waiter)
					}()
					turns := 0
					for synctest.Wait(); !served.Load(); synctest.Wait() {
						time.Sleep(holds)
						if r.release(user); greedy < len(styles) {
							require.NoError(t, r.acquire(t.Context(), user))
						} else {
							r.tryAcquire()
						}
						turns++
						require.LessOrEqual(t, turns, turnsWithoutTime, name)
					}
					if holds != 0 {
						require.LessOrEqual(t, turns, fewTurns, name)
					}
				}
			}
		}
	})
}

func TestWaitersAreServedInTheOrderTheyCame(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		for name, r := range resources(t, s) {
			const waiters = 12
			served := make(chan int, waiters)
			for i := range waiters {
				go func() {
					assert.NoError(t, r.acquire(t.Context(), styles[i/2%2]))
					served <- i
				}()
				synctest.Wait()
			}
			for i := range waiters {
				r.release(st)
				synctest.Wait()
				require.Len(t, served, 1, name)
				require.Equal(t, i, <-served, name)
			}
		}
	})
}

func TestSleepingCallIsServedBeforeThePushReturns(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		d := filled(1, 1)
		d.PopFront()
		go func() {
			v, err := d.TakeBack(t.Context())
			assert.Equal(t, []any{7, nil}, []any{v, err})
		}()
		synctest.Wait()
		require.NoError(t, st.put(t.Context(), d, s, 7))
		require.Zero(t, d.Len())

		d.PushBack(1)
		go d.PushFront(2)
		synctest.Wait()
		_, err := st.take(t.Context(), d, s)
		require.NoError(t, err)
		require.Equal(t, []int{2}, d.slice())
	})
}

func TestCancelledSleeperIsNotServed(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		for name, r := range resources(t, s) {
			ctx, cancel := context.WithCancel(t.Context())
			go func() { assert.ErrorIs(t, r.acquire(ctx, st), context.Canceled) }()
			synctest.Wait()
			cancel()
			r.release(styles[0])
			synctest.Wait()
			require.True(t, r.tryAcquire(), name)
		}
	})
}

// starve leaves a transaction first in line at d, with the right to go first. After each take, it calls then.
func starve(t *testing.T, d *Deque[int], then func()) {
	var poke tmds.Var[int]
	go func() {
		_ = tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
			poke.In(tx).Load()
			d.In(tx).TakeFront()
			then()
			return nil
		})
	}()
	time.Sleep(time.Second)
	poke.Store(1)
	synctest.Wait()
}

// A newcomer that gives way must not be told that the deque is empty when it is not.
func TestGivingWayIsNotARetry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d Deque[int]
		starve(t, &d, func() { time.Sleep(time.Microsecond) })
		tmds.Do(func(tx tmds.Tx) { d.In(tx).PushBack(1); d.In(tx).PushBack(2) })
		var got int
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			return tx.OrElse(
				func(tx tmds.Tx) error { got = d.In(tx).TakeFront(); return nil },
				func(tmds.Tx) error { return errUndo })
		}))
		require.Equal(t, 2, got)
	})
}

func TestSlowWaiterGetsLongerTurnsUntilItWins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const work = 20 * time.Millisecond
		var d Deque[int]
		starve(t, &d, func() { time.Sleep(work) })
		for turns := 0; ; turns++ {
			require.Less(t, turns, 8)
			d.PushBack(1)
			if _, ok := d.PopFront(); !ok {
				break
			}
			time.Sleep(2 * work)
		}
	})
}

func TestBlockedWaiterHoldsNobodyUpForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d Deque[int]
		unblock := make(chan struct{})
		defer close(unblock)
		starve(t, &d, func() { <-unblock })
		d.PushBack(1)
		began := time.Now()
		v, _ := d.PopFront()
		require.Equal(t, 1, v)
		require.Less(t, time.Since(began), 5*time.Millisecond)
	})
}

func TestContextEndsGivingWay(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		var d Deque[int]
		unblock := make(chan struct{})
		defer close(unblock)
		starve(t, &d, func() { <-unblock })
		d.PushBack(1)
		ctx, cancel := context.WithTimeout(t.Context(), time.Microsecond)
		defer cancel()
		began := time.Now()
		v, err := st.take(ctx, &d, s)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		require.Equal(t, time.Microsecond, time.Since(began))
		require.Equal(t, 1, d.Len(), "took %d", v)
	})
}

// Real threads and a real clock: turns, reservations, hand-offs and cancellations all at once.
func TestPoolUnderLoadLosesNothing(t *testing.T) {
	tiny.use(t)
	for _, items := range []int{1, 6} {
		d := filled(items, items)
		var users sync.WaitGroup
		for g := range 12 {
			users.Go(func() {
				st, s := styles[g%2], side(g/2%2)
				for i := range scaled(2000) {
					ctx, cancel := context.WithCancel(t.Context())
					if i%8 == 0 {
						go cancel()
					}
					if v, err := st.take(ctx, d, s); err == nil {
						runtime.Gosched()
						assert.NoError(t, st.put(t.Context(), d, side(i%2), v))
					}
					cancel()
				}
			})
		}
		users.Wait()
		require.ElementsMatch(t, filled(0, items).slice(), d.slice())
		require.NoError(t, d.check())
	}
}

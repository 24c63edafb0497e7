package core

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

type positive struct{ *Var[int] }

func (p positive) Ready(tx Tx) bool { return p.Load(tx) > 0 }

func countWatches() (n int) {
	for i := range lots {
		l := &lots[i]
		l.mu.Lock()
		for _, w := range l.watchers {
			for ; w != nil; w = w.next {
				n++
			}
		}
		l.mu.Unlock()
	}
	return n
}

func TestWaitersLeaveNothingBehind(t *testing.T) {
	for _, want := range []error{nil, context.Canceled} {
		synctest.Test(t, func(t *testing.T) {
			const waiters, each = 50, 100
			var item Var[int]
			var q Queue
			others := make([]Var[int], waiters*each)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			for w := range waiters {
				go func() {
					assert.Equal(t, want, RunContext(ctx, func(tx Tx) {
						for i := range each {
							others[w*each+i].Load(tx)
						}
						Await(tx, &q, positive{&item})
					}))
				}()
			}
			synctest.Wait()
			assert.Equal(t, len(others)+1, countWatches(), "only the leader watches the condition")

			if want == nil {
				Swap(&item, 1)
			} else {
				cancel()
			}
			synctest.Wait()
			assert.Zero(t, countWatches())
			assert.Nil(t, q.first)
			assert.Nil(t, q.last)
			for i := range lots {
				assert.False(t, lots[i].crowded, "a map that grew was kept")
			}
		})
	}
}

// A sleeper may arrive while a commit that will replace its version holds the cell.
func TestWatchOnALockedCell(t *testing.T) {
	c := new(cell)
	s := &sleeper{bell: make(chan struct{}, 1)}
	defer s.unwatch()

	c.lock()
	assert.True(t, s.watch([]Witness{{c, 0}}))
	c.release()
	assert.Empty(t, s.bell, "a failed commit wakes nobody")

	c.lock()
	c.publish(1 << flagBits)
	assert.Len(t, s.bell, 1)
	assert.True(t, s.changed.Load())
	assert.False(t, s.watch([]Witness{{c, 0}}))
}

// A commit alerts watchers after it has unlocked, by when there may be newer ones.
func TestLateAlertSparesNewerWatchers(t *testing.T) {
	c := new(cell)
	c.word.Store(1 << flagBits)
	s := &sleeper{bell: make(chan struct{}, 1)}
	defer s.unwatch()
	assert.True(t, s.watch([]Witness{{c, 1 << flagBits}}))
	c.alertWatchers(0)
	assert.Empty(t, s.bell)
}

package core

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

type positive struct{ *Var[int] }

func (p positive) Ready(tx Tx) bool { return Load[int](tx, &p.cell) > 0 }

func countWatches() (n int) {
	for i := range lots {
		l := &lots[i]
		l.mu.Lock()
		for _, ws := range l.watchers {
			for w := ws.anything; w != nil; w = w.next {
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
							Load[int](tx, &others[w*each+i].cell)
						}
						Await(tx, &q, positive{&item})
					}))
				}()
			}
			synctest.Wait()
			assert.Equal(t, len(others)+1, countWatches(), "only the leader watches the condition")

			if want == nil {
				set(&item, 1)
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
	c := new(Cell)
	s := &sleeper{bell: make(chan struct{}, 1)}
	defer s.unwatch()

	c.lock()
	assert.True(t, s.watch([]read{{Witness: Witness{c, 0}}}))
	c.release()
	assert.Empty(t, s.bell, "a failed commit wakes nobody")

	c.lock()
	c.Publish(1<<lockBits, Anything)
	assert.Len(t, s.bell, 1)
	assert.True(t, s.changed.Load())
	assert.False(t, s.watch([]read{{Witness: Witness{c, 0}}}))
}

// A commit alerts watchers after it has unlocked, by when there may be newer ones.
func TestLateAlertSparesNewerWatchers(t *testing.T) {
	c := new(Cell)
	c.word.Store(1 << lockBits)
	s := &sleeper{bell: make(chan struct{}, 1)}
	defer s.unwatch()
	assert.True(t, s.watch([]read{{Witness: c.Glance()}}))
	c.alertWatchers(1<<lockBits, Anything)
	assert.Empty(t, s.bell)
}

func TestSleepersWakeByTopic(t *testing.T) {
	for _, test := range []struct {
		written []Topic
		woken   []Topic
	}{
		{[]Topic{1}, []Topic{Anything, 1}},
		{[]Topic{9}, []Topic{Anything}},
		{[]Topic{3, 9, 1}, []Topic{Anything, 1, 3}},
		{[]Topic{1, Anything}, []Topic{Anything, 1, 2, 3}},
	} {
		c := new(Cell)
		var sleepers [4]sleeper
		for topic := range sleepers {
			sleepers[topic].bell = make(chan struct{}, 1)
			sleepers[topic].watch([]read{{c.Glance(), Topic(topic)}})
		}
		Run(func(tx Tx) { tx.RetireFor(c, 8) }) // which must leave the flag up for the others
		Run(func(tx Tx) {
			for _, topic := range test.written {
				tx.RetireFor(c, topic)
			}
		})
		var woken []Topic
		for topic := range sleepers {
			if sleepers[topic].unwatch(); sleepers[topic].changed.Load() {
				woken = append(woken, Topic(topic))
			}
		}
		assert.Equal(t, test.woken, woken)
		assert.Zero(t, c.aux.Load()&hints)
	}
}

func TestTopicsOfOneCellReuseTheirRoom(t *testing.T) {
	c := new(Cell)
	Run(func(tx Tx) {
		tx.RetireFor(c, 1)
		tx.RetireFor(c, 2)
		assert.Zero(t, testing.AllocsPerRun(1000, func() {
			_ = tx.Nested(func(tx Tx) error {
				tx.RetireFor(c, 2)
				tx.RetireFor(c, 3)
				return context.Canceled
			})
		}))
		assert.Equal(t, []otherTopic{{topic: 2}}, tx.d.writes.topics)
	})
}

package engine_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// A stock is something to wait for, with a count of the bodies that came for it.
type stock struct {
	items engine.Var[int]
	queue engine.Queue
	runs  atomic.Int64
}

func (s *stock) Ready(tx engine.Tx) bool { return s.items.Load(tx) > 0 }

func (s *stock) put(n int) { engine.Run(func(tx engine.Tx) { *s.items.Modify(tx) += n }) }

func (s *stock) take(tx engine.Tx) {
	s.runs.Add(1)
	s.queue.Await(tx, s)
	*s.items.Modify(tx)--
}

// asleep starts body as a transaction, and returns once that has ended or gone to
// sleep. The flag is set when it commits.
func asleep(ctx context.Context, body func(engine.Tx)) *atomic.Bool {
	var committed atomic.Bool
	go func() { committed.Store(engine.RunContext(ctx, body) == nil) }()
	synctest.Wait()
	return &committed
}

// settled returns the flags' values once all goroutines are asleep.
func settled(flags ...*atomic.Bool) (values []bool) {
	synctest.Wait()
	for _, f := range flags {
		values = append(values, f.Load())
	}
	return values
}

func TestQueueWakesOneWaiterAnItemInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s stock
		takers := make([]*atomic.Bool, 1000)
		for i := range takers {
			takers[i] = asleep(t.Context(), s.take)
		}
		s.runs.Store(0)
		s.put(1)
		assert.Equal(t, []bool{true, false}, settled(takers[:2]...))
		s.put(2)
		assert.Equal(t, []bool{true, true, true, false}, settled(takers[:4]...))
		s.put(len(takers) - 3)
		assert.NotContains(t, settled(takers...), false)
		assert.Equal(t, int64(len(takers)), s.runs.Load())
	})
}

func TestQueueSurvivesCancellationAtEachPlace(t *testing.T) {
	for cancelled := range 3 {
		synctest.Test(t, func(t *testing.T) {
			var s stock
			ctx, cancel := context.WithCancel(t.Context())
			contexts, want := []context.Context{t.Context(), t.Context(), t.Context()}, []bool{true, true, true}
			contexts[cancelled], want[cancelled] = ctx, false
			var takers []*atomic.Bool
			for _, ctx := range contexts {
				takers = append(takers, asleep(ctx, s.take))
			}
			cancel()
			s.put(3) // perhaps before the cancelled one has noticed
			assert.Equal(t, want, settled(takers...))
			assert.Equal(t, 1, s.items.Load(direct))
		})
	}
}

func TestLeaderThatLeavesTheItemPassesTheLeadOn(t *testing.T) {
	var never engine.Var[bool]
	for name, leave := range map[string]func(engine.Tx){
		"panics": func(engine.Tx) { panic("boom") },
		"waits for something else": func(tx engine.Tx) {
			never.Load(tx)
			tmds.Tx(tx).Retry()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var s stock
				go func() {
					defer func() { _ = recover() }()
					_ = engine.RunContext(t.Context(), func(tx engine.Tx) {
						s.take(tx)
						leave(tx)
					})
				}()
				synctest.Wait()
				second := asleep(t.Context(), s.take)
				s.put(1)
				assert.Equal(t, []bool{true}, settled(second))
			})
		})
	}
}

func either(a, b func(engine.Tx)) func(engine.Tx) {
	return func(tx engine.Tx) {
		_ = tmds.Tx(tx).OrElse(func(tmds.Tx) error { a(tx); return nil }, func(tmds.Tx) error { b(tx); return nil })
	}
}

func TestWaiterInTwoQueues(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a, b stock
		both := asleep(t.Context(), either(a.take, b.take))
		twice := asleep(t.Context(), either(a.take, a.take))
		last := asleep(t.Context(), a.take)
		b.put(1)
		assert.Equal(t, []bool{true, false, false}, settled(both, twice, last))
		a.put(2)
		assert.Equal(t, []bool{true, true, true}, settled(both, twice, last))
	})
}

// Each of these waits for something other than the queue's condition becoming true,
// so it cannot leave the watching to the leader.
func TestWaiterWithItsOwnInterestInTheCondition(t *testing.T) {
	for name, body := range map[string]func(*stock) func(engine.Tx){
		"read it first": func(s *stock) func(engine.Tx) {
			return func(tx engine.Tx) {
				if s.items.Load(tx) == 0 {
					s.take(tx)
				}
			}
		},
		"reads it in a later branch": func(s *stock) func(engine.Tx) {
			return either(s.take, func(tx engine.Tx) {
				if s.items.Load(tx) == 0 {
					tmds.Tx(tx).Retry()
				}
			})
		},
		"wrote it first": func(s *stock) func(engine.Tx) {
			return func(tx engine.Tx) {
				p := s.items.Modify(tx)
				*p = -*p
				s.take(tx)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var s stock
				leader, follower := asleep(t.Context(), s.take), asleep(t.Context(), body(&s))
				assert.Equal(t, []bool{false, false}, settled(leader, follower))
				specstm.Write(&s.items, -1)
				assert.Equal(t, []bool{false, true}, settled(leader, follower))
			})
		})
	}
}

// OnAbort hooks run after the attempt's last validation and before its sleep.
func TestQueueMissesNoWriteOnItsWayToSleep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s stock
		var closed engine.Var[int]
		for _, v := range []*engine.Var[int]{&s.items, &closed} {
			assert.Equal(t, []bool{true}, settled(asleep(t.Context(), func(tx engine.Tx) {
				tmds.Tx(tx).OnAbort(func() { specstm.Write(v, 1) })
				if closed.Load(tx) == 0 {
					s.take(tx)
				}
			})))
		}
	})
}

func TestQueueLosesNoItemUnderLoad(t *testing.T) {
	const takers, each = 8, 500
	var full, empty stock
	empty.put(1)
	var wg sync.WaitGroup
	for range takers {
		for from, to := range map[*stock]*stock{&full: &empty, &empty: &full} {
			wg.Go(func() {
				for range each {
					engine.Run(from.take)
					to.put(1)
				}
			})
		}
	}
	wg.Wait()
	assert.Equal(t, []int{0, 1}, []int{full.items.Load(direct), empty.items.Load(direct)})
}

package tmds_test

import (
	"context"
	"iter"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// A chase is a producer's i'th insertion, and a body that goes the same way. That calls step for each entry.
type chase struct {
	produce func(i int)
	body    func(tx tmds.Tx, step func())
}

func stepThrough[K, V any](seq iter.Seq2[K, V], step func()) {
	for range seq {
		step()
	}
}

func chases() map[string]func() chase {
	type ordered = tmds.OrderedMap[int, int]
	all := map[string]func() chase{
		"table index": func() chase {
			rows, byRank := newTable()
			return chase{
				func(i int) { _ = rows.Store(row{i, i}) },
				func(tx tmds.Tx, step func()) { stepThrough(byRank.In(tx).All(), step) },
			}
		},
	}
	repeat := func(next func() (int, int, bool), step func()) {
		for _, _, ok := next(); ok; _, _, ok = next() {
			step()
		}
	}
	follow := func(next func(int) (int, int, bool), from int, step func()) {
		for k, _, ok := next(from); ok; k, _, ok = next(k) {
			step()
		}
	}
	for way, c := range map[string]struct {
		sign int
		body func(m ordered, step func())
	}{
		"All":      {1, func(m ordered, step func()) { stepThrough(m.All(), step) }},
		"Between":  {1, func(m ordered, step func()) { stepThrough(m.Between(0, math.MaxInt), step) }},
		"Backward": {-1, func(m ordered, step func()) { stepThrough(m.Backward(), step) }},
		"PopMin":   {1, func(m ordered, step func()) { repeat(m.PopMin, step) }},
		"PopMax":   {-1, func(m ordered, step func()) { repeat(m.PopMax, step) }},
		"Higher":   {1, func(m ordered, step func()) { follow(m.Higher, -1, step) }},
		"Lower":    {-1, func(m ordered, step func()) { follow(m.Lower, 1, step) }},
		"Min and Delete": {1, func(m ordered, step func()) {
			for k, _, ok := m.Min(); ok; k, _, ok = m.Min() {
				m.Delete(k)
				step()
			}
		}},
	} {
		for name, newMap := range orderedMaps() {
			all[name+" "+way] = func() chase {
				m := newMap()
				return chase{
					func(i int) { m.direct.Store(c.sign*i, i) },
					func(tx tmds.Tx, step func()) { c.body(m.in(tx), step) },
				}
			}
		}
	}

	type view = deque.TxDeque[int]
	scan := func(seq iter.Seq[int], step func()) {
		for range seq {
			step()
		}
	}
	drain := func(pop func() (int, bool), step func()) {
		for _, ok := pop(); ok; _, ok = pop() {
			step()
		}
	}
	back, front := (*deque.Deque[int]).PushBack, (*deque.Deque[int]).PushFront
	for way, c := range map[string]struct {
		push func(*deque.Deque[int], int)
		body func(q view, step func())
	}{
		"All":      {back, func(q view, step func()) { scan(q.All(), step) }},
		"Backward": {front, func(q view, step func()) { scan(q.Backward(), step) }},
		"PopFront": {back, func(q view, step func()) { drain(q.PopFront, step) }},
		"PopBack":  {front, func(q view, step func()) { drain(q.PopBack, step) }},
		"Set": {back, func(q view, step func()) {
			for i := 0; q.Set(i, 0); i++ {
				step()
			}
		}},
		"At": {back, func(q view, step func()) {
			for i := 0; ; i++ {
				if _, ok := q.At(i); !ok {
					return
				}
				step()
			}
		}},
	} {
		all["deque "+way] = func() chase {
			q := deque.New[int]()
			return chase{func(i int) { c.push(q, i) }, func(tx tmds.Tx, step func()) { c.body(q.In(tx), step) }}
		}
	}
	return all
}

// The bubble's clock makes the producer exactly twice as fast as the body. An attempt may lose, if a lease
// runs out just as it nears the end. The next then has a longer backlog, so each is measured from its own.
func TestBodyCatchesUpWithAFasterProducer(t *testing.T) {
	const backlog, most, batch = 1000, 10_000, 16
	forEach(t, chases(), func(t *testing.T, setUp func() chase) {
		synctest.Test(t, func(t *testing.T) {
			c := setUp()
			for i := range backlog {
				c.produce(i)
			}
			var done atomic.Bool
			var produced atomic.Int64
			produced.Store(backlog)
			producer := start(func() {
				for i := backlog; i < most && !done.Load(); i++ {
					c.produce(i)
					produced.Add(1)
					if i%batch == 0 {
						time.Sleep(batch * time.Microsecond)
					}
				}
			})
			var found, seen, chased int
			atomically(t, func(tx tmds.Tx) {
				found, seen = int(produced.Load()), 0
				c.body(tx, func() {
					seen++
					chased = max(chased, seen-found)
					if seen%batch == 0 {
						time.Sleep(2 * batch * time.Microsecond)
					}
				})
			})
			done.Store(true)
			<-producer
			assert.GreaterOrEqual(t, seen, found)
			assert.Less(t, chased, 3*backlog)
			assert.Less(t, seen, most, "the producer ran out before the body caught up")
		})
	})
}

func TestScanBesideASlowerProducerReservesNothing(t *testing.T) {
	const backlog = 4000
	forEach(t, orderedMaps(), func(t *testing.T, newMap func() orderedMap) {
		m, stats := newMap(), countFromNow()
		storeKeys(m.direct, backlog)
		atomically(t, func(tx tmds.Tx) {
			for k := range m.in(tx).Between(0, backlog/2) {
				if k%4 == 0 {
					elsewhere(func() { m.direct.Store(backlog+k, 1) })
				}
			}
		})
		assert.Zero(t, stats().Tokens)
	})
}

func TestContextEndsABodyThatGoesOn(t *testing.T) {
	const size = 100
	var v tmds.Var[int]
	var c tmds.Counter
	q := deque.New[int]()
	q.PushBack(1)
	rows, byRank := newTable()
	_ = rows.Store(row{1, 1})
	uses := map[string]func(tx tmds.Tx, i int){
		"Var.Load":       func(tx tmds.Tx, _ int) { v.In(tx).Load() },
		"Var.Store":      func(tx tmds.Tx, i int) { v.In(tx).Store(i) },
		"Var.Update":     func(tx tmds.Tx, _ int) { v.In(tx).Update(increment) },
		"Counter.Load":   func(tx tmds.Tx, _ int) { c.In(tx).Load() },
		"Counter.Add":    func(tx tmds.Tx, _ int) { c.In(tx).Add(1) },
		"deque.Front":    func(tx tmds.Tx, _ int) { q.In(tx).Front() },
		"deque.Len":      func(tx tmds.Tx, _ int) { q.In(tx).Len() },
		"deque.PushBack": func(tx tmds.Tx, i int) { q.In(tx).PushBack(i) },
		"table.Load":     func(tx tmds.Tx, i int) { rows.In(tx).Load(i) },
		"table.Store":    func(tx tmds.Tx, i int) { _ = rows.In(tx).Store(row{i, i}) },
		"index.Min":      func(tx tmds.Tx, _ int) { byRank.In(tx).Min() },
		"in Nested": func(tx tmds.Tx, i int) {
			_ = tx.Nested(func(tx tmds.Tx) error { v.In(tx).Store(i); return errRefused })
		},
		"in OrElse": func(tx tmds.Tx, _ int) {
			_ = tx.OrElse(func(tx tmds.Tx) error { check(tx, v.In(tx).Load() != 0); return nil }, func(tmds.Tx) error { return nil })
		},
	}
	var all []anyMap
	for name, newMap := range allMaps() {
		m, empty := newMap(), newMap()
		storeKeys(m.direct, size)
		all = append(all, m)
		uses[name+".Load"] = func(tx tmds.Tx, _ int) { m.in(tx).Load(1) }
		uses[name+".Load of an empty one"] = func(tx tmds.Tx, _ int) { empty.in(tx).Load(1) }
		uses[name+".Len"] = func(tx tmds.Tx, _ int) { m.in(tx).Len() }
		uses[name+".Range"] = func(tx tmds.Tx, _ int) { m.in(tx).Range(func(_, _ int) bool { return false }) }
		uses[name+".Store"] = func(tx tmds.Tx, i int) { m.in(tx).Store(i, i) }
		uses[name+".Delete"] = func(tx tmds.Tx, i int) { m.in(tx).Delete(i) }
		uses[name+".Clear"] = func(tx tmds.Tx, _ int) { m.in(tx).Clear() }
	}
	forEach(t, uses, func(t *testing.T, use func(tmds.Tx, int)) {
		const before, soon = 50, 16
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		calls := 0
		assert.Equal(t, context.Canceled, tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			for ; calls < 100*before; calls++ {
				if calls == before {
					cancel()
				}
				use(tx, calls)
			}
			return nil
		}))
		assert.Less(t, calls, before+soon)
	})
	assert.Equal(t, []int{0, 0, 1, 1}, []int{v.Load(), c.Load(), q.Len(), rows.Len()})
	for _, m := range all {
		assert.Equal(t, size, m.direct.Len())
	}
}

// A scan looks at the context every few hundred entries.
func TestContextEndsALongScan(t *testing.T) {
	const size, soon = 600, 400
	all := chases()
	all["hashmap All"] = func() chase {
		m := allMaps()["hashmap"]()
		return chase{
			func(i int) { m.direct.Store(i, i) },
			func(tx tmds.Tx, step func()) { stepThrough(m.in(tx).All(), step) },
		}
	}
	forEach(t, all, func(t *testing.T, setUp func() chase) {
		c := setUp()
		for i := range size {
			c.produce(i)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		steps := 0
		assert.Equal(t, context.Canceled, tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			c.body(tx, func() {
				steps++
				cancel()
			})
			return nil
		}))
		assert.Less(t, steps, soon)
	})
}

// In each round the waiter wakes for what has been supplied, and Irrevocably comes while it is still at work.
func TestIrrevocablyOvertakesAWaiterOnlyAFewTimes(t *testing.T) {
	type queue = *deque.Deque[int]
	type view = deque.TxDeque[int]
	empty := func() queue { return deque.New[int]() }
	full := func() queue {
		q := deque.NewBounded[int](1)
		q.PushBack(1)
		return q
	}
	push, pop := func(q queue) { q.TryPushBack(1) }, func(q queue) { q.PopFront() }
	type waiting struct {
		setUp       func() queue
		supply      func(queue)
		wait, rival func(view)
	}
	forEach(t, map[string]waiting{
		"TakeFront": {empty, push, func(q view) { q.TakeFront() }, func(q view) { q.PopFront() }},
		"TakeBack":  {empty, push, func(q view) { q.TakeBack() }, func(q view) { q.PopFront() }},
		"PushBack":  {full, pop, func(q view) { q.PushBack(1) }, func(q view) { q.TryPushFront(1) }},
	}, func(t *testing.T, w waiting) {
		for _, work := range []time.Duration{100 * time.Microsecond, 5 * time.Millisecond} {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				q := w.setUp()
				waiter := start(func() {
					_ = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
						w.wait(q.In(tx))
						time.Sleep(work)
						return nil
					})
				})
				synctest.Wait()
				for rounds := 0; rounds < 10 && !waiter.ended(); rounds++ {
					w.supply(q)
					time.Sleep(50 * time.Microsecond)
					commit(t, tmds.Irrevocably, func(tx tmds.Tx) { w.rival(q.In(tx)) })
					time.Sleep(4 * work)
				}
				assert.True(t, waiter.ended(), "at work for %v", work)
			})
		}
	})
}

// A watchedContext counts how often it is consulted, which a goroutine that polls does at each round.
type watchedContext struct {
	context.Context
	dones, errs atomic.Int32
}

func (c *watchedContext) Done() <-chan struct{} {
	c.dones.Add(1)
	return c.Context.Done()
}

func (c *watchedContext) Err() error {
	c.errs.Add(1)
	return c.Context.Err()
}

func TestQuiesceParks(t *testing.T) {
	const waiters = 100
	forEach(t, map[string]func(*testing.T) (end func()){
		"a body": func(t *testing.T) func() { _, end := hold(t, tmds.Atomically); return end },
		"a Snap": func(*testing.T) func() { return tmds.OpenSnapshot().Close },
	}, func(t *testing.T, begin func(*testing.T) func()) {
		end, ctx := begin(t), &watchedContext{Context: t.Context()}
		var wg sync.WaitGroup
		for range waiters {
			wg.Go(func() { assert.NoError(t, tmds.Quiesce(ctx)) })
		}
		await(t, func() bool { return ctx.dones.Load() >= waiters })
		time.Sleep(10 * time.Millisecond) // several rounds, for one that polls
		end()
		wg.Wait()
		assert.EqualValues(t, waiters, ctx.dones.Load()+ctx.errs.Load())
	})
}

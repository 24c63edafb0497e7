package apps

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
)

func measure(t *testing.T, row harness.Row, goroutines ...int) error {
	row.Goroutines = goroutines
	_, err := harness.Run(t.Context(), []harness.Row{row}, harness.Config{Duration: 2 * time.Millisecond, Reps: 1})
	return err
}

func TestPortsPassTheirChecks(t *testing.T) {
	assert.NoError(t, measure(t, lruRow(5), 1, 8))
	assert.NoError(t, measure(t, workQueueRow(3, 2000), 1, 8))
}

func TestCacheAgreesWithGolangLRU(t *testing.T) {
	got, want, d := newLRUCache(8), newPlainCache(8), newDice(1, 0)
	for step := range 2000 {
		key := d.roll(12)
		if d.percent(50) {
			require.Equal(t, want.Add(key, step), got.Add(key, step))
		} else {
			wantValue, wantOK := want.Get(key)
			value, ok := got.Get(key)
			require.Equal(t, []any{wantValue, wantOK}, []any{value, ok})
		}
		require.Equal(t, want.Keys(), got.Keys())
	}
}

// A fifoCache does not count a Get as a use.
type fifoCache struct{ *lruCache }

func (c fifoCache) Get(key int) (int, bool) {
	e, ok := c.entries.Load(key)
	return e.value, ok
}

func TestCacheCheckCatchesDamage(t *testing.T) {
	for want, damage := range map[string]func(*lruCache){
		"a Len of 3":              func(c *lruCache) { c.entries.Delete(2) },
		"does not have its value": func(c *lruCache) { c.Add(2, 0) },
	} {
		c := newLRUCache(4)
		in := lruInstance(c, 4)
		damage(c.(*lruCache))
		assert.ErrorContains(t, in.Check(), want)
	}
	assert.ErrorContains(t, lruInstance(fifoCache{&lruCache{capacity: 4}}, 4).Check(), "order of use")
}

func TestWorkQueuesDropDuplicates(t *testing.T) {
	for _, q := range []workQueue{newTxWorkQueue(), newLockedWorkQueue()} {
		q.shutDown() // so that get never waits
		drain := func() (keys []int) {
			for key, ok := q.get(); ok; key, ok = q.get() {
				keys = append(keys, key)
			}
			return keys
		}
		q.add(1)
		q.add(2)
		q.add(1)
		assert.Equal(t, []int{1, 2}, drain())
		q.add(1)
		q.add(1)
		assert.Empty(t, drain(), "a worker still has it")
		q.done(1)
		q.done(2)
		assert.Equal(t, []int{1}, drain())
	}
}

// A faultyQueue has another add.
type faultyQueue struct {
	*lockedWorkQueue
	fault func(q *lockedWorkQueue, key int)
}

func (q faultyQueue) add(key int) { q.fault(q.lockedWorkQueue, key) }

func TestWorkQueueCheckCatchesDamage(t *testing.T) {
	for want, fault := range map[string]func(*lockedWorkQueue, int){
		"the workers saw 0": func(*lockedWorkQueue, int) {},
		"but handled 2": func(q *lockedWorkQueue, key int) {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.order = append(q.order, key, key)
		},
	} {
		in := workQueueInstance(func() workQueue { return faultyQueue{newLockedWorkQueue().(*lockedWorkQueue), fault} }, 1, 1, 1)
		in.Reset()
		in.Job(1)
		assert.ErrorContains(t, in.Check(), want)
	}

	c := &controller{queue: newLockedWorkQueue(), objects: make([]object, 1)}
	c.objects[0].workers.Store(1)
	c.queue.add(0)
	c.queue.shutDown()
	c.work()
	assert.ErrorContains(t, c.verify(), "two workers had one key")
}

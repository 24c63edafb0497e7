package apps

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A workQueue hands keys to workers, as a Kubernetes controller's does. A key that
// is added while it waits is handled once. One that is added while a worker has it
// is handled again, after that worker is done.
type workQueue interface {
	add(key int)
	// get waits for a key. It fails once the queue is shut down and empty.
	get() (key int, ok bool)
	done(key int)
	shutDown()
}

// A keyState is what a queue knows of a key. It keeps none for a key that is neither.
type keyState struct {
	wanted bool // added since a worker last got it
	taken  bool // a worker has it
}

type txWorkQueue struct {
	order   deque.Deque[int]
	states  hashmap.Map[int, keyState]
	closing tmds.Var[bool] // not the deque's Close, since done may still push
}

func newTxWorkQueue() workQueue {
	q := new(txWorkQueue)
	ours.Used(&q.order)
	ours.Used(&q.states)
	return q
}

func (q *txWorkQueue) add(key int) {
	tmds.Do(func(tx tmds.Tx) {
		s, _ := q.states.In(tx).Load(key)
		if s.wanted {
			return
		}
		q.states.In(tx).Store(key, keyState{wanted: true, taken: s.taken})
		if !s.taken {
			q.order.In(tx).PushBack(key)
		}
	})
}

func (q *txWorkQueue) get() (key int, ok bool) {
	tmds.Do(func(tx tmds.Tx) {
		key, ok = q.order.In(tx).PopFront()
		if ok {
			q.states.In(tx).Store(key, keyState{taken: true})
		} else if !q.closing.In(tx).Load() {
			tx.Retry()
		}
	})
	return key, ok
}

func (q *txWorkQueue) done(key int) {
	tmds.Do(func(tx tmds.Tx) {
		if s, _ := q.states.In(tx).Load(key); !s.wanted {
			q.states.In(tx).Delete(key)
			return
		}
		q.states.In(tx).Store(key, keyState{wanted: true})
		q.order.In(tx).PushBack(key)
	})
}

func (q *txWorkQueue) shutDown() { q.closing.Store(true) }

type lockedWorkQueue struct {
	mu      sync.Mutex
	changed sync.Cond
	order   []int
	states  map[int]keyState
	closing bool
}

func newLockedWorkQueue() workQueue {
	q := &lockedWorkQueue{states: map[int]keyState{}}
	q.changed.L = &q.mu
	return q
}

func (q *lockedWorkQueue) add(key int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s := q.states[key]
	if s.wanted {
		return
	}
	q.states[key] = keyState{wanted: true, taken: s.taken}
	if !s.taken {
		q.order = append(q.order, key)
		q.changed.Signal()
	}
}

func (q *lockedWorkQueue) get() (key int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.order) == 0 {
		if q.closing {
			return 0, false
		}
		q.changed.Wait()
	}
	key, q.order = q.order[0], q.order[1:]
	q.states[key] = keyState{taken: true}
	return key, true
}

func (q *lockedWorkQueue) done(key int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.states[key].wanted {
		delete(q.states, key)
		return
	}
	q.states[key] = keyState{wanted: true}
	q.order = append(q.order, key)
	q.changed.Signal()
}

func (q *lockedWorkQueue) shutDown() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closing = true
	q.changed.Broadcast()
}

// workQueueRow returns the row in which producers change objects and add their keys
// to a queue, and as many workers catch up with those objects.
func workQueueRow(keyBits, events int) harness.Row {
	subject := func(name string, newQueue func() workQueue) harness.Subject {
		return harness.Subject{Name: name, New: func(seed uint64) harness.Instance {
			return workQueueInstance(newQueue, seed, 1<<keyBits, events)
		}}
	}
	return harness.Row{
		Name:       fmt.Sprintf("workqueue/keys=2^%d", keyBits),
		Goroutines: []int{1, 2},
		Subjects:   []harness.Subject{subject(string(transactional), newTxWorkQueue), subject("mutex+Cond", newLockedWorkQueue)},
		Note:       "there are that many producers and as many workers; an operation is one key added, and handled unless it was already waiting.",
	}
}

// An object is what a key stands for.
type object struct {
	changes atomic.Int32
	seen    atomic.Int32 // changes, when a worker last looked
	handled atomic.Int32
	workers atomic.Int32 // that have it now
}

// A controller is one run of a work queue.
type controller struct {
	queue    workQueue
	objects  []object
	overlaps atomic.Int64 // of two workers on one object
}

func workQueueInstance(newQueue func() workQueue, seed uint64, keys, events int) harness.Instance {
	var c *controller
	return harness.Instance{
		Reset: func() { c = &controller{queue: newQueue(), objects: make([]object, keys)} },
		Job: func(goroutines int) int {
			var workers sync.WaitGroup
			for range goroutines {
				workers.Go(c.work)
			}
			(&team{size: goroutines}).each(events, 64, func(_ *session, event int) {
				d := newDice(seed, event)
				key := d.roll(keys)
				c.objects[key].changes.Add(1)
				c.queue.add(key)
			})
			c.queue.shutDown()
			workers.Wait()
			return events
		},
		Check: func() error { return c.verify() },
	}
}

func (c *controller) work() {
	for {
		key, ok := c.queue.get()
		if !ok {
			return
		}
		o := &c.objects[key]
		if o.workers.Add(1) > 1 {
			c.overlaps.Add(1)
		}
		o.seen.Store(o.changes.Load())
		o.handled.Add(1)
		o.workers.Add(-1)
		c.queue.done(key)
	}
}

func (c *controller) verify() error {
	if n := c.overlaps.Load(); n > 0 {
		return fmt.Errorf("%d times, two workers had one key", n)
	}
	for key := range c.objects {
		o := &c.objects[key]
		changes, seen, handled := o.changes.Load(), o.seen.Load(), o.handled.Load()
		if seen != changes {
			return fmt.Errorf("key %d changed %d times, but the workers saw %d", key, changes, seen)
		}
		if handled > changes {
			return fmt.Errorf("key %d was added %d times, but handled %d", key, changes, handled)
		}
	}
	return nil
}

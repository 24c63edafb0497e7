package workload

import (
	"fmt"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
)

// Queue returns the row in which half of the goroutines feed the other half
// through a bounded queue. A put and a take are an operation each. A lone
// goroutine does both in turn.
func Queue(capacity int, goroutines ...int) harness.Row {
	return harness.Row{
		Name:       fmt.Sprintf("%s/capacity=%d", Deque, capacity),
		Goroutines: goroutines,
		Subjects: []harness.Subject{
			{Name: Ours, New: func(uint64) harness.Instance {
				return queueInstance(ours.NewQueue(capacity))
			}},
			{Name: Channel, New: func(uint64) harness.Instance {
				return queueInstance(make(channel, capacity))
			}},
		},
	}
}

// PageQueue is Queue with elements of 4 KiB.
func PageQueue(capacity int, goroutines ...int) harness.Row {
	return harness.Row{
		Name:       fmt.Sprintf("%s/capacity=%d/element=4096B", Deque, capacity),
		Goroutines: goroutines,
		Subjects: []harness.Subject{
			{Name: Ours, New: func(uint64) harness.Instance { return queueInstance(ours.NewPageQueue(capacity)) }},
			{Name: Channel, New: func(uint64) harness.Instance { return queueInstance(make(pageChannel, capacity)) }},
		},
	}
}

type channel chan int

func (c channel) Put(v int) { c <- v }
func (c channel) Take() int { return <-c }
func (c channel) Len() int  { return len(c) }

type pageChannel chan ours.Page

func (c pageChannel) Put(v int) { c <- ours.Page{Head: v, Tail: v} }
func (c pageChannel) Len() int  { return len(c) }

func (c pageChannel) Take() int {
	p := <-c
	return p.Item()
}

// endOfInput tells a consumer to stop. Items are positive.
const endOfInput = -1

func item(w *harness.Worker) int { return int(w.Rand()>>34) + 1 }

func queueInstance(q ours.Queue) harness.Instance {
	var (
		balance  atomic.Int64 // the items put, less the items taken
		finished atomic.Int64 // producers
	)
	produce := func(w *harness.Worker, producers int) (sum int64) {
		for w.Next() {
			v := item(w)
			q.Put(v)
			sum += int64(v)
		}
		if finished.Add(1) == int64(producers) {
			for range w.Goroutines - producers {
				q.Put(endOfInput)
			}
		}
		return sum
	}
	consume := func(w *harness.Worker) (sum int64) {
		for {
			w.Next() // counts the take, but only the producers may end the run
			v := q.Take()
			if v == endOfInput {
				return sum
			}
			sum += int64(v)
		}
	}
	alternate := func(w *harness.Worker) (sum int64) {
		for w.Next() {
			v := item(w)
			q.Put(v)
			w.Next()
			sum += int64(v - q.Take())
		}
		return sum
	}
	return harness.Instance{
		Reset: func() { finished.Store(0) },
		Loop: func(w *harness.Worker) {
			switch {
			case w.Goroutines == 1:
				balance.Add(alternate(w))
			case w.ID%2 == 0:
				balance.Add(produce(w, (w.Goroutines+1)/2))
			default:
				balance.Add(-consume(w))
			}
		},
		Check: func() error {
			if n := q.Len(); n != 0 {
				return fmt.Errorf("%d items are left in the queue", n)
			}
			if d := balance.Load(); d != 0 {
				return fmt.Errorf("the sums of the items put and taken differ by %d", d)
			}
			return nil
		},
	}
}

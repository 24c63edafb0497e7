package workload

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds/deque"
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
				return queueInstance(ourQueue{deque.NewBounded[int](capacity)})
			}},
			{Name: Channel, New: func(uint64) harness.Instance {
				return queueInstance(make(channel, capacity))
			}},
		},
	}
}

// A queue waits in put while it is full, and in take while it is empty.
type queue interface {
	put(int)
	take() int
	Len() int
}

type ourQueue struct{ *deque.Deque[int] }

func (q ourQueue) put(v int) { q.PushBack(v) }

func (q ourQueue) take() int {
	v, err := q.TakeFront(context.Background())
	ours.Must(err)
	return v
}

type channel chan int

func (c channel) put(v int) { c <- v }
func (c channel) take() int { return <-c }
func (c channel) Len() int  { return len(c) }

// endOfInput tells a consumer to stop. Items are positive.
const endOfInput = -1

func item(w *harness.Worker) int { return int(w.Rand()>>34) + 1 }

func queueInstance(q queue) harness.Instance {
	var (
		balance  atomic.Int64 // the items put, less the items taken
		finished atomic.Int64 // producers
	)
	produce := func(w *harness.Worker, producers int) (sum int64) {
		for w.Next() {
			v := item(w)
			q.put(v)
			sum += int64(v)
		}
		if finished.Add(1) == int64(producers) {
			for range w.Goroutines - producers {
				q.put(endOfInput)
			}
		}
		return sum
	}
	consume := func(w *harness.Worker) (sum int64) {
		for {
			w.Next() // counts the take, but only the producers may end the run
			v := q.take()
			if v == endOfInput {
				return sum
			}
			sum += int64(v)
		}
	}
	alternate := func(w *harness.Worker) (sum int64) {
		for w.Next() {
			v := item(w)
			q.put(v)
			w.Next()
			sum += int64(v - q.take())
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

package workload

import (
	"container/heap"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds/btree"
)

// poolBurst is how many jobs the producer of a [Pool] submits before it waits for them.
const poolBurst = 64

// Pool returns the row in which workers wait for the most urgent job. They run
// out of jobs after every burst, so they keep falling asleep and being woken.
func Pool(bursts int, workers ...int) harness.Row {
	subject := func(name string, create func() priorityQueue) harness.Subject {
		return harness.Subject{Name: name, New: func(seed uint64) harness.Instance { return poolInstance(create(), bursts, seed) }}
	}
	return harness.Row{
		Name:       fmt.Sprint("pool/take-min/burst=", poolBurst),
		Goroutines: workers,
		Subjects:   []harness.Subject{subject(Ours, newTreeQueue), subject("heap+Cond", newHeapQueue)},
		Note:       "there are that many workers and one producer; an operation is one job submitted and taken.",
	}
}

// A priorityQueue holds distinct numbers. Its take waits for one, and removes the least.
type priorityQueue interface {
	put(int)
	take() int
}

func poolInstance(q priorityQueue, bursts int, seed uint64) harness.Instance {
	jobs := newRand(seed).Perm(bursts * poolBurst)
	taken := make([]atomic.Int32, len(jobs))
	return harness.Instance{
		Reset: func() { clear(taken) },
		Job: func(workers int) int {
			var staff, pending sync.WaitGroup
			for range workers {
				staff.Go(func() {
					for job := q.take(); job < len(jobs); job = q.take() {
						taken[job].Add(1)
						pending.Done()
					}
				})
			}
			for burst := range bursts {
				pending.Add(poolBurst)
				for _, job := range jobs[burst*poolBurst:][:poolBurst] {
					q.put(job)
				}
				pending.Wait()
			}
			for i := range workers {
				q.put(len(jobs) + i) // which sends a worker home
			}
			staff.Wait()
			return len(jobs)
		},
		Check: func() error {
			for job := range taken {
				if n := taken[job].Load(); n != 1 {
					return fmt.Errorf("job %d was taken %d times", job, n)
				}
			}
			return nil
		},
	}
}

type treeQueue struct{ jobs *btree.Map[int, int] }

func newTreeQueue() priorityQueue { return treeQueue{ours.Used(btree.New[int, int]())} }

func (q treeQueue) put(job int) { q.jobs.Store(job, job) }

func (q treeQueue) take() int {
	job, _, err := q.jobs.TakeMin(context.Background())
	ours.Must(err)
	return job
}

type heapQueue struct {
	mu    sync.Mutex
	added sync.Cond
	jobs  intHeap
}

func newHeapQueue() priorityQueue {
	q := new(heapQueue)
	q.added.L = &q.mu
	return q
}

func (q *heapQueue) put(job int) {
	q.mu.Lock()
	heap.Push(&q.jobs, job)
	q.mu.Unlock()
	q.added.Signal()
}

func (q *heapQueue) take() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.jobs) == 0 {
		q.added.Wait()
	}
	return heap.Pop(&q.jobs).(int)
}

type intHeap []int

func (h *intHeap) Len() int           { return len(*h) }
func (h *intHeap) Less(i, j int) bool { return (*h)[i] < (*h)[j] }
func (h *intHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *intHeap) Push(x any)         { *h = append(*h, x.(int)) }

func (h *intHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

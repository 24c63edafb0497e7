package workload

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A Count is the contention workload: every operation adds 1 to a key of a
// hash map.
type Count struct {
	Keys Keys
	// Direct chooses Compute over a transaction that loads and stores.
	Direct bool
}

// Row returns the row that runs c, with latencies.
func (c Count) Row(goroutines ...int) harness.Row {
	how := "/atomically"
	if c.Direct {
		how = "/compute"
	}
	return harness.Row{
		Name:       "contention/" + c.Keys.path() + how,
		Goroutines: goroutines,
		Latency:    true,
		Subjects:   []harness.Subject{{Name: Ours, New: c.ours}, {Name: Mutex, New: c.mutex}},
	}
}

func (c Count) ours(seed uint64) harness.Instance {
	m := ours.Used(hashmap.New[int, int]())
	increment := func(k int) {
		ours.Must(tmds.Atomically(func(tx tmds.Tx) error {
			view := m.In(tx)
			n, _ := view.Load(k)
			view.Store(k, n+1)
			return nil
		}))
	}
	if c.Direct {
		increment = func(k int) { m.Compute(k, func(n int, _ bool) (int, bool) { return n + 1, true }) }
	}
	return c.instance(seed, increment, func(k int) int {
		n, _ := m.Load(k)
		return n
	})
}

func (c Count) mutex(seed uint64) harness.Instance {
	var mu sync.Mutex
	m := map[int]int{}
	increment := func(k int) {
		mu.Lock()
		m[k]++
		mu.Unlock()
	}
	return c.instance(seed, increment, func(k int) int { return m[k] })
}

func (c Count) instance(seed uint64, increment func(key int), read func(key int) int) harness.Instance {
	for k := range c.Keys.N {
		increment(k)
	}
	newPicker := c.Keys.pickers(seed)
	var increments atomic.Int64
	increments.Store(int64(c.Keys.N))
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			pick, n := newPicker(w), int64(0)
			for ; w.Next(); n++ {
				increment(pick.next(w.Rand()))
			}
			increments.Add(n)
		},
		Check: func() error {
			var sum int64
			for k := range c.Keys.N {
				sum += int64(read(k))
			}
			if n := increments.Load(); sum != n {
				return fmt.Errorf("%d increments add up to %d", n, sum)
			}
			return nil
		},
	}
}

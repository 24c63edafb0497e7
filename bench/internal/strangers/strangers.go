// Package strangers measures what goroutines cost each other through the
// library itself, when they share little or no data.
package strangers

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
)

const subject = "tmds"

// A crew is goroutines that each repeat a step until the run is over.
type crew struct {
	start chan struct{}
	over  atomic.Bool
	done  sync.WaitGroup
}

func newCrew() *crew { return &crew{start: make(chan struct{})} }

// hire adds n goroutines, numbered from 0. Each does at least one step.
func (c *crew) hire(n int, step func(id int)) {
	for id := range n {
		c.done.Go(func() {
			<-c.start
			for step(id); !c.over.Load(); {
				step(id)
			}
		})
	}
}

// work runs the crew for d, and waits for the steps then in progress.
func (c *crew) work(d time.Duration) {
	close(c.start)
	time.Sleep(d)
	c.over.Store(true)
	c.done.Wait()
}

// withProcs sets GOMAXPROCS until restore is called.
func withProcs(n int) (restore func()) {
	old := runtime.GOMAXPROCS(n)
	return func() { runtime.GOMAXPROCS(old) }
}

// PrivateStores returns the row in which each goroutine stores to a Var that no
// other touches, on the counter clock.
func PrivateStores() harness.Row {
	return harness.Row{
		Name:       "strangers/private-stores/counter",
		Goroutines: []int{1, 2},
		Subjects:   []harness.Subject{{Name: subject, Clock: "counter", New: privateStores}},
	}
}

// A privateVar has its cache lines to itself.
type privateVar struct {
	_ [128]byte
	tmds.Var[int]
	_ [128]byte
}

func privateStores(uint64) harness.Instance {
	var lost atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			v, n := new(privateVar), 0
			tmds.Do(func(tx tmds.Tx) { v.In(tx).Load() }) // as ours.Used does
			for w.Next() {
				n++
				v.Store(n)
			}
			if v.Load() != n {
				lost.Add(1)
			}
		},
		Check: func() error {
			if n := lost.Load(); n > 0 {
				return fmt.Errorf("%d variables lost their last store", n)
			}
			return nil
		},
	}
}

// IdleLen returns the row that times Len on a small hash map that two writers
// once fought over, at the given GOMAXPROCS and at 2.
func IdleLen(procs int) harness.Row {
	row := harness.Row{Name: "strangers/idle-len", Unit: "ns"}
	for _, procs := range []int{procs, 2} {
		row.Subjects = append(row.Subjects, harness.Subject{
			Name:   fmt.Sprintf("%s+%d-procs", subject, procs),
			Timing: func(d time.Duration) (float64, error) { return idleLen(procs, d) },
		})
	}
	return row
}

func idleLen(procs int, d time.Duration) (float64, error) {
	defer withProcs(procs)()
	const keys, calls = 8, 100_000
	m := ours.New[int, int](ours.HashMap)
	for k := range keys {
		m.Store(k, k)
	}
	writers := newCrew()
	writers.hire(2, func(id int) {
		m.Store(keys+id, 0)
		m.Delete(keys + id)
	})
	writers.work(d / 5)

	start := time.Now()
	for range calls {
		if n := m.Len(); n != keys {
			return 0, fmt.Errorf("check failed: Len is %d, not %d", n, keys)
		}
	}
	return float64(time.Since(start)) / calls, nil
}

package workload

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A watchedMap is a hash map with a watch on each of its first keys.
type watchedMap struct {
	*hashmap.Map[int, int]
	changed []<-chan struct{}
	stops   []func()
}

func newWatchedMap(keys, watches int) *watchedMap {
	m := &watchedMap{ours.Used(hashmap.New[int, int]()), make([]<-chan struct{}, watches), make([]func(), watches)}
	for k := range keys {
		m.Store(k, k)
	}
	return m
}

func (m *watchedMap) watch() {
	for k := range m.changed {
		m.changed[k], m.stops[k] = tmds.Watch(func(tx tmds.Tx) { m.In(tx).Load(k) })
	}
}

func (m *watchedMap) idle() (n int) {
	for _, changed := range m.changed {
		select {
		case <-changed:
		default:
			n++
		}
	}
	return n
}

// finish checks that most watches were still waiting, and that each fires for its key.
func (m *watchedMap) finish() (err error) {
	if n := m.idle(); n < len(m.changed)/2 {
		err = fmt.Errorf("check failed: only %d of %d watches were still waiting", n, len(m.changed))
	}
	for k := range m.changed {
		m.Store(k, -k-1)
	}
	if n := m.idle(); n > 0 {
		err = errors.Join(err, fmt.Errorf("check failed: %d watches missed a change", n))
	}
	for _, stop := range m.stops {
		stop()
	}
	return err
}

// WatchBytes weighs an idle watch on one key of a hash map, among n.
func WatchBytes(n int) harness.Row {
	return costRow("idle-watch/watches="+count(n), "B", onlyOurs, func(string) (float64, error) {
		m := newWatchedMap(n, n)
		before := harness.HeapBytes()
		m.watch()
		size := harness.HeapBytes() - before
		return math.Round(size / float64(n)), m.finish()
	})
}

// WriteBesideWatches times a Store to a hash map while n of its other keys have
// a watch each, while none have, and while a hundredth as many have.
func WriteBesideWatches(n int) harness.Row {
	row := harness.Row{Name: "cost/write-beside-watches/" + HashMap, Unit: "ns"}
	written := n / 100 // keys, which follow those that may be watched
	for _, watches := range []int{n, 0, n / 100} {
		row.Subjects = append(row.Subjects, harness.Subject{
			Name: fmt.Sprint("watches=", watches),
			Timing: func(d time.Duration) (float64, error) {
				m := newWatchedMap(n+written, watches)
				m.watch()
				writes, start := 0, time.Now()
				for writes == 0 || time.Since(start) < d {
					for k := range written {
						writes++
						m.Store(n+k, -writes)
					}
				}
				return float64(time.Since(start)) / float64(writes), m.finish()
			},
		})
	}
	return row
}

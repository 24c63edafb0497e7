package main

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"runtime/pprof"
	"strings"
	"time"
)

// A pulse follows one worker's count of steps through a round.
type pulse struct {
	steps uint64
	at    time.Time // when steps was first seen
}

// take notes the count, and returns how long it has stood still.
func (p *pulse) take(steps uint64, now time.Time) time.Duration {
	if steps != p.steps {
		p.steps, p.at = steps, now
	}
	return now.Sub(p.at)
}

// stacks returns the stacks of all goroutines, with equal ones counted together.
func stacks() string {
	var b strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&b, 1) // a Builder cannot fail
	return b.String()
}

// awaitGoroutines waits until no more than want goroutines are left.
func awaitGoroutines(want int, limit time.Duration) error {
	for began := time.Now(); runtime.NumGoroutine() > want; time.Sleep(time.Millisecond) {
		if time.Since(began) > limit {
			return fmt.Errorf("%d goroutines have leaked\n\n%s", runtime.NumGoroutine()-want, stacks())
		}
	}
	return nil
}

// A heapWatch checks that the heap at rest stays near its first sample.
type heapWatch struct{ first, last uint64 }

// The runtime keeps the records of goroutines and threads that have ended, and the
// number of keys that a worker owns varies.
const (
	heapSlack          = 1 << 20
	heapSlackPerWorker = 1 << 10
)

func (h *heapWatch) sample(workers int) error {
	runtime.GC()
	runtime.GC() // a sync.Pool takes two cycles to empty
	if h.last = liveHeap(); h.first == 0 {
		h.first = h.last
	}
	if h.last > h.first+heapSlack+uint64(workers)*heapSlackPerWorker {
		return fmt.Errorf("the heap at rest has grown from %d KiB to %d KiB", h.first>>10, h.last>>10)
	}
	return nil
}

// heapCeiling bounds the heap under load, where each worker may hold the buffers of
// a large transaction or a snapshot's copies. It catches what leaks only until rest.
func heapCeiling(workers int) uint64 { return 128<<20 + uint64(workers)<<19 }

// liveHeap returns the bytes that the latest collection found in use.
func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

package harness

import (
	"math/bits"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// pad keeps its neighbours off each other's cache line, and off the adjacent
// line that some processors fetch with it.
type pad [128]byte

// The phases of a run.
const (
	counting uint32 = iota // operations are only counted
	timing                 // each operation is timed
	stopped
)

// A signal carries the phase to every worker. It is written once, to stop.
type signal struct {
	_     pad
	phase atomic.Uint32
	_     pad
}

// A Worker is one goroutine's share of a run. It writes only to cache lines of
// its own.
type Worker struct {
	_ pad
	// ID is in [0, Goroutines).
	ID, Goroutines int

	signal *signal
	ops    int64
	rand   uint64

	// Set only when operations are timed.
	latency *hdrhistogram.Histogram
	epoch   time.Time
	began   time.Duration // since epoch
	_       pad
}

// Next reports whether to do another operation, and counts it if so.
func (w *Worker) Next() bool {
	w.ops++
	return w.signal.phase.Load() == counting || w.lap()
}

// Stopped reports whether the run is over. It serves a worker that provides
// background load, whose operations do not count.
func (w *Worker) Stopped() bool { return w.signal.phase.Load() == stopped }

// yieldEvery is how many timed operations a worker does before it yields.
// Without yielding, the worst latency of any subject would be the wait of a
// goroutine preempted in mid-operation, and most of a thousand goroutines
// would never get a turn.
const yieldEvery = 128

// lap records the operation that just ended, and starts timing the next.
func (w *Worker) lap() bool {
	if w.began != 0 {
		took := min(time.Since(w.epoch)-w.began, maxLatency)
		_ = w.latency.RecordValue(int64(took)) // fails only above maxLatency
		w.began = 0
	}
	// One operation always runs, and is timed like any other, so that no run is
	// empty however short it is or busy the machine.
	if w.Stopped() && (w.ID != 0 || w.ops != 1) {
		w.ops--
		return false
	}
	if w.latency == nil {
		return true
	}
	if w.ops%yieldEvery == 0 {
		runtime.Gosched()
	}
	w.began = time.Since(w.epoch)
	return true
}

const maxLatency = time.Minute

// Rand returns 64 random bits. The generator is wyrand, written out because it
// has to inline: a call into math/rand/v2 is a fair part of a map lookup.
func (w *Worker) Rand() uint64 {
	w.rand += 0xa0761d6478bd642f
	hi, lo := bits.Mul64(w.rand, w.rand^0xe7037ed1a0b428db)
	return hi ^ lo
}

// IntN returns a random int in [0, n).
func (w *Worker) IntN(n int) int {
	hi, _ := bits.Mul64(w.Rand(), uint64(n))
	return int(hi)
}

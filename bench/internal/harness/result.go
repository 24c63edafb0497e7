package harness

import (
	"slices"
	"time"
)

// A Result is what one row measured at one goroutine count.
type Result struct {
	Row        string   `json:"row"`
	Goroutines int      `json:"goroutines,omitempty"`
	Unit       string   `json:"unit,omitempty"` // set in a row of costs
	Note       string   `json:"note,omitempty"`
	Series     []Series `json:"series"` // in the order of Row.Subjects
}

// A Series is one subject's part of a Result.
type Series struct {
	Subject string `json:"subject"`
	// Samples has one element a repetition, as many in every Series of a Result.
	Samples       []Sample `json:"samples,omitempty"`
	Latency       *Latency `json:"latency,omitempty"`
	BytesPerEntry float64  `json:"bytesPerEntry,omitempty"`
	Cost          float64  `json:"cost,omitempty"`
}

// A Sample is one run.
type Sample struct {
	Ops     int64         `json:"ops"`
	Elapsed time.Duration `json:"elapsedNs"`
	Allocs  uint64        `json:"allocs"`
	Bytes   uint64        `json:"allocBytes"`
	Aborts  uint64        `json:"aborts"`
}

// Latency summarizes the times of single operations. Each includes one reading
// of the system clock.
type Latency struct {
	P50   time.Duration `json:"p50Ns"`
	P99   time.Duration `json:"p99Ns"`
	Worst time.Duration `json:"worstNs"`
}

// Throughput returns operations a second.
func (s Sample) Throughput() float64 { return float64(s.Ops) / s.Elapsed.Seconds() }

// PerOp divides a count by the number of operations.
func (s Sample) PerOp(count uint64) float64 { return float64(count) / float64(s.Ops) }

// Total adds up the repetitions.
func (s Series) Total() Sample {
	var t Sample
	for _, x := range s.Samples {
		t.Ops += x.Ops
		t.Elapsed += x.Elapsed
		t.Allocs += x.Allocs
		t.Bytes += x.Bytes
		t.Aborts += x.Aborts
	}
	return t
}

// Throughput summarizes operations a second over the repetitions.
func (s Series) Throughput() Spread {
	xs := make([]float64, len(s.Samples))
	for i, x := range s.Samples {
		xs[i] = x.Throughput()
	}
	return SpreadOf(xs)
}

// Over summarizes the ratio of s's throughput to peer's, taken repetition by
// repetition.
func (s Series) Over(peer Series) Spread {
	xs := make([]float64, min(len(s.Samples), len(peer.Samples)))
	for i := range xs {
		xs[i] = s.Samples[i].Throughput() / peer.Samples[i].Throughput()
	}
	return SpreadOf(xs)
}

// A Spread is the median and the extremes of some measurements.
type Spread struct{ Median, Min, Max float64 }

// SpreadOf summarizes xs, which must not be empty.
func SpreadOf(xs []float64) Spread {
	xs = slices.Sorted(slices.Values(xs))
	n := len(xs)
	return Spread{Median: (xs[(n-1)/2] + xs[n/2]) / 2, Min: xs[0], Max: xs[n-1]}
}

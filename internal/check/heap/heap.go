// Package heap measures what a test keeps alive.
package heap

import (
	"runtime"
	"runtime/metrics"
)

// Live returns the bytes in use once the pools are empty and cleanups have run. The library forgets
// a descriptor in a cleanup, and there may be hundreds: the race detector makes pools drop items.
func Live() int {
	runtime.GC()
	runtime.GC() // the second one empties the pools
	counts := []metrics.Sample{{Name: "/gc/cleanups/executed:cleanups"}, {Name: "/gc/cleanups/queued:cleanups"}}
	for metrics.Read(counts); counts[0].Value.Uint64() < counts[1].Value.Uint64(); metrics.Read(counts) {
		runtime.Gosched()
	}
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

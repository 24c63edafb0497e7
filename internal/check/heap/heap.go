// Package heap measures what a test keeps alive.
package heap

import (
	"runtime"
	"runtime/metrics"
	"sync/atomic"
)

// Live returns the bytes in use once the pools are empty and cleanups have run. The library forgets
// a descriptor in a cleanup, and there may be hundreds: the race detector makes pools drop items.
func Live() int {
	runtime.GC()
	runtime.GC() // the second one empties the pools

	counts := []metrics.Sample{{Name: "/gc/cleanups/executed:cleanups"}, {Name: "/gc/cleanups/queued:cleanups"}}
	metrics.Read(counts)
	if counts[0].Value.Kind() == metrics.KindBad {
		return settled()
	}
	for counts[0].Value.Uint64() < counts[1].Value.Uint64() {
		runtime.Gosched()
		metrics.Read(counts)
	}
	runtime.GC()
	return allocated()
}

// settled is Live for Go 1.25, which does not count cleanups. It queues a cleanup of its own and
// waits for that. Cleanups run in no set order, so it goes on until a round frees nothing.
func settled() int {
	for {
		before := allocated()
		ran := new(atomic.Bool) // not a channel, which would belong to the caller's synctest bubble
		runtime.AddCleanup(new(*int), func(ran *atomic.Bool) { ran.Store(true) }, ran)
		runtime.GC()
		for !ran.Load() {
			runtime.Gosched()
		}
		runtime.GC()
		after := allocated()
		if after >= before {
			return after
		}
	}
}

func allocated() int {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// Package heap measures what a test keeps alive.
package heap

import (
	"runtime"
	"sync/atomic"
)

// Live returns the bytes in use once the pools are empty and cleanups have run. The library forgets
// a descriptor in a cleanup, and there may be hundreds: the race detector makes pools drop items.
//
// It queues a cleanup of its own and waits for that. Cleanups run in no set order, so it goes on
// until a round frees nothing. The runtime's own counts of cleanups would not do: those queued on
// a P that a change of GOMAXPROCS then removes are counted, but do not run.
func Live() int {
	runtime.GC() // the next one empties the pools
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

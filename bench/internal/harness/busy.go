package harness

import (
	"runtime"
	"sync"
)

// occupy starts a goroutine for each P that computes, and never yields, until
// release is called. It stands for the rest of a loaded server, where a
// goroutine that gives up its P waits a whole time slice to get one back.
func occupy() (release func()) {
	var (
		sig           = new(signal)
		running, done sync.WaitGroup
	)
	for range runtime.GOMAXPROCS(0) {
		running.Add(1)
		done.Go(func() {
			running.Done()
			for w := (Worker{signal: sig}); !w.Stopped(); {
				w.Rand()
			}
		})
	}
	running.Wait()
	return func() {
		sig.phase.Store(stopped)
		done.Wait()
	}
}

// during calls f, with every P occupied if busy is set.
func during(busy bool, f func()) {
	if busy {
		defer occupy()()
	}
	f()
}

package park

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Cessions is how often a wait cedes before it sleeps: for under 2 ms in all.
const Cessions = 8

// Cede comes between spinning and sleep, for a waiter that has ceded so many times already and
// whose holder should have been brief. It reports false, at once, if that would not help.
//
// With more Ps than cores, the holder's thread is most likely waiting for a core. Sleep would not
// free one: the P would go on to other goroutines, until all that want the same were asleep too,
// each with its descriptor. So the thread naps instead. To yield it would do as well for the
// holder, but the kernel then takes the rest of its time slice from all who queue on its P.
func Cede(already int) bool {
	const doublings = 5
	return runtime.GOMAXPROCS(0) > runtime.NumCPU() && napThread(firstNap<<min(already, doublings))
}

// A Pool is a sync.Pool of *T whose users call Fill when it has nothing for them.
type Pool[T any] struct {
	sync.Pool
	Make func() *T

	making atomic.Int32
}

// Fill returns a T, most likely a new one.
//
// While the collector holds one caller up in Make, that caller's P still has no T. It would send
// every goroutine in the program after the first, and the runtime lets them go again one by one.
// So the others first cede for about a time slice, after which they tend to be on another P.
func (p *Pool[T]) Fill() *T {
	for n := 0; n < 6*Cessions && p.making.Load() != 0 && Cede(n); n++ {
		if x, ok := p.Get().(*T); ok {
			return x
		}
	}
	p.making.Add(1)
	defer p.making.Add(-1)
	return p.Make()
}

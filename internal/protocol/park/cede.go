package park

import "runtime"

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

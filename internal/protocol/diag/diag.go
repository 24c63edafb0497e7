// Package diag holds what users turn to when something is slow or wrong: the statistics behind
// tmds.ReadStats, the hook for package tmds/profile, and TMDS_DEBUG.
//
// Nothing here affects an outcome, and an operation that meets no contention writes none of it.
package diag

import (
	"math/rand/v2"
	"os"
	"strconv"
	"sync/atomic"
)

// rerun is set by TMDS_DEBUG=rerun.
var rerun = parseDebug(os.Getenv("TMDS_DEBUG"))

// parseDebug complains of a misspelling, which would otherwise pass for a test that found nothing.
func parseDebug(setting string) (rerun bool) {
	if setting != "" && setting != "rerun" {
		_, _ = os.Stderr.WriteString("tmds: TMDS_DEBUG=" + strconv.Quote(setting) + " is ignored; the only setting is rerun\n")
	}
	return setting == "rerun"
}

// Reruns reports whether TMDS_DEBUG=rerun is set.
func Reruns() bool { return rerun }

// A Rerun makes one operation's body or callback run twice under TMDS_DEBUG=rerun.
// The zero Rerun is ready to use.
type Rerun struct{ done bool }

// Due reports whether the result at hand is to be thrown away. That is so once at most.
func (r *Rerun) Due() bool {
	if !rerun || r.done {
		return false
	}
	r.done = true
	return true
}

// A Profiler takes samples of conflicts.
type Profiler struct {
	Rate int // one conflict in so many

	// Record notes the caller's stack as a sample, and returns a number for it that is not 0.
	// The sample replaces the one numbered earlier, unless that is 0.
	Record func(earlier uint64) uint64
}

// Profiling is the Profiler in use, or nil.
var Profiling atomic.Pointer[Profiler]

// Sampler returns the Profiler if it wants to hear of the conflict at hand, and otherwise nil.
func Sampler() *Profiler {
	if p := Profiling.Load(); p != nil && rand.IntN(p.Rate) == 0 {
		return p
	}
	return nil
}

package core

import (
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync/atomic"
)

// rerun makes every body and callback that may run again do so.
var rerun = parseDebug(os.Getenv("TMDS_DEBUG"))

// parseDebug complains of a misspelling, which would otherwise pass for a test that found nothing.
func parseDebug(setting string) (rerun bool) {
	if setting != "" && setting != "rerun" {
		_, _ = os.Stderr.WriteString("tmds: TMDS_DEBUG=" + strconv.Quote(setting) + " is ignored; the only setting is rerun\n")
	}
	return setting == "rerun"
}

// A Profiler takes samples of conflicts.
type Profiler struct {
	Rate int // one conflict in so many

	// Record notes the caller's stack as a sample, in place of an earlier one unless that
	// is 0, and returns a number for it that is not 0.
	Record func(earlier uint64) uint64
}

// Profiling is the Profiler in use, or nil.
var Profiling atomic.Pointer[Profiler]

// sampled returns the Profiler if it wants to hear of the conflict at hand.
func sampled() *Profiler {
	if p := Profiling.Load(); p != nil && rand.IntN(p.Rate) == 0 {
		return p
	}
	return nil
}

// A suspect is a read that lost a sampled conflict. By then the stack that made it is gone,
// and noting every read's would be slow. So the next attempt takes the sample, when it
// reads the same cell. That may have been replaced, so the read at the same position
// stands in meanwhile.
type suspect struct {
	profiler *Profiler
	cell     *Cell // nil once it has been read
	position int   // from 1
	sample   uint64
}

// suspectIn returns a suspect for the read of culprit, or nil if the conflict is not sampled.
func suspectIn(reads []read, culprit *Cell) *suspect {
	p := sampled()
	if p == nil || culprit == nil {
		return nil
	}
	return &suspect{profiler: p, cell: culprit, position: 1 + slices.IndexFunc(reads, func(r read) bool { return r.cell == culprit })}
}

// check follows the read of c, at this position.
func (s *suspect) check(c *Cell, position int) {
	if c == s.cell || position == s.position && s.sample == 0 {
		s.sample = s.profiler.Record(s.sample)
	}
	if c == s.cell {
		s.cell = nil
	}
}

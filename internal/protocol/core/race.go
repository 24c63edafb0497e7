//go:build race

package core

import (
	"runtime"
	"unsafe"
)

// Quiesce cannot load the seq of a descriptor that has been collected. The collector
// orders the attempt before Quiesce all the same, but the race detector has to be told.
var attemptsEnded byte

func raceAttemptEnded() { runtime.RaceReleaseMerge(unsafe.Pointer(&attemptsEnded)) }
func raceQuiesced()     { runtime.RaceAcquire(unsafe.Pointer(&attemptsEnded)) }

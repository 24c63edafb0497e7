package harness

import "github.com/go-tmds/stm/tmds"

// Clock returns the clock that the library is using, and why.
func Clock() (name, reason string) {
	s := tmds.ReadStats()
	return s.Clock, s.ClockReason
}

func libraryAborts() uint64 {
	s := tmds.ReadStats()
	return s.AbortsChanged + s.AbortsLocked + s.AbortsStalled + s.AbortsHeldBack + s.AbortsShort
}

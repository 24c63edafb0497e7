//go:build !amd64

package clock

func identify() cpu { return cpu{} }

// detect never chooses the TSC here.

func readTSC(source, bool) uint64 { panic("tmds: no TSC on this architecture") }
func lfenceTSC() uint64           { return readTSC(tscLFENCE, false) }

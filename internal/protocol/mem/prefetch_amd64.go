package mem

import (
	"github.com/klauspost/cpuid/v2"
)

// hasPrefetchW rules out Intel's first 64-bit processors, on which PREFETCHW faults.
// They are older than SSSE3.
var hasPrefetchW = cpuid.CPU.Has(cpuid.SSSE3) //nolint:unused // PrefetchWrite reads it

// PrefetchRead fetches size bytes from p on, rounded up to four cache lines.
//
//go:noescape
func PrefetchRead(p Ptr, size uintptr)

// PrefetchWrite fetches size bytes from p on, for this core alone.
//
//go:noescape
func PrefetchWrite(p Ptr, size uintptr)

// PrefetchLines fetches the cache lines of p, q and r.
//
//go:noescape
func PrefetchLines(p, q, r Ptr)

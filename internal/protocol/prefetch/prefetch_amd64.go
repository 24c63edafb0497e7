package prefetch

import (
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

// hasPrefetchW rules out Intel's first 64-bit processors, on which PREFETCHW faults.
// They are older than SSSE3.
var hasPrefetchW = cpuid.CPU.Has(cpuid.SSSE3) //nolint:unused // ToWrite reads it

// ToRead fetches size bytes from p on, rounded up to four cache lines.
//
//go:noescape
func ToRead(p unsafe.Pointer, size uintptr)

// ToWrite fetches size bytes from p on, for this core alone.
//
//go:noescape
func ToWrite(p unsafe.Pointer, size uintptr)

// Three fetches the cache lines of p, q and r.
//
//go:noescape
func Three(p, q, r unsafe.Pointer)

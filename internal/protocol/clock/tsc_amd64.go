package clock

import "github.com/klauspost/cpuid/v2"

func identify() cpu {
	c := cpu{amd64: true, noasm: cpuid.CPU.VendorString == "", hypervisor: cpuid.CPU.VM()}
	switch cpuid.CPU.VendorID {
	case cpuid.Intel:
		c.vendor = intel
	case cpuid.AMD, cpuid.Hygon:
		c.vendor = amd
	}
	// cpuid/v2 drops the two bits that matter here.
	highest, _ := leaf(0x80000000)
	if highest >= 0x80000007 {
		_, c.power = leaf(0x80000007)
	}
	if highest >= 0x80000021 {
		c.extended, _ = leaf(0x80000021)
	}
	return c
}

// readTSC reads the TSC after all earlier instructions have completed and, if
// beforeLoads is set, before any later one starts.
func readTSC(src source, beforeLoads bool) uint64 {
	switch {
	case src == tscMFENCE:
		return mfenceTSCmfence()
	case beforeLoads:
		return lfenceTSClfence()
	default:
		return lfenceTSC()
	}
}

// These are in assembly. None touches memory other than its results.

func leaf(number uint32) (eax, edx uint32)
func lfenceTSC() uint64
func lfenceTSClfence() uint64
func mfenceTSCmfence() uint64

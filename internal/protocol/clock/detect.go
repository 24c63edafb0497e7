package clock

import "fmt"

type vendor uint8

const (
	otherVendor vendor = iota
	intel
	amd // Hygon too: its cores are AMD's
)

// A cpu holds what CPUID says about the TSC.
type cpu struct {
	amd64      bool
	noasm      bool // package cpuid was built without the means to ask
	vendor     vendor
	hypervisor bool
	power      uint32 // EDX of leaf 0x80000007, or 0 if there is no such leaf
	extended   uint32 // EAX of leaf 0x80000021, likewise
}

const (
	invariantTSC     = 1 << 8 // in cpu.power
	lfenceSerializes = 1 << 2 // in cpu.extended
)

// choose returns the source for a value of TMDS_CLOCK on c, and the reason.
func choose(setting string, c cpu) (source, string) {
	src, reason := detect(c)
	switch {
	case setting == "" || setting == "auto":
		return src, reason
	case setting == "counter":
		return counter, "TMDS_CLOCK=counter"
	case setting != "tsc":
		return src, fmt.Sprintf("TMDS_CLOCK=%q is not auto, tsc or counter, and is ignored: %s", setting, reason)
	case src == counter:
		return counter, "TMDS_CLOCK=tsc cannot be served: " + reason
	default:
		return src, "TMDS_CLOCK=tsc: " + reason
	}
}

// detect returns the best source that c offers, and the reason. RDTSCP plays no
// part: hypervisors hide it, and a fence does its job.
func detect(c cpu) (source, string) {
	reporter := "the CPU"
	if c.hypervisor {
		reporter = "the hypervisor"
	}
	switch {
	case c.noasm:
		return counter, "a build with -tags noasm or appengine cannot identify the CPU"
	case !c.amd64:
		return counter, "the TSC is used on amd64 only"
	case c.power&invariantTSC == 0:
		return counter, reporter + " reports no invariant TSC"
	case c.vendor == intel, c.vendor == amd && c.extended&lfenceSerializes != 0:
		return tscLFENCE, reporter + " reports an invariant TSC, ordered by LFENCE"
	case c.vendor == amd:
		// Without that bit LFENCE orders RDTSC only if the kernel has set an
		// MSR that we cannot read. AMD's MFENCE always does.
		return tscMFENCE, reporter + " reports an invariant TSC, ordered by MFENCE"
	default:
		return counter, "no fence is known to order this vendor's TSC reads"
	}
}

package clock

import (
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var (
	skylake = cpu{amd64: true, vendor: intel, power: 0x100}
	core2   = cpu{amd64: true, vendor: intel}
)

func TestDetect(t *testing.T) {
	for _, tc := range []struct {
		name   string
		cpu    cpu
		want   source
		reason string
	}{
		{"Intel Skylake", skylake, tscLFENCE, "the CPU reports an invariant TSC, ordered by LFENCE"},
		{"Intel Core 2", core2, counter, "the CPU reports no invariant TSC"},
		{"Intel guest", cpu{amd64: true, vendor: intel, hypervisor: true, power: 0x100}, tscLFENCE, "the hypervisor reports an"},
		{"migratable guest", cpu{amd64: true, vendor: intel, hypervisor: true}, counter, "the hypervisor reports no"},
		{"AMD K8", cpu{amd64: true, vendor: amd, power: 0x3f}, counter, "no invariant TSC"},
		{"AMD Zen 2", cpu{amd64: true, vendor: amd, power: 0x6799}, tscMFENCE, "ordered by MFENCE"},
		{"AMD Zen 3", cpu{amd64: true, vendor: amd, power: 0x6799, extended: 0x4d}, tscLFENCE, "ordered by LFENCE"},
		{"AMD guest", cpu{amd64: true, vendor: amd, hypervisor: true, power: 0x100, extended: 4}, tscLFENCE, "hypervisor"},
		{"every bit but invariance", cpu{amd64: true, vendor: amd, power: ^uint32(0x100), extended: 4}, counter, "no invariant"},
		{"every bit but LFENCE", cpu{amd64: true, vendor: amd, power: 0x100, extended: ^uint32(4)}, tscMFENCE, "MFENCE"},
		{"unknown vendor", cpu{amd64: true, power: 0x100, extended: 4}, counter, "no fence is known"},
		{"not amd64", cpu{}, counter, "amd64 only"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, reason := detect(tc.cpu)
			assert.Equal(t, tc.want, got)
			assert.Contains(t, reason, tc.reason)
		})
	}
}

func TestChoose(t *testing.T) {
	for _, tc := range []struct {
		setting string
		cpu     cpu
		want    source
		reason  string
	}{
		{"", skylake, tscLFENCE, "^the CPU reports an invariant"},
		{"", core2, counter, "^the CPU reports no invariant"},
		{"auto", skylake, tscLFENCE, "^the CPU reports an invariant"},
		{"auto", core2, counter, "^the CPU reports no invariant"},
		{"counter", skylake, counter, "^TMDS_CLOCK=counter$"},
		{"counter", cpu{}, counter, "^TMDS_CLOCK=counter$"},
		{"tsc", skylake, tscLFENCE, "^TMDS_CLOCK=tsc: "},
		{"tsc", core2, counter, "^TMDS_CLOCK=tsc cannot be served: .*no invariant TSC"},
		{"tsc", cpu{}, counter, "^TMDS_CLOCK=tsc cannot be served: .*amd64 only"},
		{"TSC", skylake, tscLFENCE, `^TMDS_CLOCK="TSC" is not auto, tsc or counter.*an invariant`},
		{"hpet", core2, counter, `^TMDS_CLOCK="hpet" is not auto, tsc or counter.*no invariant`},
	} {
		got, reason := choose(tc.setting, tc.cpu)
		assert.Equal(t, tc.want, got, "TMDS_CLOCK=%s on %+v", tc.setting, tc.cpu)
		assert.Regexp(t, tc.reason, reason)
	}
}

// Linux derives its nonstop_tsc flag from the same CPUID bit, so it checks our assembly.
func TestIdentifyAgreesWithTheKernel(t *testing.T) {
	c := identify()
	assert.Equal(t, runtime.GOARCH == "amd64", c.amd64)

	info, err := os.ReadFile("/proc/cpuinfo")
	if err != nil || !c.amd64 || !slices.Contains(strings.Fields(string(info)), "nonstop_tsc") {
		t.Skip("the kernel reports no invariant TSC")
	}
	assert.NotZero(t, c.power&invariantTSC)
	assert.Equal(t, c.vendor != otherVendor, HasTSC())
}

package clock

import (
	"fmt"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// restore undoes the test's choice of clock, and its raising of the counter, when it ends.
func restore(t *testing.T) {
	counter := state.time.Load()
	t.Cleanup(func() {
		state.time.Store(counter)
		Select(os.Getenv("TMDS_CLOCK"))
	})
}

func stoppedAt(t *testing.T, now uint64) {
	restore(t)
	Inject(func() uint64 { return now })
}

func assertStatus(t *testing.T, name, reason string) {
	t.Helper()
	gotName, gotReason := Status()
	assert.Equal(t, name, gotName)
	assert.Contains(t, gotReason, reason)
}

func TestEnvironmentIsReadAtStartUp(t *testing.T) {
	if os.Getenv("CLOCK_TEST_CHILD") != "" {
		fmt.Println(Status())
		return
	}
	if testing.Short() {
		t.Skip("starts processes")
	}
	for _, setting := range []string{"", "tsc", "counter", "sundial"} {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "CLOCK_TEST_CHILD=1", "GORACE=atexit_sleep_ms=0", "TMDS_CLOCK="+setting)
		out, err := child.Output()
		require.NoError(t, err)

		name := "tsc"
		if setting == "counter" || !HasTSC() {
			name = "counter"
		}
		_, reason := choose(setting, identify())
		assert.Contains(t, string(out), name+" "+reason+"\n")
	}
}

func TestCounterNeverTicksBelowAnEarlierReading(t *testing.T) {
	restore(t)
	Select("counter")

	var published atomic.Uint64
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 20_000 {
				earlier := published.Load()
				if now := Tick(); now < earlier {
					t.Errorf("Tick returned %d after a reading of %d", now, earlier)
					return
				}
				published.Store(After(Tick(), 0))
			}
		})
	}
	wg.Wait()

	stamp := Tick()
	assert.Equal(t, []uint64{stamp, stamp}, []uint64{Tick(), Now()}, "neither writes the counter")
	assert.Equal(t, stamp, After(stamp-1, 5), "nor does a reader that has met an old stamp")
	assert.Equal(t, stamp+6, After(stamp, 5))
	assert.Equal(t, stamp+6, Tick())
}

func TestEveryFenceReadsTheTSC(t *testing.T) {
	if !HasTSC() {
		t.Skip("no usable TSC")
	}
	restore(t)
	for _, src := range []source{tscLFENCE, tscMFENCE} {
		use(src, "forced")
		for _, read := range []func() uint64{Tick, Now} {
			first := read()
			assert.InEpsilon(t, (ReadTSC()-state.base)>>tickShift, first, 0.1)
			assert.Eventually(t, func() bool { return read() > first }, time.Minute, time.Millisecond)
		}
		assertStatus(t, "tsc", "forced")
	}
}

func TestTiesAreNoEvidence(t *testing.T) {
	stoppedAt(t, 1000)
	era := Era()
	Met(1000, Now())
	Met(1000+slack-1, Tick())
	assertStatus(t, "tsc", "injected")
	assert.Equal(t, era, Era())
}

func TestStampFromTheFutureSwitchesToTheCounter(t *testing.T) {
	stoppedAt(t, 1000)
	era, stamp := Era(), state.time.Load()+1<<50
	assert.Greater(t, After(stamp, 0), stamp)
	assertStatus(t, "counter", "ahead of the TSC")
	assert.NotEqual(t, era, Era())
	assert.Greater(t, Tick(), stamp)

	After(2*stamp, 0)
	assert.Greater(t, Tick(), 2*stamp, "the counter passes every stamp it meets")
	After(5, 5)
	assert.Greater(t, Tick(), 2*stamp, "and never goes back")
}

func TestReadingOutOfRangeSwitchesToTheCounter(t *testing.T) {
	for _, read := range []func() uint64{Tick, Now} {
		for _, wild := range []uint64{limit, ^uint64(0)} {
			stoppedAt(t, wild)
			assert.Less(t, read(), uint64(1<<59), "a reading must leave room in a version")
			assertStatus(t, "counter", "left its range")
		}
	}
}

func TestDistrustKeepsTheFirstEvidence(t *testing.T) {
	stoppedAt(t, 1000)
	Distrust("first")
	era := Era()
	Distrust("second")
	assertStatus(t, "counter", "switched at run time: first")
	assert.Equal(t, era, Era())

	Select("counter")
	Distrust("third")
	assertStatus(t, "counter", "TMDS_CLOCK=counter")
	assert.NotEqual(t, era, Era(), "each choice starts an era, even of the same source")
}

// Every commit reads era, and under the counter writes time.
func TestEraAndCounterHaveTheirOwnCacheLines(t *testing.T) {
	const line = 64
	era, count := unsafe.Offsetof(state.era), unsafe.Offsetof(state.time)
	assert.GreaterOrEqual(t, era, uintptr(line))
	assert.GreaterOrEqual(t, count-unsafe.Offsetof(state.base), uintptr(line))
	assert.GreaterOrEqual(t, unsafe.Offsetof(state.mu)-count, uintptr(line))
}

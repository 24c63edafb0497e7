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

	"github.com/go-tmds/stm/internal/protocol/mem"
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
				if now := tick(); now < earlier {
					t.Errorf("tick returned %d after a reading of %d", now, earlier)
					return
				}
				published.Store(After(tick(), 0))
			}
		})
	}
	wg.Wait()

	stamp := tick()
	assert.Equal(t, []uint64{stamp, stamp}, []uint64{tick(), Now()}, "neither writes the counter")
	assert.Equal(t, stamp, After(stamp-1, 5), "nor does a reader that has met an old stamp")
	assert.Equal(t, stamp+6, After(stamp, 5))
	assert.Equal(t, stamp+6, tick())
}

func TestEveryFenceReadsTheTSC(t *testing.T) {
	if !HasTSC() {
		t.Skip("no usable TSC")
	}
	restore(t)
	for _, src := range []source{tscLFENCE, tscMFENCE} {
		use(src, "forced")
		for _, read := range []func() uint64{tick, Now} {
			first := read()
			assert.InEpsilon(t, (ReadTSC()-state.base)>>tickShift, first, 0.1)
			assert.Eventually(t, func() bool { return read() > first }, time.Minute, time.Millisecond)
		}
		assertStatus(t, "tsc", "forced")
	}
}

func TestTiesAreNoEvidence(t *testing.T) {
	stoppedAt(t, 1000)
	assert.EqualValues(t, 1000, After(1000, 0))
	assert.EqualValues(t, 1000+slack, Stamp(1000+slack-1), "a version always rises")
	assertStatus(t, "tsc", "injected")
}

func TestStampFromTheFutureSwitchesToTheCounter(t *testing.T) {
	stoppedAt(t, 1000)
	stamp := state.time.Load() + 1<<50
	assert.Greater(t, After(stamp, 0), stamp)
	assertStatus(t, "counter", "ahead of the TSC")
	assert.Greater(t, tick(), stamp)

	stamp = tick()
	After(2*stamp, 0)
	assert.Greater(t, tick(), 2*stamp, "the counter passes every stamp it meets")
	After(5, 5)
	assert.Greater(t, tick(), 2*stamp, "and never goes back")
}

func TestReadingOutOfRangeSwitchesToTheCounter(t *testing.T) {
	for _, read := range []func() uint64{tick, Now} {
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
	Distrust("second")
	assertStatus(t, "counter", "switched at run time: first")

	Select("counter")
	Distrust("third")
	assertStatus(t, "counter", "TMDS_CLOCK=counter")
}

// A TSC that has been reset says nothing about the stamps that it gave before.
func TestCounterTakesOverAboveEveryPossibleStamp(t *testing.T) {
	for name, notice := range map[string]func(old uint64){
		"a writer": func(old uint64) { Stamp(old) },
		"a reader": func(old uint64) { After(old, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			restore(t)
			now := uint64(1 << 20)
			Inject(func() uint64 { return now })
			early := Stamp(0)
			now = limit - 1
			last := Stamp(0)

			now = 5
			notice(early)
			assertStatus(t, "counter", "ahead of the TSC")
			assert.Greater(t, Stamp(0), last)
			assert.Greater(t, Now(), last)
		})
	}
}

// Every reading loads the source, and under the counter some write the time.
func TestSourceAndCounterHaveTheirOwnCacheLines(t *testing.T) {
	const line = uintptr(mem.CacheLine)
	source, count := unsafe.Offsetof(state.source), unsafe.Offsetof(state.time)
	assert.GreaterOrEqual(t, source, line)
	assert.GreaterOrEqual(t, count-unsafe.Offsetof(state.base), line)
	assert.GreaterOrEqual(t, unsafe.Offsetof(state.mu)-count, line)
}

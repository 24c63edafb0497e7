//go:build explore

package main

import (
	"errors"
	"flag"
	"fmt"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/tmds"
)

// A body sets up fresh state, passes its threads to run, and checks the outcome.
type body func(run func(threads ...func()) error) error

type scenario struct {
	name    string
	reaches string // functions and statistics that some thread must come to
	body    body
}

// scenarios has those of the containers too, unless the build tag bare leaves them out,
// and with them most of the time it takes to compile.
var scenarios []scenario

// restarted runs b on a library with no past. The search chooses between the counter
// and a TSC so coarse that most readings tie, and between new and used descriptors:
// only a used one knows a recent time, which opens the fast paths.
func restarted(b body) sched.Scenario {
	return func() error {
		const coldCounter, warmCounter, warmTSC = 0, 1, 2
		setting, readings := sched.Choose(3), uint64(0)
		restart(setting == warmTSC, func() uint64 { readings++; return 1<<20 + readings/3 })
		err := b(func(threads ...func()) error {
			if readings += 300; setting == warmCounter {
				clock.After(readings, 0) // past the stamps of the setup
			}
			if setting == warmTSC {
				core.TakeNoShortcuts() // they do not read the clock, so the counter's runs cover them
			}
			if setting != coldCounter {
				warm(len(threads))
			}
			return sched.Run(threads...)
		})
		if err != nil {
			return err
		}
		return checkAtRest(setting == warmTSC)
	}
}

// restart leaves the library with no past, on the counter or on a TSC that read simulates.
func restart(tsc bool, read func() uint64) {
	if core.Restart(); !tsc {
		read = nil
	}
	clock.Restart(read)
}

func checkAtRest(tsc bool) error {
	if name, reason := clock.Status(); tsc && name != "tsc" {
		return fmt.Errorf("an honest clock was distrusted: %s", reason)
	}
	return core.CheckIdle()
}

// warm leaves n descriptors in the pool that have just committed.
func warm(n int) {
	if n > 0 {
		tmds.Do(func(tx tmds.Tx) {
			new(tmds.Var[int]).In(tx).Store(1)
			warm(n - 1)
		})
	}
}

// fillCaches runs s once, so that what outlives a run is the same in all that follow.
// A search begins with the same schedule, and reports its failure.
func fillCaches(s sched.Scenario) { _ = sched.Replay(s, "s") }

// escalated returns b with a first loss leading to a claim.
func escalated(b body) body {
	return func(run func(...func()) error) error {
		core.ClaimAtOnce()
		return b(run)
	}
}

func init() {
	flag.StringVar(&sched.Planted, "planted", "", "the mistake to put in force, for the command plant")
}

func TestSchedules(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(800)) // the live heap is tiny, and every run allocates
	explored := 0
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			explored++
			fillCaches(restarted(s.body))
			if *replay != "" {
				require.NoError(t, sched.Replay(restarted(s.body), *replay))
				return
			}
			search := search
			search.Landmarks = strings.Fields(s.reaches)
			report, err := search.Explore(restarted(s.body))
			if failure := new(sched.Failure); errors.As(err, &failure) {
				exactly := "^" + strings.ReplaceAll(s.name, "/", "$/^") + "$"
				t.Fatalf("%v\ngo run ./internal/check/explore -run '%s' -replay %s", err, exactly, failure.Seed)
			}
			require.NoError(t, err)
			t.Logf("%d runs, all with up to %d preemptions among them", report.Runs, report.Bound)
		})
	}
	for _, s := range sharings {
		t.Run("sharing/"+s.name, func(t *testing.T) {
			explored++
			if err := s.check(); err != nil {
				t.Fatal(err)
			}
		})
	}
	require.NotZero(t, explored, "no scenario matches -run")
}

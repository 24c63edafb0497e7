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
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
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

// A setting is the clock and the sort of attempts that a run has. An attempt that stays small reads
// no clock and makes no writer read one, so one clock does for those.
type setting int

const (
	small         setting = iota // with new descriptors, on a counter that the setup's versions are ahead of
	longOnCounter                // with used descriptors, on a counter that has passed those
	longOnTSC                    // with used descriptors, on a TSC so coarse that most readings tie
	settings
)

// restarted runs b on a library with no past, in each setting. The threads begin with
// no demand for the clock, and any that they make expires as soon as it can.
func restarted(b body) sched.Scenario {
	return func() error {
		s, readings := setting(sched.Choose(int(settings))), uint64(0)
		restart(s == longOnTSC, func() uint64 { readings++; return 1<<20 + readings/3 })
		clock.ExpireAtOnce()
		if s != small {
			txn.GoLongAfter(0)
		}
		err := b(func(threads ...func()) error {
			readings += 300
			if s == longOnCounter {
				clock.After(readings, 0)
			}
			if s != small {
				warm(len(threads))
			}
			clock.SwitchOff()
			return sched.Run(threads...)
		})
		if err != nil {
			return err
		}
		return checkAtRest(s == longOnTSC)
	}
}

// restart leaves the library with no past, on the counter or on a TSC that read simulates.
func restart(tsc bool, read func() uint64) {
	cell.Restart()
	contention.Restart()
	snapshot.Restart()
	txn.Restart()
	if !tsc {
		read = nil
	}
	clock.Restart(read)
}

func checkAtRest(tsc bool) error {
	if name, reason := clock.Status(); tsc && name != "tsc" {
		return fmt.Errorf("an honest clock was distrusted: %s", reason)
	}
	defer sched.Hush()()
	return errors.Join(cell.CheckIdle(), clock.CheckIdle(), contention.CheckIdle(), snapshot.CheckIdle(), txn.CheckIdle())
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

// escalated returns b with a first loss leading to a reservation.
func escalated(b body) body {
	return func(run func(...func()) error) error {
		contention.ReserveAtOnce()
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

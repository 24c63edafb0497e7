//go:build explore

package main

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/clock"
	"github.com/go-tmds/stm/internal/core"
	"github.com/go-tmds/stm/internal/sched"
	"github.com/go-tmds/stm/tmds"
)

// A body sets up fresh state, passes its threads to run, and checks the outcome.
type body func(run func(threads ...func()) error) error

type scenario struct {
	name    string
	reaches string // functions and statistics that some thread must come to
	body    body
}

// restarted runs b on a library with no past. The search chooses between the counter
// and a TSC so coarse that most readings tie, and between new and used descriptors:
// only a used one knows a recent time, which opens the fast paths.
func restarted(b body) sched.Scenario {
	return func() error {
		const coldCounter, warmCounter, warmTSC = 0, 1, 2
		setting, readings := sched.Choose(3), uint64(0)
		var tsc func() uint64
		if setting == warmTSC {
			tsc = func() uint64 { readings++; return 1<<20 + readings/3 }
		}
		core.Restart()
		clock.Restart(tsc)
		err := b(func(threads ...func()) error {
			if readings += 300; setting != coldCounter {
				warm(len(threads))
			}
			return sched.Run(threads...)
		})
		if err != nil {
			return err
		}
		if name, reason := clock.Status(); tsc != nil && name != "tsc" {
			return fmt.Errorf("an honest clock was distrusted: %s", reason)
		}
		return core.CheckIdle()
	}
}

// warm leaves n descriptors in the pool that have just committed.
func warm(n int) {
	if n > 0 {
		atomically(func(tx tmds.Tx) {
			new(tmds.Var[int]).In(tx).Store(1)
			warm(n - 1)
		})
	}
}

func atomically(body func(tmds.Tx)) {
	_ = tmds.Atomically(func(tx tmds.Tx) error { // fails only if its body does
		body(tx)
		return nil
	})
}

// escalated returns b with a first loss leading to a cell's queue, and to the token.
func escalated(b body) body {
	return func(run func(...func()) error) error {
		core.StartAtStage(1 + sched.Choose(2))
		return b(run)
	}
}

func TestSchedules(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(800)) // the live heap is tiny, and every run allocates
	explored := 0
	for _, s := range slices.Concat(engineScenarios(), containerScenarios()) {
		t.Run(s.name, func(t *testing.T) {
			explored++
			if *replay != "" {
				require.NoError(t, sched.Replay(restarted(s.body), *replay))
				return
			}
			search := search
			search.Landmarks = strings.Fields(s.reaches)
			report, err := search.Explore(restarted(s.body))
			if failure := new(sched.Failure); errors.As(err, &failure) {
				exactly := "^" + strings.ReplaceAll(s.name, "/", "$/^") + "$"
				t.Fatalf("%v\ngo run ./internal/explore -run '%s' -replay %s", err, exactly, failure.Seed)
			}
			require.NoError(t, err)
			t.Logf("%d runs, all with up to %d preemptions among them", report.Runs, report.Bound)
		})
	}
	require.NotZero(t, explored, "no scenario matches -run")
}

// The library's own addresses, hashes and random levels must not keep a seed from replaying.
func TestSeedReplaysOnTheLibrary(t *testing.T) {
	for _, k := range []kind{spread, colliding, bTree, skipList, redBlack} {
		racy := restarted(func(run func(...func()) error) error {
			m := k.new(new(model))
			new(history).play(new(parser).parse(fill(12)), m)
			increment := func() {
				old := m.do(tmds.Tx{}, call{verb: "get", key: 1})
				m.do(tmds.Tx{}, call{"put", 1, int(old[0]) + 1})
			}
			if err := run(increment, increment); err != nil || m.do(tmds.Tx{}, call{verb: "get", key: 1}) == replyOf(2) {
				return err
			}
			return errLostUpdate
		})
		_, err := sched.Search{Bound: 1}.Explore(racy)
		var failure *sched.Failure
		require.ErrorAs(t, err, &failure)
		require.Equal(t, errLostUpdate, failure.Err)
		require.Equal(t, err, sched.Replay(racy, failure.Seed))
	}
}

var errLostUpdate = errors.New("lost update")

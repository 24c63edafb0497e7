package history

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/tmds"
)

var (
	duration  = flag.Duration("history.duration", 0, "keep checking histories for this long")
	firstSeed = flag.Uint64("history.seed", 1, "the seed of the first history's programs")
)

func TestHistories(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	defer clock.Select(os.Getenv("TMDS_CLOCK"))

	least := uint64(1800)
	if testing.Short() {
		least = 180
	}
	seen := coverage{events: map[string]int{}, before: tmds.ReadStats()}
	began := time.Now()
	for n := uint64(0); n < least || time.Since(began) < *duration || len(seen.missing()) > 0; n++ {
		if n > 20_000 {
			require.Empty(t, seen.missing(), "never happened in %d histories", n)
		}
		seed := *firstSeed + n
		s := settingFor(seed)
		start, programs := generate(seed)
		history := s.record(start, programs)
		if err := check(start, history, patience); err != nil {
			t.Fatalf("-history.seed %d, %+v: %v", seed, s, err)
		}
		seen.add(start, history, s)
	}
	t.Log(seen.events)
}

// A setting is the conditions under which a history runs.
type setting struct {
	procs    int
	clock    string
	shape    shape
	yielding bool
}

// settingFor goes through every combination in 180 seeds. With one processor each
// yield is a switch; with more than there are cores, the kernel preempts anywhere.
func settingFor(seed uint64) setting {
	return setting{
		shape:    shape(seed % 3),
		yielding: seed/3%2 == 0,
		procs:    []int{1, 2, 8}[seed/30%3],
		clock:    []string{"auto", "counter"}[seed/90%2],
	}
}

func (s setting) record(start *state, programs [][]call) []porcupine.Operation {
	runtime.GOMAXPROCS(s.procs)
	clock.Select(s.clock)
	defer s.shape.use()()
	return record(newWorld(start, s.yielding), programs)
}

// coverage counts the events without which a pass would mean little.
type coverage struct {
	events map[string]int
	before tmds.Stats
}

func (c *coverage) add(start *state, history []porcupine.Operation, s setting) {
	c.events["histories"]++
	c.events["operations"] += len(history)
	for i, o := range history[1:] {
		a, previous := o.Input.(*attempt), history[i].Input.(*attempt)
		if a.committed {
			c.events["committed "+string(a.mode)]++
		} else {
			c.events["undone attempts"]++
		}
		if places := a.body[0].places; places != nil {
			c.events[fmt.Sprint(a.body[0].op, " ", len(places))]++
		}
		if a.refused {
			c.events["refused "+string(a.mode)]++
		}
		if &a.body[0] == &previous.body[0] {
			c.events["re-run "+string(a.mode)]++
		}
	}

	// Nodes of four places that begin with four entries at most, and end with more
	// than two hash buckets can hold, have split while the clients ran.
	if s.shape != tinyNodes {
		return
	}
	var sizes []int
	for _, r := range history[len(history)-1].Input.(*attempt).trace {
		if r.op == opLen {
			sizes = append(sizes, r.value)
		}
	}
	for on := range onVar {
		was := len(start.deque)
		if on != onDeque {
			was = len(start.maps[on].keys(0, numKeys))
		}
		if was <= 4 && sizes[on] > 12 {
			c.events[fmt.Sprint("split ", on)]++
		}
	}
}

func (c *coverage) missing() []string {
	now := tmds.ReadStats()
	c.events["conflicts"] = int(now.AbortsChanged - c.before.AbortsChanged)
	c.events["repeated short transactions"] = int(now.AbortsShort - c.before.AbortsShort)
	c.events["sleeps"] = int(now.Sleeps - c.before.Sleeps)
	c.events["waits for a reservation or Irrevocably"] = int(now.TokenWaits - c.before.TokenWaits)

	wanted := []string{
		"conflicts", "repeated short transactions", "sleeps", "waits for a reservation or Irrevocably",
		"undone attempts", "re-run " + string(atomically), "re-run " + string(waiting),
		"refused " + string(direct), "refused " + string(waiting),
	}
	for _, m := range []mode{direct, atomically, waiting, snapshot, irrevocably} {
		wanted = append(wanted, "committed "+string(m))
	}
	for n := 2; n <= 4; n++ {
		wanted = append(wanted, fmt.Sprint(opLoadEntries, " ", n), fmt.Sprint(opComputeEntries, " ", n))
	}
	for on := range onVar {
		wanted = append(wanted, fmt.Sprint("split ", on))
	}
	return slices.DeleteFunc(wanted, func(event string) bool { return c.events[event] > 0 })
}

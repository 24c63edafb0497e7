package profile_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"runtime/pprof"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/profile"
)

var conflicts = pprof.Lookup("tmds.conflicts")

func elsewhere(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// loseOnce runs body in a transaction, and rival after its first run.
func loseOnce(body func(tmds.Tx), rival func()) {
	first := true
	tmds.Do(func(tx tmds.Tx) {
		if body(tx); first {
			first = false
			elsewhere(rival)
		}
	})
}

// blamed returns the comment on the line at which each distinct stack ends.
func blamed(t *testing.T) (comments []string) {
	source, err := os.ReadFile("profile_test.go")
	require.NoError(t, err)
	var text strings.Builder
	require.NoError(t, conflicts.WriteTo(&text, 1))
	for _, top := range regexp.MustCompile(`@ .*\n#.*/(\w+\.go):(\d+)\n`).FindAllStringSubmatch(text.String(), -1) {
		require.Equal(t, "profile_test.go", top[1], text.String())
		line, _ := strconv.Atoi(top[2])
		_, comment, _ := strings.Cut(strings.Split(string(source), "\n")[line-1], "// ")
		comments = append(comments, comment)
	}
	return comments
}

func TestSampleEndsAtTheReadThatLost(t *testing.T) {
	var v tmds.Var[int]
	var c tmds.Counter
	var m hashmap.Map[int, int]
	var b btree.Map[int, int]
	var d deque.Deque[int]
	m.Store(0, 0)
	b.Store(0, 0)
	d.PushBack(0)
	body := func(tx tmds.Tx) {
		v.In(tx).Load()                  // Var
		m.In(tx).Load(0)                 // hashmap
		c.In(tx).Load()                  // Counter
		_ = maps.Collect(b.In(tx).All()) // btree
		d.In(tx).Front()                 // deque
	}
	for want, rival := range map[string]func(){
		"Var":     func() { v.Store(1) },
		"hashmap": func() { m.Store(0, 1) },
		"Counter": func() { c.Add(1) },
		"btree":   func() { b.Store(0, 1) },
		"deque":   func() { d.PushFront(1) },
	} {
		stop := profile.Start(1)
		loseOnce(body, rival)
		stop()
		assert.Equal(t, []string{want}, blamed(t))
		assert.Equal(t, 1, conflicts.Count())
	}
}

func TestSampleOfAReadThatMovedOrWasReplaced(t *testing.T) {
	var first, extra tmds.Var[int]
	var m hashmap.Map[int, int]
	m.Store(0, 0)

	stop := profile.Start(1)
	loseOnce(func(tx tmds.Tx) {
		if m.Contains(1) {
			extra.In(tx).Load() // in its position
		}
		first.In(tx).Load() // moved
	}, func() { m.Store(1, 1); first.Store(1) })
	stop()
	assert.Equal(t, []string{"moved"}, blamed(t))

	current := tmds.NewVar(0)
	stop = profile.Start(1)
	loseOnce(func(tx tmds.Tx) {
		current.In(tx).Load() // replaced
	}, func() { current.Store(1); current = tmds.NewVar(0) })
	stop()
	assert.Equal(t, []string{"replaced"}, blamed(t))
}

func TestSampleOfACallback(t *testing.T) {
	var v tmds.Var[int]
	defer profile.Start(1)()
	interfere := func(n int) int {
		if n == 0 {
			elsewhere(func() { v.Store(1) })
		}
		return n
	}
	v.Update(interfere) // Update
	assert.Equal(t, []string{"Update"}, blamed(t))
}

func TestSampleOfCompute2(t *testing.T) {
	var v tmds.Var[int]
	var m hashmap.Map[int, int]
	m.Store(0, 0)
	defer profile.Start(1)()
	interfere := func(a, b tmds.Slot[int]) (_, _ tmds.Slot[int], _ error) {
		if a.Value() == 0 {
			elsewhere(func() { m.Store(0, 1) })
		}
		return a, b.With(1), nil
	}
	require.NoError(t, tmds.Compute2(m.Entry(0), v.Entry(), interfere)) // Compute2
	assert.Equal(t, []string{"Compute2"}, blamed(t))
}

func TestRateAndBound(t *testing.T) {
	var v tmds.Var[int]
	conflict := func(times int) {
		for range times {
			loseOnce(func(tx tmds.Tx) { v.In(tx).Load() }, func() { v.Store(0) })
		}
	}
	stop := profile.Start(1)
	conflict(5000)
	stop()
	assert.Equal(t, 4096, conflicts.Count())

	stop = profile.Start(10)
	conflict(5000)
	stop()
	sampled := conflicts.Count()
	assert.InDelta(t, 500, sampled, 250) // eleven standard deviations
	conflict(100)
	assert.Equal(t, sampled, conflicts.Count())
}

func TestMisuse(t *testing.T) {
	assert.PanicsWithValue(t, "tmds: profile.Start needs a rate of 1 or more; 1 samples every conflict", func() { profile.Start(0) })
	stale := profile.Start(1)
	stale()
	defer profile.Start(1)()
	stale()
	assert.PanicsWithValue(t, "tmds: profile.Start was called again before stop", func() { profile.Start(1) })
}

func TestOtherPackagesDoNotLinkPprof(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps", "..", "../hashmap", "../btree", "../deque").Output()
	if err != nil {
		t.Skip("no go command:", err)
	}
	assert.Contains(t, string(deps), "internal/protocol/txn\n")
	assert.NotContains(t, string(deps), "\nruntime/pprof\n")
}

func ExampleStart() {
	stop := profile.Start(1)
	var hits tmds.Var[int]
	var once sync.Once
	tmds.Do(func(tx tmds.Tx) {
		n := hits.In(tx).Load() // the sample will end here
		once.Do(func() { elsewhere(func() { hits.Store(10) }) })
		hits.In(tx).Store(n + 1)
	})
	stop()

	// Write it to a file with WriteTo(file, 0), and run go tool pprof -lines -top on that.
	fmt.Println(pprof.Lookup("tmds.conflicts").Count(), "conflict")
	// Output: 1 conflict
}

package tmds_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// inject makes fake stand in for the TSC until the test ends.
func inject(t *testing.T, fake func() uint64) {
	clock.Inject(fake)
	t.Cleanup(func() { clock.Select(os.Getenv("TMDS_CLOCK")) })
}

// A bank has accounts in Vars and in a map, whose balances add up to zero.
type bank struct {
	vars [12]tmds.Var[int] // enough for an audit to consult the clock
	m    hashmap.Map[int, int]

	torn atomic.Int64 // audits, finished or not, that saw another total
}

func (b *bank) audit(tx tmds.Tx) (total int) {
	for i := range b.vars {
		if total += b.vars[i].In(tx).Load(); rand.IntN(32) == 0 {
			runtime.Gosched()
		}
	}
	for n := range b.m.In(tx).Values() {
		total += n
	}
	if total != 0 {
		b.torn.Add(1)
	}
	return total
}

func (b *bank) transfer(tx tmds.Tx) {
	b.vars[rand.IntN(len(b.vars))].In(tx).Update(increment)
	b.m.In(tx).Compute(rand.IntN(16), func(n int, _ bool) (int, bool) { return n - 1, true })
}

func (b *bank) shortTransfer() {
	i := rand.IntN(len(b.vars) - 1)
	from, to := (*engine.Var[int])(&b.vars[i]), (*engine.Var[int])(&b.vars[i+1])
	specstm.Until(func() bool {
		var short specstm.Tx
		return specstm.Commit2(&short, from, specstm.Load(&short, from)-1, to, specstm.Load(&short, to)+1)
	}, nil)
}

// step moves money or audits, in one of the ways that there are.
func (b *bank) step(t *testing.T) {
	var total int
	switch rand.IntN(12) {
	case 0:
		atomically(t, func(tx tmds.Tx) { total = b.audit(tx) })
	case 1:
		assert.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			if b.audit(tx) != 0 {
				return errors.New("an error left a torn attempt")
			}
			return nil
		}))
	case 2:
		atomically(t, func(tx tmds.Tx) { b.vars[0].In(tx).Update(func(n int) int { return n + b.audit(tx) }) })
	case 3:
		commit(t, tmds.Snapshot, func(tx tmds.Tx) { total = b.audit(tx) })
	case 4:
		commit(t, tmds.Irrevocably, func(tx tmds.Tx) { b.transfer(tx); total = b.audit(tx) })
	case 5, 6, 7:
		atomically(t, b.transfer)
	default:
		b.shortTransfer()
	}
	assert.Zero(t, total)
}

// work runs steps on several goroutines: some, and more until done.
func (b *bank) work(t *testing.T, steps int, done func() bool) {
	var wg sync.WaitGroup
	for range 6 {
		wg.Go(func() {
			for i := 0; (i < steps || !done()) && !t.Failed(); i++ {
				b.step(t)
			}
		})
	}
	wg.Wait()
	atomically(t, func(tx tmds.Tx) { assert.Zero(t, b.audit(tx)) })
}

func TestEveryAttemptSeesOneStateUnderAnHonestClock(t *testing.T) {
	var readings atomic.Uint64
	forEach(t, map[string]func() uint64{
		"the real one": nil,
		"coarse":       func() uint64 { return readings.Add(1) / 16 * 32 },
		"leaping":      func() uint64 { n := readings.Add(1); return n + n/100<<32 },
	}, func(t *testing.T, fake func() uint64) {
		if fake != nil {
			inject(t, fake)
		}
		var b bank
		before, stats := tmds.ReadStats(), countFromNow()
		b.work(t, scaled(2000), func() bool { return stats().AbortsChanged > 20 })
		assert.Zero(t, b.torn.Load())
		assert.Equal(t, before.ClockReason, stats().ClockReason)
	})
}

func goroutineID() (id uint64) {
	buf := make([]byte, 32)
	_, _ = fmt.Sscanf(string(buf[:runtime.Stack(buf, false)]), "goroutine %d", &id)
	return id
}

func TestBadClockLetsNoWrongOutcomeOutAndIsDropped(t *testing.T) {
	const noon, after = 1 << 30, 300
	from := func(n uint64, jump uint64) uint64 { return min(n/after, 1) * jump }
	forEach(t, map[string]func(reading uint64) uint64{
		"stopped":                 func(uint64) uint64 { return noon },
		"stopped at zero":         func(uint64) uint64 { return 0 },
		"skewed by goroutine":     func(n uint64) uint64 { return noon + n + goroutineID()%61<<20 },
		"steps back":              func(n uint64) uint64 { return noon + n - from(n, 1<<20) },
		"runs backwards":          func(n uint64) uint64 { return noon - n },
		"jumps ahead and returns": func(n uint64) uint64 { return noon + n + n/after%2<<40 },
		"jumps out of range":      func(n uint64) uint64 { return noon + n + from(n, 1<<63) },
		"random":                  func(uint64) uint64 { return rand.Uint64N(1 << 50) },
	}, func(t *testing.T, at func(uint64) uint64) {
		var readings atomic.Uint64
		inject(t, func() uint64 { return at(readings.Add(1)) })
		new(bank).work(t, scaled(300), func() bool { return tmds.ReadStats().Clock == "counter" })
		assert.Contains(t, tmds.ReadStats().ClockReason, "switched at run time")
	})
}

// Here a lagging writer really does show the body a state that never was.
func TestOutcomeOfAFooledAttemptNeverLeaves(t *testing.T) {
	forEach(t, staleOutcomes, func(t *testing.T, outcome outcome) {
		var now atomic.Uint64
		inject(t, now.Load)
		var x, y, out tmds.Var[int]
		recent := make([]tmds.Var[int], 64)
		now.Store(1000)
		for i := range recent {
			recent[i].Store(1)
		}
		now.Store(2000)

		fooled := 0
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			for i := range recent {
				recent[i].In(tx).Load() // makes the attempt read the clock
			}
			before := x.In(tx).Load()
			if before == 0 {
				now.Store(500)
				elsewhere(func() { atomically(t, func(tx tmds.Tx) { x.In(tx).Store(1); y.In(tx).Store(1) }) })
			}
			if y.In(tx).Load() == before {
				assert.Equal(t, 1, before)
				return nil
			}
			fooled++
			return outcome(tx, &out)
		}))
		assert.Equal(t, 1, fooled)
		assert.Zero(t, out.Load())
		assert.Equal(t, "counter", tmds.ReadStats().Clock)
		assert.Contains(t, tmds.ReadStats().ClockReason, "a later commit had an earlier stamp")
	})
}

func TestTieNeverHidesAWrite(t *testing.T) {
	inject(t, func() uint64 { return 1000 })
	var v tmds.Var[int]
	v.Store(0)
	atomically(t, func(tx tmds.Tx) {
		if v.In(tx).Update(increment) == 1 {
			elsewhere(func() { v.Store(10) })
		}
	})
	assert.Equal(t, 11, v.Load())
	assert.Equal(t, "tsc", tmds.ReadStats().Clock)
}

// A descriptor remembers the time, and the TSC's may be far ahead of the counter's.
func TestOpacityAfterTheSwitch(t *testing.T) {
	inject(t, func() uint64 { return 1 << 57 })
	var old tmds.Var[int]
	atomically(t, func(tx tmds.Tx) { old.In(tx).Store(1) })
	clock.Distrust("a test")

	runs := 0
	atomically(t, func(tx tmds.Tx) {
		if runs++; runs == 1 {
			lose(tx)
			t.Error("the attempt saw two states")
		}
		old.In(tx).Update(increment)
	})
	assert.Equal(t, 2, old.Load())
}

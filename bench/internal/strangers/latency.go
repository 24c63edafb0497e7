package strangers

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
)

// stopwatches holds the longest time that each goroutine has seen.
type stopwatches []time.Duration

func (s stopwatches) time(id int, f func()) {
	start := time.Now()
	f()
	s[id] = max(s[id], time.Since(start))
}

func (s stopwatches) worstMillis() float64 { return slices.Max(s).Seconds() * 1e3 }

// A cell is a number that can be updated atomically. It returns the new value.
type cell func(update func(int) int) int

func lockedCell() cell {
	var (
		mu sync.Mutex
		n  int
	)
	return func(update func(int) int) int {
		mu.Lock()
		defer mu.Unlock()
		n = update(n)
		return n
	}
}

func varCell() cell { return ours.UsedVars(make([]tmds.Var[int], 1))[0].Update }

func keyCell() cell {
	m := ours.New[int, int](ours.HashMap)
	return func(update func(int) int) int {
		n, _ := m.Compute(0, func(old int, _ bool) (int, bool) { return update(old), true })
		return n
	}
}

// Bystander returns the row in which three goroutines take turns at a Compute
// of 1 ms. Beside them are 64 unrelated Vars, each with one goroutine whose
// updates take 20 ms and one whose quick updates get in its way.
func Bystander() harness.Row {
	return harness.Row{
		Name: "strangers/bystander", Unit: "ms",
		Note: "the worst latency of a contended 1 ms Compute, beside slow contended updates of 64 unrelated Vars.",
		Subjects: []harness.Subject{
			{Name: subject, Timing: func(d time.Duration) (float64, error) { return bystander(d, keyCell(), varCell) }},
			{Name: "Mutex-each", Timing: func(d time.Duration) (float64, error) { return bystander(d, lockedCell(), lockedCell) }},
		},
	}
}

func bystander(d time.Duration, own cell, newUnrelated func() cell) (float64, error) {
	const unrelated, bystanders = 64, 3
	cells := make([]cell, unrelated, unrelated+1)
	for i := range cells {
		cells[i] = newUnrelated()
	}
	cells = append(cells, own)
	counts := make([]atomic.Int64, len(cells))
	add := func(i int, taking time.Duration) {
		cells[i](func(n int) int {
			time.Sleep(taking)
			return n + 1
		})
		counts[i].Add(1)
	}

	c, watches := newCrew(), make(stopwatches, bystanders)
	c.hire(unrelated, func(i int) { add(i, 20*time.Millisecond) })
	c.hire(unrelated, func(i int) {
		add(i, 0)
		time.Sleep(5 * time.Millisecond)
	})
	c.hire(bystanders, func(id int) {
		watches.time(id, func() { add(unrelated, time.Millisecond) })
		time.Sleep(time.Millisecond / 2)
	})
	c.work(d)

	for i, update := range cells {
		if got, want := update(func(n int) int { return n }), counts[i].Load(); int64(got) != want {
			return 0, fmt.Errorf("check failed: %d increments add up to %d", want, got)
		}
	}
	return watches.worstMillis(), nil
}

// A bank is accounts that add up to zero.
type bank interface {
	transfer(from, to int)
	// sum does a little work for each account.
	sum() int
}

const (
	accounts    = 1000
	accountWork = 200     // turns of an empty loop
	requestWork = 100_000 // the same, between one goroutine's operations
)

// Crowd returns the row in which many goroutines transfer between accounts,
// and one operation in 16 sums them all. No operation sleeps or yields.
func Crowd(goroutines, procs int) harness.Row {
	on := func(newBank func() bank) func(time.Duration) (float64, error) {
		return func(d time.Duration) (float64, error) {
			defer withProcs(procs)()
			return crowd(d, goroutines, newBank())
		}
	}
	return harness.Row{
		Name: fmt.Sprintf("strangers/crowd/goroutines=%d/procs=%d", goroutines, procs), Unit: "ms",
		Note: "the worst latency of a transfer, while one operation in 16 sums every account.",
		Subjects: []harness.Subject{
			{Name: subject, Timing: on(newVarBank)},
			{Name: "one-Mutex", Timing: on(func() bank { return new(lockedBank) })},
		},
	}
}

func crowd(d time.Duration, goroutines int, b bank) (float64, error) {
	var unbalanced atomic.Int64
	audit := func() {
		if b.sum() != 0 {
			unbalanced.Add(1)
		}
	}
	c, watches := newCrew(), make(stopwatches, goroutines)
	c.hire(goroutines, func(id int) {
		if rand.IntN(16) == 0 {
			audit()
		} else {
			watches.time(id, func() { b.transfer(rand.IntN(accounts), rand.IntN(accounts)) })
		}
		spin(requestWork)
		runtime.Gosched() // as a request that ends does
	})
	c.work(d)

	if audit(); unbalanced.Load() > 0 {
		return 0, fmt.Errorf("check failed: %d sums of the accounts were not zero", unbalanced.Load())
	}
	return watches.worstMillis(), nil
}

//go:noinline
func spin(turns int) {
	for turns > 0 {
		turns--
	}
}

type varBank [accounts]tmds.Var[int]

func newVarBank() bank {
	b := new(varBank)
	ours.UsedVars(b[:])
	return b
}

func (b *varBank) transfer(from, to int) {
	ours.Must(tmds.Atomically(func(tx tmds.Tx) error {
		b[from].In(tx).Update(func(n int) int { return n - 1 })
		b[to].In(tx).Update(func(n int) int { return n + 1 })
		return nil
	}))
}

func (b *varBank) sum() (total int) {
	ours.Must(tmds.Atomically(func(tx tmds.Tx) error {
		total = 0
		for i := range b {
			total += b[i].In(tx).Load()
			spin(accountWork)
		}
		return nil
	}))
	return total
}

type lockedBank struct {
	mu       sync.Mutex
	balances [accounts]int
}

func (b *lockedBank) transfer(from, to int) {
	b.mu.Lock()
	b.balances[from]--
	b.balances[to]++
	b.mu.Unlock()
}

func (b *lockedBank) sum() (total int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, n := range &b.balances {
		total += n
		spin(accountWork)
	}
	return total
}

package tmds_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

// nestingVars is enough for the write set to outgrow a linear scan.
const nestingVars = 48

// A nesting runs a random tree of nested parts beside a model of what it should do.
type nesting struct {
	*rapid.T
	views   [nestingVars]tmds.TxVar[int] // made outside every part
	counter *engine.Counter

	nestingState
	ran, due []int // the hooks that have run, and those that should have
	last     int   // the last value or hook number given out
}

type nestingState struct {
	values            [nestingVars]int
	count             int
	onCommit, onAbort []int
}

func (n *nesting) steps(tx tmds.Tx, depth int) {
	for range rapid.IntRange(0, 6).Draw(n.T, "steps") {
		n.last++
		id, i := n.last, rapid.IntRange(0, nestingVars-1).Draw(n.T, "var")
		switch rapid.SampledFrom([]string{"swap", "fill", "add", "hooks", "part", "part"}).Draw(n.T, "step") {
		case "swap":
			require.Equal(n, n.values[i], n.views[i].Swap(id))
			n.values[i] = id
		case "fill":
			for ; i < nestingVars; i++ {
				n.views[i].Store(id)
				n.values[i] = id
			}
		case "add":
			n.counter.Add(engine.Tx(tx), id)
			n.count += id
		case "hooks":
			tx.OnCommit(func() { n.ran = append(n.ran, id) })
			tx.OnAbort(func() { n.ran = append(n.ran, -id) })
			n.onCommit, n.onAbort = append(n.onCommit, id), append(n.onAbort, -id)
		case "part":
			if depth < 4 {
				n.part(tx, depth+1)
			}
		}
		for i, view := range n.views {
			if got := view.Load(); got != n.values[i] {
				n.Fatalf("Var %d is %d, not %d", i, got, n.values[i])
			}
		}
		require.Equal(n, n.count, n.counter.Load(engine.Tx(tx)))
		require.Equal(n, n.due, n.ran)
	}
}

func (n *nesting) part(tx tmds.Tx, depth int) {
	before := n.nestingState
	ending := rapid.SampledFrom([]string{"keep", "keep", "error", "panic", "retry"}).Draw(n.T, "ending")
	body := func(tx tmds.Tx) error {
		n.steps(tx, depth)
		switch ending {
		case "error":
			return errRefused
		case "panic":
			panic(errRefused)
		case "retry":
			tx.Retry()
		}
		return nil
	}
	recovered := swallow(func() {
		if ending == "retry" {
			_ = tx.OrElse(func(tx tmds.Tx) error { return tx.Nested(body) }, func(tmds.Tx) error { return nil })
		} else {
			assert.Equal(n, ending == "error", tx.Nested(body) != nil)
		}
	})
	if recovered != nil && recovered != any(errRefused) {
		panic(recovered) // rapid's own
	}
	if ending != "keep" {
		n.undo(before)
	}
}

func (n *nesting) undo(before nestingState) {
	for _, id := range slices.Backward(n.onAbort[len(before.onAbort):]) {
		n.due = append(n.due, id)
	}
	n.nestingState = before
}

func TestNestingAgainstAModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var vars [nestingVars]tmds.Var[int]
		n := &nesting{T: t, counter: new(engine.Counter)}
		result := rapid.SampledFrom([]error{nil, errRefused}).Draw(t, "result")
		require.Equal(t, result, tmds.Atomically(func(tx tmds.Tx) error {
			for i := range vars {
				n.views[i] = vars[i].In(tx)
			}
			n.steps(tx, 0)
			return result
		}))
		if result == nil {
			n.due = append(n.due, n.onCommit...)
		} else {
			n.undo(nestingState{})
		}
		for i := range vars {
			require.Equal(t, n.values[i], vars[i].Load())
		}
		require.Equal(t, n.count, n.counter.Load(engine.Tx{}))
		require.Equal(t, n.due, n.ran)
	})
}

// What an undone part read decided what came next, even if it read by writing.
func TestUndonePartKeepsItsReads(t *testing.T) {
	forEach(t, map[string]func(tmds.Tx) error{
		"error": func(tmds.Tx) error { return errRefused },
		"Retry": func(tx tmds.Tx) error { tx.Retry(); return nil },
	}, func(t *testing.T, leave func(tmds.Tx) error) {
		var v, out tmds.Var[int]
		atomically(t, func(tx tmds.Tx) {
			var saw int
			_ = tx.OrElse(func(tx tmds.Tx) error {
				saw = v.In(tx).Swap(-1)
				return leave(tx)
			}, func(tmds.Tx) error { return nil })
			if saw == 0 {
				elsewhere(func() { v.Store(7) })
			}
			out.In(tx).Store(saw)
		})
		assert.Equal(t, []int{7, 7}, []int{v.Load(), out.Load()})
	})
}

// A trace records the order in which hooks run.
type trace []string

func (tr *trace) hook(name string) func() { return func() { *tr = append(*tr, name) } }

func TestHooksBelongToTheirAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tr trace
		var v tmds.Var[int]
		runs := 0
		waiter := start(func() {
			atomically(t, func(tx tmds.Tx) {
				runs++
				register := func(tx tmds.Tx, name string) {
					tx.OnCommit(tr.hook(fmt.Sprint("commit ", runs, name)))
					tx.OnAbort(tr.hook(fmt.Sprint("abort ", runs, name)))
				}
				register(tx, "a")
				_ = tx.Nested(func(tx tmds.Tx) error {
					if register(tx, "b"); runs == 1 {
						lose(tx)
					}
					check(tx, v.In(tx).Load() > 0)
					return nil
				})
			})
		})
		synctest.Wait()
		assert.Equal(t, trace{"abort 1b", "abort 1a", "abort 2b", "abort 2a"}, tr, "before the sleep")
		v.Store(1)
		<-waiter
		assert.Equal(t, trace{"commit 3a", "commit 3b"}, tr[4:])
	})
}

func TestHooksRunOutsideTheTransaction(t *testing.T) {
	forEach(t, allRunners, func(t *testing.T, run runner) {
		for _, result := range []error{nil, errRefused} {
			var v tmds.Var[int]
			assert.Equal(t, result, run(func(tx tmds.Tx) error {
				v.In(tx).Load()
				hook := func() {
					assertMisuse(t, "used outside", func() { v.In(tx) })
					elsewhere(func() { v.Update(increment) })
					commit(t, tmds.Irrevocably, func(tx tmds.Tx) { v.In(tx).Update(increment) })
					assert.NoError(t, tmds.Quiesce(context.Background()))
				}
				tx.OnCommit(hook)
				tx.OnAbort(hook)
				return result
			}))
			assert.Equal(t, 2, v.Load())
		}
	})
}

func TestHookThatLeavesSkipsNoOther(t *testing.T) {
	forEach(t, map[string]func(){"panic": func() { panic("hook") }, "Goexit": runtime.Goexit}, func(t *testing.T, leave func()) {
		var tr trace
		var v tmds.Var[int]
		register := func(on func(func())) {
			for _, hook := range []func(){tr.hook("a"), leave, tr.hook("b"), leave, tr.hook("c")} {
				on(hook)
			}
		}
		expect := func(want trace, value int, body func(tmds.Tx) error) {
			t.Helper()
			tr = nil
			elsewhere(func() {
				assert.Equal(t, "hook", swallow(func() {
					_ = tmds.Atomically(func(tx tmds.Tx) error {
						v.In(tx).Update(increment)
						return body(tx)
					})
				}))
			})
			atomically(t, func(tmds.Tx) {}) // finds no hook left in a descriptor
			assert.Equal(t, want, tr)
			assert.Equal(t, value, v.Swap(0))
		}
		abort := func(tx tmds.Tx) error { register(tx.OnAbort); return errRefused }

		expect(trace{"a", "b", "c"}, 1, func(tx tmds.Tx) error { register(tx.OnCommit); return nil })
		expect(trace{"c", "b", "a"}, 0, abort)
		expect(trace{"c", "b", "a"}, 0, func(tx tmds.Tx) error { _ = tx.Nested(abort); return nil })
		expect(trace{"c", "b", "a"}, 0, func(tx tmds.Tx) error { register(tx.OnAbort); lose(tx); return nil })
	})
}

func TestNilHookPanicsAtOnce(t *testing.T) {
	atomically(t, func(tx tmds.Tx) {
		assertMisuse(t, "nil function", func() { tx.OnCommit(nil) })
		assertMisuse(t, "nil function", func() { tx.OnAbort(nil) })
	})
}

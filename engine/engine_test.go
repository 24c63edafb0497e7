package engine_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// direct is the Tx of a direct call.
var direct engine.Tx

// attempts runs body as a transaction, and returns how often it ran. The first time,
// and only then, the rival that body names commits on another goroutine.
func attempts(body func(tx engine.Tx, meanwhile func(rival func(engine.Tx)))) (runs int) {
	engine.Run(func(tx engine.Tx) {
		runs++
		body(tx, func(rival func(engine.Tx)) {
			if runs == 1 {
				done := make(chan struct{})
				go func() {
					defer close(done)
					engine.Run(rival)
				}()
				<-done
			}
		})
	})
	return runs
}

// set returns a transaction that stores n in each of vars.
func set(n int, vars ...*engine.Var[int]) func(engine.Tx) {
	return func(tx engine.Tx) {
		for _, v := range vars {
			v.Store(tx, n)
		}
	}
}

// eachExtension runs test with a prelude that leaves a transaction with few reads, so
// that it extends by validating them, and with one that makes it consult the clock.
func eachExtension(t *testing.T, test func(t *testing.T, prelude func(engine.Tx))) {
	for name, reads := range map[string]int{"few reads": 0, "many reads": 64} {
		t.Run(name, func(t *testing.T) {
			vars := make([]engine.Var[int], reads)
			for i := range vars {
				specstm.Write(&vars[i], i)
			}
			test(t, func(tx engine.Tx) {
				for i := range vars {
					vars[i].Load(tx)
				}
			})
		})
	}
}

func TestAttemptNeverSeesHalfACommit(t *testing.T) {
	type read = func(engine.Tx, *engine.Var[int]) int
	for name, read := range map[string]read{
		"Load":   func(tx engine.Tx, v *engine.Var[int]) int { return v.Load(tx) },
		"Modify": func(tx engine.Tx, v *engine.Var[int]) int { return *v.Modify(tx) },
		"Open":   func(tx engine.Tx, v *engine.Var[int]) int { return engine.Peek(v.Open(tx).Ptr()) },
	} {
		t.Run(name, func(t *testing.T) {
			eachExtension(t, func(t *testing.T, prelude func(engine.Tx)) {
				var x, y engine.Var[int]
				assert.Equal(t, 2, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
					prelude(tx)
					first := x.Load(tx)
					meanwhile(set(1, &x, &y))
					assert.Equal(t, first, read(tx, &y))
				}))
			})
		})
	}
}

func TestNewerVarExtendsTheAttempt(t *testing.T) {
	eachExtension(t, func(t *testing.T, prelude func(engine.Tx)) {
		vars := make([]engine.Var[int], 200)
		assert.Equal(t, 1, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
			prelude(tx)
			for i := range vars {
				meanwhile(set(7, &vars[i]))
				assert.Equal(t, 7, vars[i].Load(tx))
			}
		}))
	})
}

// A tree is a root that leads to a leaf.
type tree struct {
	root engine.Var[*engine.Var[int]]
}

// find passes through the root, and keeps the leaf.
func (tr *tree) find(tx engine.Tx) (n int) {
	engine.Search(tx, func(tx engine.Tx) bool {
		root := tr.root.Open(tx)
		leaf := engine.Peek(root.Ptr())
		if !root.Valid() {
			return false
		}
		view := leaf.Open(tx)
		n = engine.Peek(view.Ptr())
		return root.Valid() && view.Keep(tx)
	})
	return n
}

// The neighbour is old, so only the root shows that it was not reachable before.
func TestDroppedPathStillExtendsTheAttempt(t *testing.T) {
	eachExtension(t, func(t *testing.T, prelude func(engine.Tx)) {
		var x, leaf, neighbour engine.Var[int]
		var tr tree
		*neighbour.Init() = 1
		specstm.Write(&tr.root, &leaf)

		assert.Equal(t, 2, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
			prelude(tx)
			first := x.Load(tx)
			meanwhile(func(tx engine.Tx) {
				x.Store(tx, 1)
				tr.root.Store(tx, &neighbour)
				leaf.Retire(tx)
			})
			assert.Equal(t, first, tr.find(tx))
		}))
	})
}

func TestSearchConflictsOnItsWitnessAndNotOnItsPath(t *testing.T) {
	var leaf, out engine.Var[int]
	var tr tree
	specstm.Write(&tr.root, &leaf)
	against := func(rival func(engine.Tx)) int {
		return attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
			out.Store(tx, tr.find(tx))
			meanwhile(rival)
		})
	}
	assert.Equal(t, 1, against(func(tx engine.Tx) { tr.root.Store(tx, &leaf) }))
	assert.Equal(t, 2, against(set(5, &leaf)))
	assert.Equal(t, 2, against(leaf.Retire))
	assert.Equal(t, 5, out.Load(direct), "Retire leaves the payload alone")
}

func TestNoWriteSkew(t *testing.T) {
	var x, y engine.Var[int]
	assert.Equal(t, 2, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
		x.Store(tx, 1-y.Load(tx))
		meanwhile(func(tx engine.Tx) { y.Store(tx, 1-x.Load(tx)) })
	}))
	assert.Equal(t, []int{0, 1}, []int{x.Load(direct), y.Load(direct)})
}

func TestValueThatComesBackIsStillAChange(t *testing.T) {
	var v engine.Var[int]
	view := v.Open(direct)
	require.True(t, view.Valid())
	specstm.Write(&v, 1)
	specstm.Write(&v, 0)
	assert.False(t, view.Valid())
	assert.False(t, view.Keep(direct))
}

func TestPrivateCopyProvesNothing(t *testing.T) {
	for name, undone := range map[string]error{"kept": nil, "undone": errors.New("undo")} {
		t.Run(name, func(t *testing.T) {
			var v, out engine.Var[int]
			assert.Equal(t, 2, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
				var saw int
				_ = tmds.Tx(tx).Nested(func(tmds.Tx) error {
					*v.Modify(tx)++
					meanwhile(set(10, &v))
					saw = v.Load(tx)
					return undone
				})
				out.Store(tx, saw)
			}))
			assert.Equal(t, 11, out.Load(direct))
		})
	}
}

func TestRetireCombinesWithWrites(t *testing.T) {
	var before, after, undone engine.Var[int]
	engine.Run(func(tx engine.Tx) {
		before.Retire(tx)
		*before.Modify(tx) += 2
		after.Store(tx, 3)
		after.Retire(tx)
		undone.Retire(tx)
		_ = tmds.Tx(tx).Nested(func(tmds.Tx) error { undone.Store(tx, 4); return errors.New("undo") })
		assert.Zero(t, undone.Load(tx))
	})
	assert.Equal(t, []int{2, 3, 0}, []int{before.Load(direct), after.Load(direct), undone.Load(direct)})
}

func TestRetireWakesSleepers(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var leaf, next engine.Var[int]
		var tr tree
		*next.Init() = 1
		specstm.Write(&tr.root, &leaf)
		go engine.Run(func(tx engine.Tx) {
			if tr.find(tx) == 0 {
				tmds.Tx(tx).Retry() // synctest reports it if this is for ever
			}
		})
		synctest.Wait()
		engine.Run(func(tx engine.Tx) {
			tr.root.Store(tx, &next)
			leaf.Retire(tx)
		})
	})
}

func TestEditsChangesWithEachWriteAndUndo(t *testing.T) {
	var v engine.Var[int]
	assert.Zero(t, direct.Edits())
	engine.Run(func(tx engine.Tx) {
		last := tx.Edits()
		changed := func() bool {
			before := last
			last = tx.Edits()
			return last != before
		}
		v.Load(tx)
		assert.False(t, changed())
		v.Store(tx, 1)
		assert.True(t, changed())
		_ = tmds.Tx(tx).Nested(func(tmds.Tx) error {
			v.Modify(tx)
			assert.True(t, changed())
			return errors.New("undo")
		})
		assert.True(t, changed())
	})
}

func TestLosingSearchEscalates(t *testing.T) {
	var root, v engine.Var[int]
	before := tmds.ReadStats()
	engine.Search(direct, func(tx engine.Tx) bool {
		root.Load(tx) // a witness that is kept again is no progress
		view := v.Open(tx)
		if tmds.ReadStats().Tokens == before.Tokens {
			specstm.Write(&v, 1)
		}
		return view.Keep(tx)
	})
	after := tmds.ReadStats()
	assert.Equal(t, before.Tokens+1, after.Tokens)
	assert.Greater(t, after.AbortsStalled, before.AbortsStalled)
}

func TestRunContext(t *testing.T) {
	var v engine.Var[int]
	ctx, cancel := context.WithCancel(t.Context())
	require.NoError(t, engine.RunContext(ctx, set(1, &v)))
	assert.Equal(t, context.Canceled, engine.RunContext(ctx, func(tx engine.Tx) {
		v.Store(tx, 2)
		cancel()
	}))
	assert.Equal(t, 1, v.Load(direct))
}

func TestMisuse(t *testing.T) {
	var v engine.Var[int]
	var c engine.Counter
	panics := func(pattern string, f func()) {
		t.Helper()
		defer func() { assert.Regexp(t, "^tmds: .*"+pattern, recover()) }()
		f()
	}
	writes := func(tx engine.Tx) []func() {
		return []func(){
			tx.CheckWrite, func() { v.Store(tx, 1) }, func() { v.Modify(tx) }, func() { v.Retire(tx) }, func() { c.Add(tx, 1) },
		}
	}
	var leaked engine.Tx
	engine.Snapshot(func(tx engine.Tx) {
		leaked = tx
		for _, write := range writes(tx) {
			panics("write in a Snapshot", write)
		}
		var late engine.Var[int]
		late.Init()
		panics("set up with Init after it began", func() { late.Load(tx) })
	})
	for _, use := range append(append(writes(direct), writes(leaked)...),
		direct.Check, leaked.Check, func() { v.Open(leaked) }, func() { v.Open(direct).Keep(leaked) },
		func() { c.Load(leaked) }, func() { estimate(&c, leaked) }, func() { leaked.Edits() },
	) {
		panics("used outside the transaction", use)
	}
	assert.Zero(t, v.Load(direct)+c.Load(direct))
}

func TestCounterAdditionsCommute(t *testing.T) {
	var c engine.Counter
	add := func(tx engine.Tx) { c.Add(tx, 10) }
	assert.Equal(t, 1, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
		c.Add(tx, 1)
		assert.Equal(t, 1, estimate(&c, tx))
		meanwhile(add)
	}))
	assert.Equal(t, 2, attempts(func(tx engine.Tx, meanwhile func(func(engine.Tx))) {
		c.Add(tx, 1)
		c.Load(tx)
		meanwhile(add)
	}))
	assert.Equal(t, 22, c.Load(direct))
	assert.Equal(t, 22, estimate(&c, direct))
}

func estimate(c *engine.Counter, tx engine.Tx) int { return txn.Tx(tx).Estimate((*short.Counter)(c)) }

func TestNilCounterLeavesNothingLocked(t *testing.T) {
	var v engine.Var[int]
	assert.PanicsWithValue(t, "tmds: addition to a nil Counter; pass a Counter, or a delta of 0", func() {
		specstm.Edit(specstm.Open(&v), engine.Witness{}, nil, 1, func(p *int) { *p = 1 })
	})
	assert.True(t, specstm.Open(&v).Valid())
}

// A View that a snapshot has made of an old payload goes on showing that payload.
func TestViewOutlivesItsSnapshot(t *testing.T) {
	var v engine.Var[string]
	store := func(s string) { engine.Run(func(tx engine.Tx) { v.Store(tx, s) }) }
	viewBefore := func(s string) (view engine.View[string]) {
		require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
			store(s)
			view = v.Open(engine.Tx(tx))
			return nil
		}))
		return view
	}
	store("first")
	first, second := viewBefore("second"), viewBefore("third")
	assert.Equal(t, []string{"first", "second"}, []string{engine.Peek(first.Ptr()), engine.Peek(second.Ptr())})
	assert.True(t, first.Valid() && second.Valid())
}

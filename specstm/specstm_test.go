package specstm_test

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

type quad [4]engine.Var[int]

func (q *quad) values() (values [4]int) {
	for i := range q {
		values[i] = specstm.Read(&q[i])
	}
	return values
}

// commits[n-1] sets the first n Vars of q to 1, 2 and so on.
var commits = []func(*specstm.Tx, *quad) bool{
	func(t *specstm.Tx, q *quad) bool { return specstm.Commit1(t, &q[0], 1) },
	func(t *specstm.Tx, q *quad) bool { return specstm.Commit2(t, &q[0], 1, &q[1], 2) },
	func(t *specstm.Tx, q *quad) bool { return specstm.Commit3(t, &q[0], 1, &q[1], 2, &q[2], 3) },
	func(t *specstm.Tx, q *quad) bool { return specstm.Commit4(t, &q[0], 1, &q[1], 2, &q[2], 3, &q[3], 4) },
}

func assertUnlocked[T any](t *testing.T, v *engine.Var[T]) {
	t.Helper()
	require.True(t, specstm.Open(v).Valid(), "left locked")
}

func assertMisuse(t *testing.T, pattern string, f func()) {
	t.Helper()
	defer func() { assert.Regexp(t, "^tmds: .*"+pattern, recover()) }()
	f()
}

func TestSingleLocation(t *testing.T) {
	var v engine.Var[string]
	assert.Empty(t, specstm.Read(&v))
	specstm.Write(&v, "a")
	assert.Equal(t, "a", specstm.Swap(&v, "b"))

	view := specstm.Open(&v)
	assert.False(t, specstm.CompareAndSwap(&v, "a", "c"))
	assert.True(t, view.Valid(), "a failed comparison writes nothing")
	assert.True(t, specstm.CompareAndSwap(&v, "b", "c"))
	assert.Equal(t, "c", (*tmds.Var[string])(&v).Load())
}

// Every mix of reads and writes, undisturbed and with a rival's write to each Var.
func TestEveryShape(t *testing.T) {
	for loaded := range 1 << 4 {
		for writes := range 5 {
			for disturbed := -1; disturbed < 4; disturbed++ {
				var q quad
				var short specstm.Tx
				var want [4]int
				for i := range q {
					if loaded>>i&1 != 0 {
						assert.Zero(t, specstm.Load(&short, &q[i]))
					}
				}
				wins := disturbed < 0 || loaded>>disturbed&1 == 0
				if disturbed >= 0 {
					engine.Run(func(tx engine.Tx) { q[disturbed].Store(tx, -1) })
					want[disturbed] = -1
				}
				require.Equal(t, wins, short.Valid())
				if writes > 0 {
					require.Equal(t, wins, commits[writes-1](&short, &q))
					require.True(t, short.Valid(), "a commit empties the Tx")
				}
				for i := 0; wins && i < writes; i++ {
					want[i] = i + 1
				}
				for i := range q {
					assertUnlocked(t, &q[i])
				}
				require.Equal(t, want, q.values(), "loaded %04b, %d writes, rival at %d", loaded, writes, disturbed)
			}
		}
	}
}

func TestOneVarCountsOnce(t *testing.T) {
	var q quad
	var short specstm.Tx
	for i := range 3 * len(q) {
		specstm.Load(&short, &q[i%len(q)])
	}
	assert.True(t, specstm.Commit3(&short, &q[0], 1, &q[1], 2, &q[0], 3))
	assert.Equal(t, [4]int{3, 2}, q.values())

	specstm.Load(&short, &q[0])
	specstm.Write(&q[0], 4)
	specstm.Load(&short, &q[0])
	assert.False(t, short.Valid(), "a second read does not excuse the first")
}

func TestInPlaceCommit(t *testing.T) {
	var q quad
	var c engine.Counter
	addToAll := func(meanwhile func()) bool {
		var short specstm.Tx
		var payloads [4]*int
		for i := range q {
			payloads[i] = specstm.Upgrade(&short, specstm.Open(&q[i]))
			short.Add(&c, 1)
		}
		short.Keep(engine.Witness{})
		meanwhile()
		return short.Commit(func() {
			for i, p := range payloads {
				assert.False(t, specstm.Open(&q[i]).Valid(), "locked")
				*p++
			}
		})
	}
	assert.True(t, addToAll(func() {}))
	assert.False(t, addToAll(func() { specstm.Write(&q[2], 7) }))
	assert.Equal(t, [4]int{1, 1, 7, 1}, q.values())
	assert.Equal(t, 4, c.Load(engine.Tx{}))
}

func TestEdit(t *testing.T) {
	var v, guard engine.Var[int]
	var c engine.Counter
	edit := func(guard *engine.Var[int], meanwhile func()) bool {
		view, witness := specstm.Open(&v), specstm.Open(guard).Witness()
		meanwhile()
		return specstm.Edit(view, witness, &c, 10, func(p *int) { *p++ })
	}
	assert.False(t, edit(&guard, func() { specstm.Write(&v, 100) }))
	assert.False(t, edit(&guard, func() { specstm.Write(&guard, 1) }))
	assert.True(t, edit(&guard, func() {}))
	assert.True(t, edit(&v, func() {}), "a Var may guard itself")
	engine.Snapshot(func(tx engine.Tx) {
		assert.True(t, edit(&guard, func() {}))
		assert.Equal(t, []int{102, 20}, []int{v.Load(tx), c.Load(tx)})
	})
	assert.Equal(t, []int{103, 30}, []int{specstm.Read(&v), c.Load(engine.Tx{})})
}

func TestOnlyEditDeclinesToWaitForIrrevocably(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q quad
		go func() { _ = tmds.Irrevocably(func(tmds.Tx) error { time.Sleep(time.Hour); return nil }) }()
		synctest.Wait()
		began := time.Now()
		assert.False(t, specstm.Edit(specstm.Open(&q[1]), engine.Witness{}, nil, 0, func(p *int) { *p = 9 }))
		assert.Zero(t, time.Since(began))
		assert.True(t, commits[0](new(specstm.Tx), &q))
		assert.Equal(t, time.Hour, time.Since(began))
		assert.Equal(t, [4]int{1}, q.values())
	})
}

func TestNothingIsLeftLocked(t *testing.T) {
	var v engine.Var[any]
	var c engine.Counter
	specstm.Write[any](&v, []int{})
	inCommit := func(edit func()) {
		var short specstm.Tx
		specstm.Upgrade(&short, specstm.Open(&v))
		short.Add(&c, 1)
		assertUnlocked(t, &v) // so it can be abandoned
		short.Commit(edit)
	}
	inEdit := func(edit func()) { specstm.Edit(specstm.Open(&v), engine.Witness{}, &c, 1, func(*any) { edit() }) }

	for _, run := range []func(func()){inCommit, inEdit} {
		assert.PanicsWithValue(t, "boom", func() { run(func() { panic("boom") }) })
		assertUnlocked(t, &v)
		var wg sync.WaitGroup
		wg.Go(func() { run(runtime.Goexit) })
		wg.Wait()
		assertUnlocked(t, &v)
	}
	assert.Panics(t, func() { specstm.CompareAndSwap[any](&v, []int{}, nil) }, "slices do not compare")
	assertUnlocked(t, &v)
	assert.Equal(t, 4, c.Load(engine.Tx{}))
}

func TestMisuse(t *testing.T) {
	var q quad
	var fifth engine.Var[int]
	full := func() *specstm.Tx {
		short := new(specstm.Tx)
		for i := range q {
			specstm.Load(short, &q[i])
		}
		return short
	}
	assertMisuse(t, "more than four Vars", func() { specstm.Load(full(), &fifth) })
	assertMisuse(t, "more than four Vars", func() { specstm.Commit2(full(), &q[0], 1, &fifth, 1) })
	assertMisuse(t, "two Counters", func() {
		short := full()
		short.Add(new(engine.Counter), 1)
		short.Add(new(engine.Counter), 1)
	})
	assertMisuse(t, "opened in a general one", func() {
		engine.Run(func(tx engine.Tx) {
			fifth.Store(tx, 1)
			specstm.Edit(fifth.Open(tx), engine.Witness{}, nil, 0, func(p *int) { *p = 2 })
		})
	})
	assertMisuse(t, "keeps invalidating itself", func() {
		specstm.Until(func() bool {
			var short specstm.Tx
			specstm.Write(&fifth, specstm.Load(&short, &fifth))
			return short.Valid()
		}, nil)
	})
	assert.Zero(t, specstm.Swap(&fifth, 0))
	assert.Zero(t, q.values())
}

func TestNoAllocation(t *testing.T) {
	var q quad
	var s engine.Var[string]
	var c engine.Counter
	all := func() {
		specstm.Write(&s, specstm.Swap(&s, specstm.Read(&s)))
		specstm.CompareAndSwap(&s, "", "")
		specstm.Until(func() bool {
			var short specstm.Tx
			a, b := specstm.Load(&short, &q[0]), specstm.Load(&short, &q[1])
			return short.Valid() &&
				specstm.Commit1(&short, &q[0], b) &&
				specstm.Commit2(&short, &q[0], b, &s, "") &&
				specstm.Commit3(&short, &q[0], b, &q[1], a, &s, "") &&
				specstm.Commit4(&short, &q[0], b, &q[1], a, &q[2], a, &s, "")
		}, func(tx engine.Tx) { q[0].Open(tx) })

		var short specstm.Tx
		p, delta := specstm.Upgrade(&short, specstm.Open(&q[3])), 1
		short.Keep(specstm.Open(&s).Witness())
		short.Add(&c, delta)
		short.Commit(func() { *p += delta })
		specstm.Edit(specstm.Open(&q[3]), specstm.Open(&s).Witness(), &c, delta, func(p *int) { *p += delta })
	}
	assert.Zero(t, testing.AllocsPerRun(100, all))
	assert.Equal(t, 202, specstm.Read(&q[3]))
}

func TestUntilOutlastsQuickWriters(t *testing.T) {
	var v engine.Var[int]
	for name, reads := range map[string]func(engine.Tx){"all": nil, "some": func(tx engine.Tx) { v.Open(tx) }} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				specstm.Write(&v, 0)
				before := tmds.ReadStats()
				var wg sync.WaitGroup
				wg.Go(func() {
					for n := 0; n >= 0; n = specstm.Swap(&v, 1) {
						time.Sleep(time.Millisecond)
					}
				})
				specstm.Until(func() bool {
					var short specstm.Tx
					specstm.Load(&short, &v)
					time.Sleep(10 * time.Millisecond)
					return specstm.Commit1(&short, &v, -1)
				}, reads)
				wg.Wait()
				assert.Greater(t, tmds.ReadStats().Tokens, before.Tokens)
			})
		})
	}
}

// Tries that fail on another's lock have not invalidated themselves, however many there are.
func TestUntilWaitsOutALockedGuard(t *testing.T) {
	var v, guard engine.Var[int]
	before, locked := tmds.ReadStats(), make(chan struct{})
	go specstm.Edit(specstm.Open(&guard), engine.Witness{}, nil, 0, func(*int) {
		close(locked)
		for s := before; s.LockWaits == before.LockWaits && s.AbortsShort < before.AbortsShort+1000; s = tmds.ReadStats() {
			runtime.Gosched()
		}
	})
	<-locked
	specstm.Until(func() bool {
		return specstm.Edit(specstm.Open(&v), specstm.Open(&guard).Witness(), nil, 0, func(p *int) { *p++ })
	}, nil)
	assert.Equal(t, 1, specstm.Read(&v))
	assert.Greater(t, tmds.ReadStats().LockWaits, before.LockWaits)
}

// Short and general transactions move units among the same Vars, in opposite orders.
func TestSerializableWithGeneralTransactions(t *testing.T) {
	var q quad
	dawdle := func() {
		if rand.IntN(8) == 0 {
			runtime.Gosched()
		}
	}
	steps := []func(a, b *engine.Var[int]){
		func(a, b *engine.Var[int]) {
			specstm.Until(func() bool {
				var short specstm.Tx
				x, y := specstm.Load(&short, a), specstm.Load(&short, b)
				dawdle()
				return specstm.Commit2(&short, a, x-1, b, y+1)
			}, nil)
		},
		func(a, b *engine.Var[int]) {
			engine.Run(func(tx engine.Tx) {
				*a.Modify(tx)--
				dawdle()
				*b.Modify(tx)++
			})
		},
		func(_, _ *engine.Var[int]) {
			var short specstm.Tx
			sum := 0
			for i := range q {
				sum += specstm.Load(&short, &q[i])
				dawdle()
			}
			assert.True(t, sum == 0 || !short.Valid())
		},
		func(_, _ *engine.Var[int]) {
			engine.Run(func(tx engine.Tx) { assert.Zero(t, q[0].Load(tx)+q[1].Load(tx)+q[2].Load(tx)+q[3].Load(tx)) })
		},
	}
	before := tmds.ReadStats()
	bothKindsLost := func() bool {
		now := tmds.ReadStats()
		return now.AbortsShort > before.AbortsShort+10 && now.AbortsChanged > before.AbortsChanged+10
	}
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for i := 0; i < 2000 || !bothKindsLost(); i++ {
				order := rand.Perm(len(q))
				steps[rand.IntN(len(steps))](&q[order[0]], &q[order[1]])
			}
		})
	}
	wg.Wait()
	v := q.values()
	assert.Zero(t, v[0]+v[1]+v[2]+v[3])
}

func TestCompareAndSwapLosesNoUpdate(t *testing.T) {
	const goroutines, each = 8, 2000
	var v engine.Var[int]
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for won := 0; won < each; {
				if n := specstm.Read(&v); specstm.CompareAndSwap(&v, n, n+1) {
					won++
				}
			}
		})
	}
	wg.Wait()
	assert.Equal(t, goroutines*each, specstm.Read(&v))
}

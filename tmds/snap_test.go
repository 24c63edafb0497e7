package tmds_test

import (
	"context"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// openSnapshot returns a Snap that is closed when the test ends.
func openSnapshot(t *testing.T) *tmds.Snap {
	s := tmds.OpenSnapshot()
	t.Cleanup(s.Close)
	return s
}

func valueIn[T any](t *testing.T, s *tmds.Snap, v *tmds.Var[T]) (x T) {
	t.Helper()
	commit(t, s.View, func(tx tmds.Tx) { x = v.In(tx).Load() })
	return x
}

// newBlob returns a Var, and a weak pointer to what only that refers to.
func newBlob() (*tmds.Var[*[64]byte], weak.Pointer[[64]byte]) {
	blob := new([64]byte)
	return tmds.NewVar(blob), weak.Make(blob)
}

func isCollected[T any](p weak.Pointer[T]) bool {
	runtime.GC()
	return p.Value() == nil
}

// assertNothingHeld checks that no snapshot is open, and that Quiesce has nothing to wait for.
func assertNothingHeld(t *testing.T) {
	t.Helper()
	assert.Zero(t, tmds.ReadStats().OpenSnapshots)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.NoError(t, tmds.Quiesce(ended))
}

func TestSnapshotResult(t *testing.T) {
	v, runs := tmds.NewVar(1), 0
	n, err := tmds.SnapshotResult(func(tx tmds.Tx) (int, error) {
		runs++
		elsewhere(func() { v.Store(2) })
		return v.In(tx).Load(), nil
	})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 1}, []int{n, runs})

	n, err = tmds.SnapshotResult(func(tx tmds.Tx) (int, error) { return v.In(tx).Load(), errRefused })
	assert.Same(t, errRefused, err)
	assert.Zero(t, n)

	assertMisuse(t, "read-only", func() {
		_, _ = tmds.SnapshotResult(func(tx tmds.Tx) (int, error) { return v.In(tx).Swap(3), nil })
	})
	assertNothingHeld(t)
}

func TestSnapKeepsTheStateOfAllContainers(t *testing.T) {
	const n = 300
	var v tmds.Var[int]
	var c tmds.Counter
	q := deque.New[int]()
	rows, byRank := newTable()
	var all []anyMap
	for _, newMap := range allMaps() {
		all = append(all, newMap())
	}
	describe := func(tx tmds.Tx) []any {
		state := []any{v.In(tx).Load(), c.In(tx).Load(), slices.Collect(q.In(tx).All()), maps.Collect(byRank.In(tx).All())}
		for _, m := range all {
			state = append(state, m.in(tx).Len(), maps.Collect(m.in(tx).All()))
		}
		return state
	}

	want := map[*tmds.Snap][]any{}
	for round := range 6 {
		s := openSnapshot(t)
		atomically(t, func(tx tmds.Tx) { want[s] = describe(tx) })
		for range n {
			k, adds := rand.IntN(n), rand.IntN(6) > round
			v.Store(k)
			c.Add(k)
			if adds {
				q.PushBack(k)
				assert.NoError(t, rows.Store(row{k, k + round*n}))
			} else {
				q.PopFront()
				rows.Delete(k)
			}
			for _, m := range all {
				m.direct.Compute(k, func(int, bool) (int, bool) { return round, adds })
			}
		}
	}

	var wg sync.WaitGroup
	for s, state := range want {
		for range 3 {
			wg.Go(func() {
				for range 2 {
					commit(t, s.View, func(tx tmds.Tx) { assert.Equal(t, state, describe(tx)) })
				}
			})
		}
	}
	q.Clear()
	rows.Clear()
	for _, m := range all {
		m.direct.Clear()
	}
	wg.Wait()
}

func TestOpeningASnapCostsTheSameAtAnySize(t *testing.T) {
	forEach(t, allMaps(), func(t *testing.T, newMap func() anyMap) {
		m := newMap()
		allocsAt := func(n int) float64 {
			storeKeys(m.direct, n)
			return testing.AllocsPerRun(100, func() { tmds.OpenSnapshot().Close() })
		}
		assert.Equal(t, allocsAt(10), allocsAt(1000))
		runtime.KeepAlive(m)
	})
}

func TestSnapsAndWatchesNeedNoGoroutine(t *testing.T) {
	var v tmds.Var[int]
	before := runtime.NumGoroutine()
	for range 100 {
		openSnapshot(t)
		_, stop := tmds.Watch(func(tx tmds.Tx) { v.In(tx).Load() })
		defer stop()
	}
	assert.LessOrEqual(t, runtime.NumGoroutine(), before)
}

func TestEveryExitFromViewLeavesTheSnapOpen(t *testing.T) {
	v := tmds.NewVar(1)
	s := tmds.OpenSnapshot()
	v.Store(2)
	view := func(body func(tmds.Tx)) func() { return func() { commit(t, s.View, body) } }

	assert.Same(t, errRefused, s.View(func(tmds.Tx) error { return errRefused }))
	assert.PanicsWithValue(t, errRefused, view(func(tmds.Tx) { panic(errRefused) }))
	elsewhere(view(func(tmds.Tx) { runtime.Goexit() }))
	assertMisuse(t, "write in .*View", view(func(tx tmds.Tx) { v.In(tx).Store(3) }))
	assertMisuse(t, "Retry reached the top of .*View", view(func(tx tmds.Tx) { check(tx, v.In(tx).Load() == 2) }))
	assertMisuse(t, "Quiesce inside", view(func(tmds.Tx) { _ = tmds.Quiesce(t.Context()) }))
	var leaked tmds.Tx
	view(func(tx tmds.Tx) { leaked = tx })()
	assertMisuse(t, "outside the transaction", func() { v.In(leaked).Load() })

	assert.Equal(t, []int{1, 2}, []int{valueIn(t, s, v), v.Load()})
	assert.EqualValues(t, 1, tmds.ReadStats().OpenSnapshots)
	s.Close()
	assertNothingHeld(t)
}

func TestViewAfterCloseIsAnError(t *testing.T) {
	closed, other := tmds.OpenSnapshot(), openSnapshot(t)
	closed.Close()
	for _, s := range []*tmds.Snap{closed, new(tmds.Snap)} {
		s.Close()
		assert.ErrorContains(t, s.View(func(tmds.Tx) error { panic("it ran") }), "tmds: View of a Snap that is closed")
	}
	assert.EqualValues(t, 1, tmds.ReadStats().OpenSnapshots, "closing again does nothing")
	other.Close()
	assertNothingHeld(t)
}

func TestCloseFreesOnceTheRunningViewsEnd(t *testing.T) {
	v, blob := newBlob()
	s := tmds.OpenSnapshot()
	v.Store(nil)
	_, endFirst := hold(t, s.View)
	tx, endSecond := hold(t, s.View)

	s.Close()
	assert.Error(t, s.View(func(tmds.Tx) error { return nil }))
	endFirst()
	assert.False(t, isCollected(blob))
	assert.NotNil(t, v.In(tx).Load())
	assert.EqualValues(t, 1, tmds.ReadStats().OpenSnapshots)

	endSecond()
	assert.True(t, isCollected(blob))
	assertNothingHeld(t)
	runtime.KeepAlive(s)
}

func TestViewMayViewAndCloseItsOwnSnap(t *testing.T) {
	v := tmds.NewVar(1)
	s := tmds.OpenSnapshot()
	v.Store(2)
	commit(t, s.View, func(tx tmds.Tx) {
		assert.Equal(t, 1, valueIn(t, s, v))
		s.Close()
		assert.Equal(t, 1, v.In(tx).Load())
	})
	assertNothingHeld(t)
}

func TestCollectorClosesADroppedSnap(t *testing.T) {
	v, blob := newBlob()
	s := tmds.OpenSnapshot()
	v.Store(nil)
	commit(t, s.View, func(tx tmds.Tx) { // the last use of s
		liveHeap()
		assert.NotNil(t, v.In(tx).Load())
	})
	await(t, func() bool { return isCollected(blob) })
	assertNothingHeld(t)
}

func TestQuiesceWaitsForAnOpenSnap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := tmds.OpenSnapshot()
		quiesced := start(func() { assert.NoError(t, tmds.Quiesce(t.Context())) })
		time.Sleep(time.Second)
		assert.False(t, quiesced.ended())

		openSnapshot(t) // a later one is not waited for
		_, end := hold(t, s.View)
		s.Close()
		time.Sleep(time.Second)
		assert.False(t, quiesced.ended(), "a View that began later still reads the old state")
		end()
		<-quiesced
	})
}

func TestStatsCountOpenSnapshotsOfEveryKind(t *testing.T) {
	var v tmds.Var[int]
	stats := countFromNow()
	s := tmds.OpenSnapshot()
	_, endView := hold(t, s.View)
	_, endSnapshot := hold(t, tmds.Snapshot)
	_, stop := tmds.Watch(func(tx tmds.Tx) {
		v.In(tx).Load()
		assert.EqualValues(t, 3, tmds.ReadStats().OpenSnapshots)
	})
	defer stop()
	assert.EqualValues(t, 2, tmds.ReadStats().OpenSnapshots)
	endView()
	endSnapshot()
	s.Close()
	assertNothingHeld(t)
	assert.Equal(t, []uint64{3, 0}, []uint64{stats().Snapshots, stats().Commits})
}

func TestSnapKeepsNoLaterVarThatLeadsBackToItself(t *testing.T) {
	type job struct{ state *tmds.Var[*job] }
	s := openSnapshot(t)
	newJob := func() *job {
		j := new(job)
		j.state = tmds.NewVar(j)
		return j
	}
	live, dead, rewritten := newJob(), weak.Make(newJob()), weak.Make(newJob())
	if j := rewritten.Value(); j != nil {
		j.state.Store(j)
	}
	live.state.Store(nil)
	assert.True(t, isCollected(dead))
	assert.True(t, isCollected(rewritten))
	assert.Same(t, live, valueIn(t, s, live.state))

	const jobs = 20_000
	before := liveHeap()
	for range jobs {
		newJob()
	}
	assert.Less(t, liveHeap()-before, jobs*64, "their bookkeeping goes too")
}

func TestSnapsAmongWritersAndClosers(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	var b bank
	openSnapshot(t) // a long one, to which the others pass their pre-images
	defer hammer(4, func(worker int) {
		if worker%2 == 0 {
			atomically(t, b.transfer)
		} else {
			b.shortTransfer()
		}
		runtime.Gosched()
	})()
	for range 100 {
		s := tmds.OpenSnapshot()
		var wg sync.WaitGroup
		for range 3 {
			wg.Go(func() { _ = s.View(func(tx tmds.Tx) error { b.audit(tx); return nil }) })
		}
		commit(t, s.View, func(tx tmds.Tx) {
			wg.Go(s.Close)
			wg.Go(s.Close)
			b.audit(tx)
		})
		wg.Wait()
		require.EqualValues(t, 1, tmds.ReadStats().OpenSnapshots)
	}
	assert.Zero(t, b.torn.Load())
}

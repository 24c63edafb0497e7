package tmds_test

import (
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func fired(changed <-chan struct{}) bool {
	select {
	case <-changed:
		return true
	default:
		return false
	}
}

// A watchable is a container with the questions that a watch can ask of it, and the changes that
// can come. Each takes a key. A question that iterates calls midway at each entry.
type watchable struct {
	questions map[string]question
	changes   []func(k int)
}

type question = func(tx tmds.Tx, k int, midway func()) any

func listed[V any](seq iter.Seq[V], midway func()) (list []V) {
	for v := range seq {
		list = append(list, v)
		midway()
	}
	return list
}

func pairs[V any](seq iter.Seq2[int, V], midway func()) (list []any) {
	for k, v := range seq {
		list = append(list, k, v)
		midway()
	}
	return list
}

// rarely makes a drastic change leave the container time to grow.
func rarely(change func()) func(int) {
	return func(int) {
		if rand.IntN(100) == 0 {
			change()
		}
	}
}

func watchableMap[M tmds.Map[int, int]](m subject[M]) watchable {
	return watchable{
		map[string]question{
			"Load":     func(tx tmds.Tx, k int, _ func()) any { return fmt.Sprint(m.in(tx).Load(k)) },
			"Contains": func(tx tmds.Tx, k int, _ func()) any { return m.in(tx).Contains(k) },
			"Len":      func(tx tmds.Tx, _ int, _ func()) any { return m.in(tx).Len() },
			"Keys": func(tx tmds.Tx, _ int, midway func()) any {
				return slices.Sorted(slices.Values(listed(m.in(tx).Keys(), midway)))
			},
			"All": func(tx tmds.Tx, _ int, _ func()) any { return maps.Collect(m.in(tx).All()) },
		},
		[]func(int){
			func(k int) { m.direct.Store(k, rand.Int()) },
			func(k int) { m.direct.Delete(k) },
			func(k int) { tmds.Do(func(tx tmds.Tx) { m.in(tx).Store(k, rand.Int()); m.in(tx).Store(k+1, 1) }) },
			func(k int) { tmds.Do(func(tx tmds.Tx) { m.in(tx).Delete(k) }) },
			func(k int) { _ = tmds.Compute2(m.entry(k), m.entry(k+1), swapSlots) },
			rarely(m.direct.Clear),
		},
	}
}

func watchables() map[string]func() watchable {
	all := map[string]func() watchable{
		"hashmap": func() watchable { return watchableMap(allMaps()["hashmap"]()) },
		"Var and Counter": func() watchable {
			var v tmds.Var[int]
			var c tmds.Counter
			return watchable{
				map[string]question{
					"Var":     func(tx tmds.Tx, _ int, _ func()) any { return v.In(tx).Load() },
					"Counter": func(tx tmds.Tx, _ int, _ func()) any { return c.In(tx).Load() },
				},
				[]func(int){
					v.Store, c.Add,
					func(int) { v.Store(0) },
					func(k int) { tmds.Do(func(tx tmds.Tx) { v.In(tx).Store(k); c.In(tx).Add(k) }) },
				},
			}
		},
		"deque": func() watchable {
			q := deque.New[int]()
			return watchable{
				map[string]question{
					"Front": func(tx tmds.Tx, _ int, _ func()) any { return fmt.Sprint(q.In(tx).Front()) },
					"Back":  func(tx tmds.Tx, _ int, _ func()) any { return fmt.Sprint(q.In(tx).Back()) },
					"At":    func(tx tmds.Tx, k int, _ func()) any { return fmt.Sprint(q.In(tx).At(k)) },
					"Len":   func(tx tmds.Tx, _ int, _ func()) any { return q.In(tx).Len() },
					"All":   func(tx tmds.Tx, _ int, midway func()) any { return listed(q.In(tx).All(), midway) },
				},
				[]func(int){
					q.PushBack, q.PushFront,
					func(k int) { tmds.Do(func(tx tmds.Tx) { q.In(tx).PushBack(k) }) },
					func(int) { q.PopFront() },
					func(int) { q.PopBack() },
					func(k int) { q.Set(k, rand.Int()) },
					rarely(q.Clear),
				},
			}
		},
		"table": func() watchable {
			rows, byRank := newTable()
			return watchable{
				map[string]question{
					"Load": func(tx tmds.Tx, k int, _ func()) any { return fmt.Sprint(rows.In(tx).Load(k)) },
					"Len":  func(tx tmds.Tx, _ int, _ func()) any { return rows.In(tx).Len() },
					"Min":  func(tx tmds.Tx, _ int, _ func()) any { return fmt.Sprint(byRank.In(tx).Min()) },
					"Count": func(tx tmds.Tx, k int, _ func()) any {
						return byRank.In(tx).CountBetween(k, k+3)
					},
					"Lookup": func(tx tmds.Tx, k int, midway func()) any { return listed(byRank.In(tx).Lookup(k), midway) },
					"Between": func(tx tmds.Tx, k int, midway func()) any {
						return pairs(byRank.In(tx).Between(k, k+40), midway)
					},
				},
				[]func(int){
					func(k int) { _ = rows.Store(row{k, k + rand.IntN(3)}) },
					func(k int) { _ = rows.Store(row{k + 1, k}) },
					rows.Delete,
					rarely(rows.Clear),
				},
			}
		},
	}
	for name, newMap := range orderedMaps() {
		all[name] = func() watchable {
			m := newMap()
			w := watchableMap(m)
			maps.Copy(w.questions, map[string]question{
				"Min":     func(tx tmds.Tx, _ int, _ func()) any { return fmt.Sprint(m.in(tx).Min()) },
				"Max":     func(tx tmds.Tx, _ int, _ func()) any { return fmt.Sprint(m.in(tx).Max()) },
				"Floor":   func(tx tmds.Tx, k int, _ func()) any { return fmt.Sprint(m.in(tx).Floor(k)) },
				"Higher":  func(tx tmds.Tx, k int, _ func()) any { return fmt.Sprint(m.in(tx).Higher(k)) },
				"a gap":   func(tx tmds.Tx, k int, midway func()) any { return pairs(m.in(tx).Between(k, k+1), midway) },
				"Between": func(tx tmds.Tx, k int, midway func()) any { return pairs(m.in(tx).Between(k, k+40), midway) },
				"Descend": func(tx tmds.Tx, k int, midway func()) any { return pairs(m.in(tx).Descend(k), midway) },
			})
			w.changes = append(w.changes, rarely(func() { m.direct.DeleteBetween(20, 90) }), rarely(func() { m.direct.PopMin() }))
			return w
		}
	}
	return all
}

// Changes come before the read, in the middle of it, after it, and after Watch has returned. A watch
// must have fired as soon as its answer is out of date, and must not fire while nothing is written.
func TestWatchMissesNoChange(t *testing.T) {
	const keys = 200
	forEach(t, watchables(), func(t *testing.T, setUp func() watchable) {
		w := setUp()
		outdated := map[string]int{}
		for round := 0; round < 50+scaled(300) || len(outdated) < len(w.questions); round++ {
			for name, ask := range w.questions {
				k, changes := rand.IntN(keys), 0
				change := func() {
					changes++
					near := []int{k, k, k + 1, max(k-1, 0), rand.IntN(keys)}
					w.changes[rand.IntN(len(w.changes))](near[rand.IntN(len(near))])
				}
				sometimes := func(odds int) {
					if rand.IntN(odds) == 0 {
						change()
					}
				}
				now := func() any {
					answer, _ := tmds.SnapshotResult(func(tx tmds.Tx) (any, error) { return ask(tx, k, func() {}), nil })
					return answer
				}

				want, runs := now(), 0
				changed, stop := tmds.Watch(func(tx tmds.Tx) {
					runs++
					sometimes(6)
					assert.Equal(t, want, ask(tx, k, func() { sometimes(100) }), name)
					sometimes(6)
				})
				require.Equal(t, 1, runs)
				require.False(t, changes == 0 && fired(changed), "%s fired for nothing", name)
				for range 4 {
					if !assert.ObjectsAreEqual(want, now()) {
						require.True(t, fired(changed), "%s of %d was %v, and is %v", name, k, want, now())
						outdated[name]++
						break
					}
					change()
				}
				stop()
			}
		}
	})
}

func TestWatchSeesADequeClose(t *testing.T) {
	q := deque.New[int]()
	changed, _ := tmds.Watch(func(tx tmds.Tx) { q.In(tx).Closed() })
	assert.False(t, fired(changed))
	q.Close()
	assert.True(t, fired(changed))
}

func TestWatchIgnoresWhatChangesNothingItSaw(t *testing.T) {
	var v, other tmds.Var[int]
	changed, stop := tmds.Watch(func(tx tmds.Tx) {
		other.Store(1)
		v.In(tx).Load()
	})
	defer stop()
	other.Store(2)
	assert.Same(t, errRefused, tmds.Atomically(func(tx tmds.Tx) error {
		v.In(tx).Store(1)
		return errRefused
	}))
	atomically(t, func(tx tmds.Tx) { other.In(tx).Store(v.In(tx).Load()) })
	assert.False(t, fired(changed))
}

func TestWriteFiresOnlyTheWatchesOfItsKeyInAHashMap(t *testing.T) {
	const n = 1000
	m := hashmap.New[int, int]()
	storeKeys(m, n)
	watches := make([]<-chan struct{}, n)
	for k := range watches {
		var stop func()
		watches[k], stop = tmds.Watch(func(tx tmds.Tx) { m.In(tx).Load(k) })
		defer stop()
	}
	for k := range watches {
		require.False(t, fired(watches[k]))
		m.Store(k, 2)
		require.True(t, fired(watches[k]))
	}
}

func TestWatchHoldsNoWriterBack(t *testing.T) {
	vars, stats := staggered(2000), countFromNow()
	changed, _ := tmds.Watch(func(tx tmds.Tx) {
		for range 20 {
			assert.Equal(t, len(vars), sum(tx, vars))
			elsewhere(func() { vars[rand.IntN(len(vars))].Update(increment) })
		}
	})
	assert.True(t, fired(changed))
	s := stats()
	assert.Zero(t, s.Tokens+s.TokenWaits+s.AbortsChanged+s.Backoffs)
}

func TestWatchKeepsNoOldData(t *testing.T) {
	var watched tmds.Var[int]
	v, blob := newBlob()
	changed, stop := tmds.Watch(func(tx tmds.Tx) {
		watched.In(tx).Load()
		v.Store(nil)
	})
	defer stop()
	assertNothingHeld(t)
	assert.True(t, isCollected(blob))
	assert.False(t, fired(changed))

	v, blob = newBlob()
	_, stop = tmds.Watch(func(tx tmds.Tx) {
		v.Store(nil)
		assert.NotNil(t, v.In(tx).Load())
	})
	defer stop()
	assert.True(t, isCollected(blob), "not even what it has read")
}

func TestStopLeavesChangedAsItIs(t *testing.T) {
	var v tmds.Var[int]
	read := func(tx tmds.Tx) { v.In(tx).Load() }
	stopped, stopFirst := tmds.Watch(read)
	kept, stopSecond := tmds.Watch(read)
	stopFirst()
	stopFirst()
	v.Store(1)
	stopSecond()
	assert.Equal(t, []bool{false, true}, []bool{fired(stopped), fired(kept)})
}

// While a watch is registered it keeps alive the Vars that it has read.
func TestWatchThatIsOverHoldsNothing(t *testing.T) {
	var trigger tmds.Var[int]
	type watch = func(more func(tmds.Tx)) (stop func())
	nothing := func(tmds.Tx) {}
	forEach(t, map[string]func(*testing.T, watch){
		"stopped":       func(_ *testing.T, w watch) { w(nothing)() },
		"fired":         func(_ *testing.T, w watch) { w(nothing); trigger.Store(1) },
		"fired at once": func(_ *testing.T, w watch) { w(func(tmds.Tx) { trigger.Store(1) }) },
		"Goexit":        func(_ *testing.T, w watch) { elsewhere(func() { w(func(tmds.Tx) { runtime.Goexit() }) }) },
		"panic": func(t *testing.T, w watch) {
			assert.PanicsWithValue(t, errRefused, func() { w(func(tmds.Tx) { panic(errRefused) }) })
		},
		"write": func(t *testing.T, w watch) {
			assertMisuse(t, "write in .*Watch", func() { w(func(tx tmds.Tx) { trigger.In(tx).Store(-1) }) })
			assert.NotEqual(t, -1, trigger.Load())
		},
		"Retry": func(t *testing.T, w watch) {
			assertMisuse(t, "Retry reached the top of .*Watch", func() { w(tmds.Tx.Retry) })
		},
	}, func(t *testing.T, end func(*testing.T, watch)) {
		v, blob := newBlob()
		var stop func()
		end(t, func(more func(tmds.Tx)) func() {
			_, stop = tmds.Watch(func(tx tmds.Tx) {
				v.In(tx).Load()
				trigger.In(tx).Load()
				more(tx)
			})
			return stop
		})
		v = nil
		assert.True(t, isCollected(blob))
		assertNothingHeld(t)
		runtime.KeepAlive(stop)
	})
}

func TestWatchThatReadsNothingPanics(t *testing.T) {
	var v tmds.Var[int]
	_, stop := tmds.Watch(func(tx tmds.Tx) { v.Store(1); v.In(tx).Load() })
	defer stop()
	assertMisuse(t, "Watch that read nothing", func() { tmds.Watch(func(tmds.Tx) {}) })
	assertMisuse(t, "Watch that read nothing", func() { tmds.Watch(func(tmds.Tx) { v.Load() }) })
	assertNothingHeld(t)
}

func TestWatchKeepsTheReadsOfAnUndonePart(t *testing.T) {
	var v tmds.Var[int]
	changed, _ := tmds.Watch(func(tx tmds.Tx) {
		assert.Same(t, errRefused, tx.OrElse(
			func(tx tmds.Tx) error { check(tx, v.In(tx).Load() != 0); return nil },
			func(tmds.Tx) error { return errRefused },
		))
	})
	assert.False(t, fired(changed))
	v.Store(1)
	assert.True(t, fired(changed))
}

func TestWatchInASynctestBubble(t *testing.T) {
	var m hashmap.Map[string, int] // which outlives the bubbles
	for round := range 2 {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			time.AfterFunc(time.Minute, func() { m.Store("job", round) })
			changed, _ := tmds.Watch(func(tx tmds.Tx) { m.In(tx).Load("job") })
			select {
			case <-changed:
			case <-time.After(time.Hour):
			}
			assert.Equal(t, time.Minute, time.Since(began))
		})
	}
}

// The writer goes on only when every watcher has seen its last write, so one missed change would
// stop the test. Meanwhile other keys come and go around the watched one, and move it.
func TestWatchersFollowAWriterInBadCompany(t *testing.T) {
	const watchers, key = 4, 100
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	forEach(t, allMaps(), func(t *testing.T, newMap func() anyMap) {
		m, last := newMap(), 50+scaled(200)
		openSnapshot(t)
		defer hammer(2, func(worker int) {
			k := 2*rand.IntN(key) + 1
			_, stop := tmds.Watch(func(tx tmds.Tx) { m.in(tx).Load(k) })
			m.direct.Compute(k, func(_ int, loaded bool) (int, bool) { return worker, !loaded })
			stop()
			runtime.Gosched()
		})()

		seen := make(chan struct{})
		var wg sync.WaitGroup
		for range watchers {
			wg.Go(func() {
				for next := 1; next <= last; {
					var n int
					changed, stop := tmds.Watch(func(tx tmds.Tx) { n, _ = m.in(tx).Load(key) })
					if n == next {
						next++
						seen <- struct{}{}
					}
					if n != last {
						<-changed
					}
					stop()
				}
			})
		}
		for n := 1; n <= last; n++ {
			m.direct.Store(key, n)
			for range watchers {
				<-seen
			}
		}
		wg.Wait()
	})
}

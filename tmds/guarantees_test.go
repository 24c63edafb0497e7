package tmds_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/table"
)

// These tests put every container through the rows of docs/guarantees.md that concern them all alike.

// A parcel is what the containers hold. It is too large for the allocator to pack it with others.
type parcel struct {
	n int
	_ [3]int
}

// A shelf is a container, or its view in a transaction, as a row of places that starts at 0.
type shelf struct {
	get func(i int) *parcel
	put func(i int, p *parcel) // i is a place that is in use, or the next
}

// A shelved is a container, and the way to its views.
type shelved struct {
	shelf
	in func(tmds.Tx) shelf
}

func shelvedVars() shelved {
	vars := make([]tmds.Var[*parcel], 1<<16)
	at := func(i int) *tmds.Var[*parcel] { return &vars[i] }
	return shelved{
		shelf{func(i int) *parcel { return at(i).Load() }, func(i int, p *parcel) { at(i).Store(p) }},
		func(tx tmds.Tx) shelf {
			return shelf{func(i int) *parcel { return at(i).In(tx).Load() }, func(i int, p *parcel) { at(i).In(tx).Store(p) }}
		},
	}
}

func shelvedMap(m entryMap[int, *parcel]) shelved {
	of := func(m tmds.Map[int, *parcel]) shelf {
		return shelf{func(i int) *parcel { p, _ := m.Load(i); return p }, m.Store}
	}
	return shelved{of(m), func(tx tmds.Tx) shelf { return of(m.in(tx)) }}
}

func shelvedDeque() shelved {
	of := func(d interface {
		At(int) (*parcel, bool)
		Set(int, *parcel) bool
		PushBack(*parcel)
	},
	) shelf {
		return shelf{func(i int) *parcel { p, _ := d.At(i); return p }, func(i int, p *parcel) {
			if !d.Set(i, p) {
				d.PushBack(p)
			}
		}}
	}
	d := deque.New[*parcel]()
	return shelved{of(d), func(tx tmds.Tx) shelf { return of(d.In(tx)) }}
}

// shelvedTable writes through the table, and reads through an index.
func shelvedTable() shelved {
	type row struct {
		place  int
		parcel *parcel
	}
	place := func(r row) int { return r.place }
	of := func(load func(int) (row, bool), store func(row) error) shelf {
		return shelf{func(i int) *parcel { r, _ := load(i); return r.parcel }, func(i int, p *parcel) {
			if err := store(row{i, p}); err != nil {
				panic(err)
			}
		}}
	}
	rows := table.New(place)
	index := table.NewIndex(rows, place)
	return shelved{of(index.Load, rows.Store), func(tx tmds.Tx) shelf { return of(index.In(tx).Load, rows.In(tx).Store) }}
}

// eachShelf runs test for each kind of container. Those from fresh have a parcel of 0 at place 0.
func eachShelf(t *testing.T, test func(t *testing.T, fresh func() shelved)) {
	all := map[string]func() shelved{"Var": shelvedVars, "deque": shelvedDeque, "table": shelvedTable}
	for name, newMap := range entryMaps[int, *parcel]() {
		all[name] = func() shelved { return shelvedMap(newMap()) }
	}
	forEach(t, all, func(t *testing.T, empty func() shelved) {
		test(t, func() shelved {
			s := empty()
			s.put(0, new(parcel))
			return s
		})
	})
}

func (s shelf) fill(places, n int) {
	for i := range places {
		s.put(i, &parcel{n: n})
	}
}

func (s shelved) update(f func(int) int) {
	tmds.Do(func(tx tmds.Tx) { s.in(tx).put(0, &parcel{n: f(s.in(tx).get(0).n)}) })
}

func TestNoAttemptSeesHalfACommit(t *testing.T) {
	eachShelf(t, func(t *testing.T, fresh func() shelved) {
		for _, places := range []int{2, 1000} { // a long attempt uses the clock
			a, b := fresh(), fresh()
			a.fill(places, 0)
			var seen [][2]int
			rival := sync.OnceFunc(func() {
				tmds.Do(func(tx tmds.Tx) {
					a.in(tx).put(0, &parcel{n: 1})
					b.in(tx).put(0, &parcel{n: 1})
				})
			})
			tmds.Do(func(tx tmds.Tx) {
				first := a.in(tx).get(0).n
				for i := range places {
					a.in(tx).get(i)
				}
				elsewhere(rival)
				seen = append(seen, [2]int{first, b.in(tx).get(0).n})
			})
			assert.Equal(t, [][2]int{{1, 1}}, seen)
		}
	})
}

func TestFailureOrCancellationLeavesEachContainerAsItWas(t *testing.T) {
	eachShelf(t, func(t *testing.T, fresh func() shelved) {
		for name, c := range map[string]struct {
			exit func(cancel func()) error
			want error
		}{
			"error":  {func(func()) error { return errRefused }, errRefused},
			"panic":  {func(func()) error { panic(errRefused) }, nil},
			"Goexit": {func(func()) error { runtime.Goexit(); return nil }, nil},
			"cancel": {func(cancel func()) error { cancel(); return nil }, context.Canceled},
		} {
			s := fresh()
			ctx, cancel := context.WithCancel(t.Context())
			var err error
			elsewhere(func() {
				swallow(func() {
					err = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
						s.in(tx).fill(300, 1)
						return c.exit(cancel)
					})
				})
			})
			cancel()
			assert.Equal(t, c.want, err, name)
			assert.Zero(t, s.get(0).n, name)
			assert.Nil(t, s.get(1), name)
			s.fill(300, 2) // nothing is locked
		}
	})
}

// On synctest's clock, an operation that took no time has waited for no slow one.
func TestSlowBodyFinishesOnEachContainerAndDelaysNoStranger(t *testing.T) {
	eachShelf(t, func(t *testing.T, fresh func() shelved) {
		synctest.Test(t, func(t *testing.T) {
			s, stranger := fresh(), fresh()
			stopStranger := repeat(1, func() {
				began := time.Now()
				stranger.update(increment)
				stranger.put(1, nil)
				assert.Zero(t, time.Since(began))
			})
			stop := repeat(2, func() { s.update(increment) })
			began := time.Now()
			s.update(slowIncrement)
			assert.Less(t, time.Since(began), 6*slow)
			assert.Equal(t, stop()+1, s.get(0).n)
			stopStranger()
		})
	})
}

func TestSnapshotKeepsOnlyWhatEachContainerThenHeld(t *testing.T) {
	eachShelf(t, func(t *testing.T, fresh func() shelved) {
		s := fresh()
		first := weak.Make(s.get(0))
		snap := tmds.OpenSnapshot()
		defer snap.Close()
		s.fill(200, 0) // a bucket that this growth replaces keeps its last entries: see Limits
		var later []weak.Pointer[parcel]
		for round := range 3 {
			for i := range 200 {
				p := &parcel{n: round + 1}
				later = append(later, weak.Make(p))
				s.put(i, p)
			}
		}
		s.fill(200, 4)
		runtime.GC()
		for i, p := range later {
			require.Nil(t, p.Value(), "parcel %d came and went while the snapshot was open", i)
		}
		commit(t, snap.View, func(tx tmds.Tx) { assert.Same(t, first.Value(), s.in(tx).get(0)) })

		snap.Close()
		runtime.GC()
		assert.Nil(t, first.Value())
		runtime.KeepAlive(s)
	})
}

// Bytes allocated and attempts stand in for time, and TestLongAttemptTakesFewStarts for validations.
func TestLargeTransactionOnEachContainerIsLinear(t *testing.T) {
	eachShelf(t, func(t *testing.T, fresh func() shelved) {
		cost := func(places int) uint64 {
			s, runs := fresh(), 0
			liveHeap() // so that both sizes start with a new descriptor
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			tmds.Do(func(tx tmds.Tx) {
				runs++
				view := s.in(tx)
				view.fill(places, 1)
				for i := range places {
					view.put(i, &parcel{n: view.get(i).n + 1})
				}
			})
			runtime.ReadMemStats(&after)
			assert.Equal(t, []int{1, 2}, []int{runs, s.get(places - 1).n})
			return after.TotalAlloc - before.TotalAlloc
		}
		n := 1000 + scaled(4000)
		assert.Less(t, cost(8*n), 20*cost(n))
	})
}

// The race detector judges this one.
func TestWriteToEachContainerHappensBeforeItsRead(t *testing.T) {
	eachShelf(t, func(t *testing.T, fresh func() shelved) {
		ways := []func(shelved, func(shelf)){
			func(s shelved, f func(shelf)) { f(s.shelf) },
			func(s shelved, f func(shelf)) { tmds.Do(func(tx tmds.Tx) { f(s.in(tx)) }) },
			func(s shelved, f func(shelf)) { commit(t, tmds.Snapshot, func(tx tmds.Tx) { f(s.in(tx)) }) },
		}
		for _, write := range ways[:2] {
			for _, read := range ways {
				s := fresh()
				writer := start(func() { write(s, func(v shelf) { v.put(0, &parcel{n: 1}) }) })
				for n := 0; n != 1; runtime.Gosched() {
					read(s, func(v shelf) { n = v.get(0).n })
				}
				<-writer
			}
		}
	})
}

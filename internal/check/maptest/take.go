package maptest

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// The waiting methods of an ordered map, and of its view.
type (
	taker[K, V any] interface {
		TakeMin(context.Context) (K, V, error)
		TakeMax(context.Context) (K, V, error)
	}
	txTaker[K, V any] interface {
		TakeMin() (K, V)
		TakeMax() (K, V)
	}
)

// A take is one of the four ways to wait for an entry.
type take struct{ greatest, inTx bool }

var takes = []take{{false, false}, {false, true}, {true, false}, {true, true}}

func takeIn[K, V any](m instance[K, V], tx tmds.Tx, greatest bool) (K, V) {
	if greatest {
		return m.in(tx).(txTaker[K, V]).TakeMax()
	}
	return m.in(tx).(txTaker[K, V]).TakeMin()
}

func takeFrom[K, V any](ctx context.Context, m instance[K, V], how take) (K, V, error) {
	switch {
	case how.inTx:
		type pair struct {
			key   K
			value V
		}
		p, err := tmds.ResultContext(ctx, func(tx tmds.Tx) (p pair, _ error) {
			p.key, p.value = takeIn(m, tx, how.greatest)
			return p, nil
		})
		return p.key, p.value, err
	case how.greatest:
		return m.direct.(taker[K, V]).TakeMax(ctx)
	default:
		return m.direct.(taker[K, V]).TakeMin(ctx)
	}
}

func (s *suite) testTake(t *testing.T) {
	for name, test := range map[string]func(*testing.T, take){
		"FromTheRightEnd":     s.testTakesFromItsEnd,
		"WokenByAnyInsertion": s.testTakeIsWoken,
		"Cancelled":           s.testCancelledTake,
		"OvertakenAFewTimes":  s.testTakeIsOvertakenAFewTimes,
	} {
		for _, how := range takes {
			t.Run(fmt.Sprintf("%s/%+v", name, how), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { test(t, how) })
			})
		}
	}
	t.Run("InOrderOfArrival", func(t *testing.T) { synctest.Test(t, s.testTakersAreServedInOrder) })
	t.Run("OneInsertionWakesOne", func(t *testing.T) { synctest.Test(t, s.testInsertionWakesOneTaker) })
	t.Run("Composes", s.testTakeComposes)
	t.Run("EachEntryOnce", s.testEachEntryIsTakenOnce)
}

func (s *suite) testTakesFromItsEnd(t *testing.T, how take) {
	const n = 200
	m := s.Boxed.make(nil)
	for i := range n {
		m.Store(stringCodec.encode(i), largeCodec.encode(i))
	}
	for want := range n {
		if how.greatest {
			want = n - 1 - want
		}
		key, value, err := takeFrom(t.Context(), m, how)
		require.NoError(t, err)
		require.Equal(t, entry{want, want}, entry{stringCodec.decode(key), largeCodec.decode(value)})
	}
	require.Zero(t, m.Len())
	require.NoError(t, m.check())
}

// testTakeIsWoken has a taker wait on a map that has no generation, or an empty one, through
// writes that leave it empty, for each way of getting an entry.
func (s *suite) testTakeIsWoken(t *testing.T, how take) {
	type ints = instance[int, int]
	nothing := func(ints) {}
	comeAndGo := func(m ints) {
		atomically(func(tx tmds.Tx) {
			m.in(tx).Store(1, 1)
			m.in(tx).Delete(1)
		})
	}
	idle := []func(ints){nothing, comeAndGo, ints.Clear, func(m ints) { assert.NoError(t, m.UnmarshalJSON([]byte("{}"))) }}
	insertions := map[string]func(ints){
		"Store":   func(m ints) { m.Store(7, 8) },
		"Compute": func(m ints) { m.Compute(7, func(int, bool) (int, bool) { return 8, true }) },
		"Insert":  func(m ints) { m.Insert(func(yield func(int, int) bool) { yield(7, 8) }) },
		"decode":  func(m ints) { assert.NoError(t, m.UnmarshalJSON([]byte(`{"7":8}`))) },
		"Clear and Store": func(m ints) {
			atomically(func(tx tmds.Tx) {
				m.in(tx).Clear()
				m.in(tx).Store(7, 8)
			})
		},
		"Compute2": func(m ints) {
			seven := m.direct.(interface {
				Entry(int) tmds.Entry[int, int]
			}).Entry(7)
			swap := func(a, b tmds.Slot[int]) (_, _ tmds.Slot[int], _ error) { return b, a, nil }
			assert.NoError(t, tmds.Compute2(seven, tmds.NewVar(8).Entry(), swap))
		},
	}
	for name, insert := range insertions {
		for _, before := range idle[:2] {
			for _, meanwhile := range idle {
				m := s.Ints.make(nil)
				before(m)
				taken := make(chan entry, 1)
				go func() {
					key, value, _ := takeFrom(t.Context(), m, how)
					taken <- entry{key, value}
				}()
				synctest.Wait()
				meanwhile(m)
				synctest.Wait()
				require.Empty(t, taken, name)
				insert(m)
				synctest.Wait()
				require.Len(t, taken, 1, name)
				require.Equal(t, entry{7, 8}, <-taken, name)
				require.Zero(t, m.Len(), name)
			}
		}
	}
}

// testCancelledTake cancels the first in line just as its entry comes, which then goes to the second.
func (s *suite) testCancelledTake(t *testing.T, how take) {
	m := s.Ints.make(nil)
	ctx, cancel := context.WithCancel(t.Context())
	requireCancelled := func() {
		key, value, err := takeFrom(ctx, m, how)
		assert.Equal(t, []any{0, 0, context.Canceled}, []any{key, value, err})
	}
	go requireCancelled()
	synctest.Wait()
	var second atomic.Int64
	go func() {
		key, _, _ := takeFrom(t.Context(), m, how)
		second.Store(int64(key))
	}()
	synctest.Wait()
	cancel()
	m.Store(7, 8)
	synctest.Wait()
	require.EqualValues(t, 7, second.Load())

	m.Store(9, 9)
	requireCancelled()
	require.Equal(t, 1, m.Len())
}

// testTakeIsOvertakenAFewTimes has the user of a pool of one return it and ask again at once.
func (s *suite) testTakeIsOvertakenAFewTimes(t *testing.T, how take) {
	const fewTurns = 3
	type ints = instance[int, int]
	greedy := []func(ints){
		func(m ints) { m.direct.(view).PopMin() },
		func(m ints) { atomically(func(tx tmds.Tx) { m.in(tx).(view).PopMax() }) },
		func(m ints) { _, _, _ = takeFrom(t.Context(), m, take{}) },
		func(m ints) { _, _, _ = takeFrom(t.Context(), m, take{inTx: true}) },
	}
	for _, acquire := range greedy {
		m := s.Ints.make(nil)
		var served atomic.Bool
		go func() {
			_, _, _ = takeFrom(t.Context(), m, how)
			served.Store(true)
			m.Store(1, 1)
		}()
		turns := 0
		for synctest.Wait(); !served.Load(); synctest.Wait() {
			time.Sleep(time.Millisecond)
			m.Store(1, 1)
			acquire(m)
			turns++
			require.LessOrEqual(t, turns, fewTurns)
		}
	}
}

func (s *suite) testTakersAreServedInOrder(t *testing.T) {
	const takers = 12
	m := s.Ints.make(nil)
	served := make(chan int, takers)
	for i := range takers {
		go func() {
			_, _, _ = takeFrom(t.Context(), m, takes[i%len(takes)])
			served <- i
		}()
		synctest.Wait()
	}
	for i := range takers {
		m.Store(i, i)
		synctest.Wait()
		require.Len(t, served, 1)
		require.Equal(t, i, <-served)
	}
}

func (s *suite) testInsertionWakesOneTaker(t *testing.T) {
	const takers = 64
	m := s.Ints.make(nil)
	m.Store(0, 0)
	m.Delete(0)
	var bodies atomic.Int64
	for i := range takers {
		go func() {
			_ = tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
				defer bodies.Add(1)
				takeIn(m, tx, i%2 == 0)
				return nil
			})
		}()
	}
	synctest.Wait()
	bodies.Store(0)
	for i := range takers / 2 {
		m.Store(i, i)
		synctest.Wait()
	}
	require.EqualValues(t, takers/2, bodies.Load())

	// One commit of many entries serves as many takers.
	atomically(func(tx tmds.Tx) { store(m.in(tx).(view), series(0, 1, takers/2)) })
	synctest.Wait()
	require.Zero(t, m.Len())
}

func (s *suite) testTakeComposes(t *testing.T) {
	empty, m := s.Ints.make(nil), s.Ints.make(nil)
	atomically(func(tx tmds.Tx) {
		m.in(tx).Store(1, 2)
		var got entry
		from := func(m instance[int, int]) func(tmds.Tx) error {
			return func(tx tmds.Tx) error {
				got.key, got.value = takeIn(m, tx, false)
				return nil
			}
		}
		require.NoError(t, tx.OrElse(from(empty), from(m)))
		require.Equal(t, entry{1, 2}, got)
	})
	require.Zero(t, m.Len())

	requireMisuse(t, "read-only", func() { snapshot(func(tx tmds.Tx) { takeIn(m, tx, false) }) })
	var none context.Context
	requireMisuse(t, "nil Context", func() { _, _, _ = takeFrom(none, m, take{}) })
}

// testEachEntryIsTakenOnce races producers against takers, whose contexts keep ending.
func (s *suite) testEachEntryIsTakenOnce(t *testing.T) {
	const producers = 2
	n := s.scale(4000)
	m := s.Ints.make(nil)
	times := make([]atomic.Int32, producers*n)
	var taken atomic.Int64
	all, finish := context.WithCancel(t.Context())
	defer finish()
	together(producers+2*len(takes), func(id int) {
		if id < producers {
			for i := range n {
				m.Store(i*producers+id, 0)
			}
			return
		}
		for all.Err() == nil {
			ctx, cancel := context.WithCancel(all)
			if id < producers+len(takes) {
				go cancel()
			}
			key, _, err := takeFrom(ctx, m, takes[id%len(takes)])
			cancel()
			if err != nil {
				continue
			}
			times[key].Add(1)
			if taken.Add(1) == int64(len(times)) {
				finish()
			}
		}
	})
	for key := range times {
		require.EqualValues(t, 1, times[key].Load(), "key %d", key)
	}
	require.NoError(t, m.check())
}

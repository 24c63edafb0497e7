package maptest

import (
	"encoding/json"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// testRaces lets goroutines race freely, to reach the windows inside a direct
// call that no callback can hold open.
func (s *suite) testRaces(t *testing.T) {
	bothWays(t, "ReadersAmidResizes", s.testReadersAmidResizes)
	bothWays(t, "OwnersLoseNothing", s.testOwners)
	bothWays(t, "OneStoreWins", s.testOneStoreWins)
	bothWays(t, "StoreAgainstDelete", s.testStoreAgainstDelete)
	bothWays(t, "Counters", s.testCounters)
	t.Run("TransfersKeepTotals", s.testTransfers)
	t.Run("BulkWritesAreAtomic", s.testBulkWrites)
	t.Run("LongTransactionCommits", s.testLongTransaction)
	t.Run("OutrunComputeFinishes", s.testOutrunCompute)
	if s.ordered {
		bothWays(t, "EachEntryPopsOnce", s.testPops)
		t.Run("NeighboursAreAtomic", s.testNeighbours)
	}
}

// testReadersAmidResizes reads keys that nobody writes, while the keys
// between them come and go.
func (s *suite) testReadersAmidResizes(t *testing.T, way mode) {
	const spacing = 16
	n := s.size(1600)
	steady := series(0, spacing, n/spacing+1)
	m := s.ints.filled(steady)
	during(2, func(id, round int) {
		key := (round*2 + id) % n
		if key%spacing == 0 {
			return
		}
		if round*2/n%2 == 0 {
			m.Store(key, key)
		} else {
			m.Delete(key)
		}
	}, func() {
		iterations := s.iterations()
		for round := range s.scale(200) {
			o := op{method: iterations[round%len(iterations)], key: n / 2, hi: n}
			way.run(m, func(v view) {
				want := s.newModel(steady)
				w := newWalk(t, want, o, false)
				for k, value := range o.iterate(v) {
					w.existed[entry{k, k}] = true
					w.yielded(want, k, value)
				}
				w.ended(want)
			})
			for _, e := range steady {
				way.run(m, func(v view) { requireSame(t, valueResult(e.value, true), valueResult(v.Load(e.key)), e) })
			}
		}
	})
	require.NoError(t, m.check())
}

// testOwners gives each goroutine every fourth key of a zero map. Whatever
// the others do to the neighbours, it reads back what it has just written.
func (s *suite) testOwners(t *testing.T, way mode) {
	const owners = 4
	for _, n := range []int{2, s.size(4000)} {
		for range max(1, min(s.scale(8000)/n, s.scale(400))) {
			m := s.ints.zero()
			together(owners, func(id int) {
				mine := series(id, owners, n)
				for _, write := range []method{opStore, opDelete, opStore} {
					for _, e := range mine {
						way.run(m, func(v view) { op{method: write, key: e.key, value: e.value}.apply(v, false) })
						if m.Contains(e.key) != (write == opStore) {
							t.Errorf("%s of key %d was lost", write, e.key)
							return
						}
					}
				}
			})
			requireHolds(t, m, series(0, 1, owners*n))
		}
	}
}

func (s *suite) testOneStoreWins(t *testing.T, way mode) {
	const racers = 8
	n := s.size(2000)
	for _, call := range []method{opLoadOrStore, opLoadOrCompute} {
		m := s.ints.zero()
		var got [racers][]result
		together(racers, func(id int) {
			got[id] = make([]result, n)
			for key := range n {
				way.run(m, func(v view) { got[id][key] = op{method: call, key: key, value: id}.apply(v, false) })
			}
		})
		require.Equal(t, n, m.Len())
		for key := range n {
			winner, _ := m.Load(key)
			for id := range racers {
				requireSame(t, valueResult(winner, id != winner), got[id][key], "%s of key %d by racer %d", call, key, id)
			}
		}
	}
}

// testStoreAgainstDelete stores distinct values under a few keys. Each value
// must leave the map exactly once, whoever replaces or deletes it.
func (s *suite) testStoreAgainstDelete(t *testing.T, way mode) {
	const racers, keys = 4, 3
	n := s.scale(10_000)
	m := s.ints.make()
	exits := make([]atomic.Int32, racers*n)
	call := func(o op) {
		var r result
		way.run(m, func(v view) { r = o.apply(v, false) })
		if r.ok {
			exits[r.n].Add(1)
		}
	}
	together(racers, func(id int) {
		for i := range n {
			call(op{method: opSwap, key: i % keys, value: id*n + i})
			call(op{method: opLoadAndDelete, key: (i + id) % keys})
		}
	})
	for key := range keys {
		call(op{method: opLoadAndDelete, key: key})
	}
	for value := range exits {
		if n := exits[value].Load(); n != 1 {
			t.Fatalf("value %d left the map %d times", value, n)
		}
	}
	requireHolds(t, m, nil)
}

func (s *suite) testCounters(t *testing.T, way mode) {
	const racers = 4
	n := s.scale(4000)
	for _, f := range []flavor{s.ints, s.boxed} {
		m := f.filled([]entry{{1, 0}})
		together(racers, func(id int) {
			for range n {
				way.run(m, func(v view) {
					if id%2 == 0 {
						v.Compute(1, func(old int, _ bool) (int, bool) { return old + 1, true })
						return
					}
					for old, _ := v.Load(1); !v.CompareAndSwap(1, old, old+1); {
						old, _ = v.Load(1)
					}
				})
			}
		})
		requireHolds(t, m, []entry{{1, racers * n}})
	}
}

// testTransfers moves entries between keys and between two maps, so that the
// size of the one and the total of both never change.
func (s *suite) testTransfers(t *testing.T) {
	const n = 60
	raw := s.Ints.make(nil)
	a, b := encoded(raw, intCodec, intCodec), s.boxed.filled([]entry{{0, 0}})
	op{method: opFill, hi: n, value: 100}.apply(a, false)
	audit := func(tx tmds.Tx) {
		total, _ := b.in(tx).Load(0)
		entries := collect(a.in(tx).All())
		for _, e := range entries {
			total += e.value
		}
		require.Equal(t, [3]int{n, n, n * 100}, [3]int{a.in(tx).Len(), len(entries), total})
	}
	during(3, func(int, int) {
		from, to := rand.IntN(4*n), rand.IntN(4*n)
		atomically(func(tx tmds.Tx) {
			va, vb := a.in(tx), b.in(tx)
			if va.Contains(from) && !va.Contains(to) {
				value, _ := va.LoadAndDelete(from)
				held, _ := vb.Swap(0, value/2)
				va.Store(to, value-value/2+held)
			}
		})
	}, func() {
		for range s.scale(300) {
			atomically(audit)
			snapshot(audit)
			for range 20 {
				require.Equal(t, n, a.Len())
			}
			var marshaled map[int]int
			require.NoError(t, json.Unmarshal([]byte(marshal(t, raw.direct)), &marshaled))
			require.Len(t, marshaled, n)
		}
	})
	require.NoError(t, a.check())
}

// testBulkWrites fills and empties a map by single calls. Len never catches
// one of them halfway.
func (s *suite) testBulkWrites(t *testing.T) {
	const n = 100
	entries := map[int]int{}
	for i := range n {
		entries[i] = i
	}
	text := []byte(marshal(t, entries))
	m := s.Ints.make(nil)
	during(1, func(int, int) {
		if size := m.Len(); size != 0 && size != n {
			t.Errorf("Len is %d, want 0 or %d", size, n)
		}
	}, func() {
		for round := 0; round < s.scale(300) && !t.Failed(); round++ {
			require.NoError(t, m.UnmarshalJSON(text))
			if s.ordered && round%2 == 0 {
				require.Equal(t, n, m.direct.(view).DeleteBetween(0, n))
			} else {
				m.Clear()
			}
		}
	})
	require.NoError(t, m.check())
}

// testLongTransaction rewrites every key while direct writers hammer them.
// It has to commit, and to lose none of their updates.
func (s *suite) testLongTransaction(t *testing.T) {
	const bonus = 1 << 20
	n := s.size(100_000)
	if s.ordered {
		n /= 5 // as long a transaction, since each search is slower
	}
	m := s.ints.make()
	op{method: opFill, hi: n}.apply(m, false)
	added := make([]atomic.Int32, n)
	during(16, func(int, int) {
		key := rand.IntN(n)
		m.Compute(key, func(old int, _ bool) (int, bool) { return old + 1, true })
		added[key].Add(1)
	}, func() {
		atomically(func(tx tmds.Tx) {
			v := m.in(tx)
			for key := range n {
				old, _ := v.Load(key)
				v.Store(key, old+bonus)
			}
		})
	})
	want := make([]entry, n)
	for key := range want {
		want[key] = entry{key, bonus + int(added[key].Load())}
	}
	requireHolds(t, m, want)
}

// testOutrunCompute has a direct Compute yield in its callback to writers of
// the same key. It would lose for ever if nothing held them back.
func (s *suite) testOutrunCompute(t *testing.T) {
	const calls, bonus = 5, 1 << 26
	m := s.ints.make()
	var added atomic.Int32
	during(4, func(int, int) {
		m.Compute(0, func(old int, _ bool) (int, bool) { return old + 1, true })
		added.Add(1)
	}, func() {
		for range calls {
			m.Compute(0, func(old int, _ bool) (int, bool) {
				for range 10 {
					runtime.Gosched()
				}
				return old + bonus, true
			})
		}
	})
	requireHolds(t, m, []entry{{0, calls*bonus + int(added.Load())}})
}

func (s *suite) testPops(t *testing.T, way mode) {
	const racers = 4
	entries := series(0, 1, s.size(10_000))
	m := s.ints.filled(entries)
	var got [racers][]entry
	together(racers, func(id int) {
		o := op{method: []method{opPopMin, opPopMax}[id%2]}
		for {
			var r result
			if way.run(m, func(v view) { r = o.apply(v, true) }); !r.ok {
				break
			}
			got[id] = append(got[id], r.entries...)
		}
		if o.method == opPopMax {
			slices.Reverse(got[id])
		}
		assert.True(t, slices.IsSortedFunc(got[id], byKey), "%s went out of order", o.method)
	})
	require.Equal(t, entries, slices.SortedFunc(slices.Values(slices.Concat(got[:]...)), byKey))
	requireHolds(t, m, nil)
}

// testNeighbours keeps one key hopping about a gap in the middle of a map, and
// one beyond each end. A search that is not atomic slips past them.
func (s *suite) testNeighbours(t *testing.T) {
	const width, wall, hopper = 100, 0, 1
	m := s.ints.make()
	op{method: opFill, key: width, hi: 2 * width, value: wall}.apply(m, true)
	op{method: opFill, key: 3 * width, hi: 4 * width, value: wall}.apply(m, true)
	place := func(gap, round int) int { return 2*gap*width + round*37%width }
	during(3, func(gap, round int) {
		m.Store(place(gap, round+1), hopper)
		m.Delete(place(gap, round))
	}, func() {
		for range s.scale(10_000) {
			for _, o := range []op{
				{method: opMin}, {method: opMax},
				{method: opCeiling, key: 2 * width}, {method: opHigher, key: 2*width - 1},
				{method: opFloor, key: 3*width - 1}, {method: opLower, key: 3 * width},
			} {
				if got := o.apply(m, true); got.entries[0].value != hopper {
					t.Fatalf("%v found %v", o, got.entries)
				}
			}
		}
	})
	require.NoError(t, m.check())
}

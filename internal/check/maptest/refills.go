package maptest

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A refill rebuilds a map atomically, and leaves it with the same entries. Nobody who is using the
// map meanwhile should notice.
type refill func(m instance[int, int], entries []entry)

// refillBy returns the refill that has empty remove the entries, and then stores them again.
func refillBy(empty func(v tmds.Map[int, int], entries []entry)) refill {
	return func(m instance[int, int], entries []entry) {
		atomically(func(tx tmds.Tx) {
			v := m.in(tx)
			empty(v, entries)
			for _, e := range entries {
				v.Store(e.key, e.value)
			}
		})
	}
}

func deleteEach(v tmds.Map[int, int], entries []entry) {
	for _, e := range entries {
		v.Delete(e.key)
	}
}

var refills = map[string]refill{
	"Clear":  refillBy(func(v tmds.Map[int, int], _ []entry) { v.Clear() }),
	"Delete": refillBy(deleteEach),
	"DeleteAndClear": refillBy(func(v tmds.Map[int, int], entries []entry) {
		deleteEach(v, entries[:len(entries)/2])
		v.Clear()
	}),
	"Decode": func(m instance[int, int], entries []entry) {
		data, err := json.Marshal(asMap(entries))
		if err == nil {
			err = m.UnmarshalJSON(data)
		}
		if err != nil {
			panic(err)
		}
	},
}

func asMap(entries []entry) map[int]int {
	m := make(map[int]int, len(entries))
	for _, e := range entries {
		m[e.key] = e.value
	}
	return m
}

// A refilled is a map that a test refills.
type refilled struct {
	intMap
	typed  instance[int, int]
	want   []entry
	refill func() // on another goroutine, and waits for that
}

func (s *suite) testRefills(t *testing.T) {
	for name, test := range map[string]func(*testing.T, refilled){
		"UnderAWalk":       s.testRefillUnderWalk,
		"AtEachStep":       s.testRefillAtEachStep,
		"UnderASnapshot":   testRefillUnderSnapshot,
		"UnderASleeper":    testRefillUnderSleeper,
		"UnderACallback":   testRefillUnderCallback,
		"OfAClone":         testRefillOfClone,
		"AgainstEachOther": s.testRefillsRace,
	} {
		for how, refill := range refills {
			t.Run(name+"/"+how, func(t *testing.T) {
				typed, want := s.Ints.make(nil), series(0, 2, 200)
				m := refilled{encoded(typed, intCodec, intCodec), typed, want, func() { aside(func() { refill(typed, want) }) }}
				store(m, want)
				test(t, m)
				requireHolds(t, m.intMap, want)
			})
		}
	}
}

// requireWalk iterates directly, and calls step with the number of entries that have come.
func (s *suite) requireWalk(t *testing.T, m refilled, iteration method, step func(n int)) {
	o := op{method: iteration, key: 2, hi: 2*len(m.want) - 3}
	if iteration == opDescend {
		o.key = o.hi
	}
	var got []entry
	for k, v := range o.iterate(m) {
		got = append(got, entry{k, v})
		require.LessOrEqual(t, len(got), len(m.want), "%v does not end", o)
		step(len(got))
	}
	if !s.ordered {
		slices.SortFunc(got, byKey)
	}
	requireSame(t, result{entries: s.newModel(m.want).apply(o).entries}, result{entries: got}, o)
}

func (s *suite) testRefillUnderWalk(t *testing.T, m refilled) {
	for _, iteration := range s.iterations() {
		for _, when := range []int{1, len(m.want) / 2, len(m.want) - 3} {
			s.requireWalk(t, m, iteration, func(n int) {
				if n == when {
					m.refill()
				}
			})
		}
	}
}

func (s *suite) testRefillAtEachStep(t *testing.T, m refilled) {
	s.requireWalk(t, m, opAll, func(int) { m.refill() })
}

func testRefillUnderSnapshot(t *testing.T, m refilled) {
	snap := tmds.OpenSnapshot()
	defer snap.Close()
	m.refill()
	m.Store(1, 1)
	succeed(snap.View, func(tx tmds.Tx) {
		var got []entry
		for k, v := range m.in(tx).All() {
			got = append(got, entry{k, v})
			if len(got) == len(m.want)/2 {
				m.Delete(1)
				m.refill()
			}
		}
		require.ElementsMatch(t, m.want, got)
		require.Equal(t, len(m.want), m.in(tx).Len())
	})
}

// testRefillUnderSleeper has a sleeper and a watcher wait for a key that comes after the refill.
func testRefillUnderSleeper(t *testing.T, m refilled) {
	synctest.Test(t, func(t *testing.T) {
		changed, stop := tmds.Watch(func(tx tmds.Tx) { m.in(tx).Contains(1) })
		defer stop()
		done := make(chan error, 1)
		go func() {
			done <- tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
				if _, loaded := m.in(tx).LoadAndDelete(1); !loaded {
					tx.Retry()
				}
				return nil
			})
		}()
		synctest.Wait()
		m.refill()
		synctest.Wait()
		require.Empty(t, done, "the sleeper took a key that never came")
		m.Store(1, 1)
		require.NoError(t, <-done)
		<-changed
	})
}

func testRefillUnderCallback(t *testing.T, m refilled) {
	runs := 0
	m.Compute(2, func(old int, _ bool) (int, bool) {
		runs++
		m.refill()
		return old + 1, true
	})
	require.Equal(t, 1, runs)
	require.True(t, m.CompareAndSwap(2, 3, 2), "the write went to a node that had been replaced")
}

// testRefillOfClone rebuilds a clone while a snapshot that is older than it is open.
func testRefillOfClone(t *testing.T, m refilled) {
	snapshot(func(tx tmds.Tx) {
		clone := m.typed.clone()
		m.refill()
		refills["Clear"](clone, m.want[:10])
		requireHolds(t, encoded(clone, intCodec, intCodec), m.want[:10])
		require.Empty(t, maps.Collect(clone.in(tx).All()))
		require.Equal(t, asMap(m.want), maps.Collect(m.in(tx).All()))
	})
}

// testRefillsRace walks, clones and encodes a map that two goroutines keep refilling.
func (s *suite) testRefillsRace(t *testing.T, m refilled) {
	text := marshal(t, m.typed.direct)
	during(2, func(int, int) { m.refill() }, func() {
		for range s.scale(20) {
			s.requireWalk(t, m, opAll, func(int) {})
			requireHolds(t, m.clone(), m.want)
			assert.Equal(t, text, marshal(t, m.typed.direct))
			assert.Equal(t, len(m.want), m.Len())
		}
	})
}

package maptest

import (
	"cmp"
	"encoding/json"
	"math"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// manyEntries is enough for decoding to build a structure aside.
const manyEntries = 300

func objectOf(t *testing.T, entries []entry) []byte {
	m := make(map[int]int)
	for _, e := range entries {
		m[e.key] = e.value
	}
	return []byte(marshal(t, m))
}

func decodeInto(m view, data []byte) error {
	return m.(*adapter[int, int]).m.(json.Unmarshaler).UnmarshalJSON(data)
}

// decodeYAML stands in for a YAML decoder, which has keys of more types than JSON.
func decodeYAML[K comparable, V any](m instance[K, V], entries map[K]V) error {
	return m.direct.(interface{ UnmarshalYAML(func(any) error) error }).UnmarshalYAML(func(p any) error {
		*p.(*map[K]V) = entries
		return nil
	})
}

func (s *suite) testLargeDecoding(t *testing.T) {
	bothWays(t, "Adds", s.testLargeDecodingAdds)
	t.Run("UnderWalks", s.testDecodingUnderWalks)
	t.Run("RunsAgain", s.testDecodingRunsAgain)
	t.Run("LosesNoStore", s.testDecodingLosesNoStore)
	if s.ordered {
		t.Run("BuildsAside", s.testDecodingBuildsAside)
	} else {
		t.Run("KeepsNaN", s.testDecodingKeepsNaN)
	}
}

// overlapping returns n entries, of which a third have keys that decoded has too, and the result of decoding.
func (s *suite) overlapping(n int) (old, decoded, want []entry) {
	decoded = series(0, 3, manyEntries)
	for _, e := range series(0, 2, n) {
		old = append(old, entry{e.key, 1})
	}
	m := s.newModel(old)
	for _, e := range decoded {
		m.apply(op{method: opStore, key: e.key, value: e.value})
	}
	return old, decoded, m.entries
}

func (s *suite) testLargeDecodingAdds(t *testing.T, way mode) {
	for _, n := range []int{0, 1, manyEntries - 1, manyEntries + 1} {
		old, decoded, want := s.overlapping(n)
		m := s.ints.filled(old)
		before := tmds.OpenSnapshot()
		way.run(m, func(v view) { require.NoError(t, decodeInto(v, objectOf(t, decoded))) })
		requireHolds(t, m, want)

		remove(m, want[1:])
		requireHolds(t, m, want[:1])
		succeed(before.View, func(tx tmds.Tx) { require.ElementsMatch(t, old, collect(m.in(tx).All())) })
		before.Close()
	}
}

func (s *suite) testDecodingUnderWalks(t *testing.T) {
	old, decoded, _ := s.overlapping(100)
	for _, way := range []mode{directly, inTransaction} {
		way.run(s.ints.filled(old), func(v view) {
			times := make(map[int]int)
			for key := range v.All() {
				times[key]++
				if len(times) == 10 {
					require.NoError(t, decodeInto(v, objectOf(t, decoded)))
				}
			}
			for _, e := range old {
				require.Equal(t, 1, times[e.key], "key %d, %s", e.key, way.name)
			}
		})
	}
}

func (s *suite) testDecodingRunsAgain(t *testing.T) {
	old, decoded, want := s.overlapping(100)
	m := s.ints.filled(append(old, entry{5000, 0}))
	disturb := asideOnce(func() { m.Delete(5000) })
	atomically(func(tx tmds.Tx) {
		undone(tx, func(tx tmds.Tx) { require.NoError(t, decodeInto(m.in(tx), objectOf(t, series(1, 1, manyEntries)))) })
		require.NoError(t, decodeInto(m.in(tx), objectOf(t, decoded)))
		disturb()
	})
	requireHolds(t, m, want)
}

func (s *suite) testDecodingLosesNoStore(t *testing.T) {
	const first, most = 5000, 100
	data := objectOf(t, series(0, 1, manyEntries))
	for range s.scale(40) {
		m := s.ints.make()
		var added atomic.Int64
		add := func(_, round int) {
			m.Compute(first+round%most, func(n int, _ bool) (int, bool) { return n + 1, true })
			added.Add(1)
		}
		during(1, add, func() { require.NoError(t, decodeInto(m.view, data)) })
		sum := 0
		for key, n := range m.All() {
			if key >= first {
				sum += n
			}
		}
		require.EqualValues(t, added.Load(), sum)
		require.NoError(t, m.check())
	}
}

// testDecodingBuildsAside has the comparator write to the map, from another goroutine, when it is
// given two decoded keys. A transaction that stored those one by one would have to run again.
func (s *suite) testDecodingBuildsAside(t *testing.T) {
	var m instance[any, any]
	var writes int
	m = s.Anys.make(func(a, b any) int {
		if a != "" && b != "" {
			writes++
			if writes%100 == 0 && writes < 100*manyEntries {
				aside(func() { m.Store("", writes) })
			}
		}
		return cmp.Compare(a.(string), b.(string))
	})
	entries := make(map[any]any)
	for i := range manyEntries {
		entries[stringCodec.encode(i+1)] = i
	}
	before := tmds.ReadStats()
	require.NoError(t, decodeYAML(m, entries))
	require.Greater(t, writes, manyEntries)
	require.Equal(t, before.AbortsChanged, tmds.ReadStats().AbortsChanged)
	require.Equal(t, manyEntries+1, m.Len())
}

func (s *suite) testDecodingKeepsNaN(t *testing.T) {
	m := s.Floats.make(nil)
	m.Store(0.5, 0)
	m.Store(math.NaN(), 1)
	entries := make(map[float64]int)
	for i := range manyEntries {
		entries[float64(i)] = 0
	}
	nans := 0
	for key, value := range m.All() {
		nans += value
		if key == 0.5 {
			require.NoError(t, decodeYAML(m, entries))
		}
	}
	require.Equal(t, 1, nans)
	require.Equal(t, manyEntries+2, m.Len())
}

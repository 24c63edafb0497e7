package maptest

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// testTearing looks for a key or value of several words that was used while
// half written. Only real parallelism can produce one.
func (s *suite) testTearing(t *testing.T) {
	t.Run("UnderCollection", s.testUnderCollection)
	t.Run("HotKey", func(t *testing.T) {
		rounds := s.scale(200_000)
		readHotKey(t, s.Strings, stringCodec, stringCodec, rounds)
		readHotKey(t, s.Slices, largeCodec, sliceCodec, rounds)
		readHotKey(t, s.Anys, anyCodec, anyCodec, rounds)
	})
}

// testUnderCollection races every method on keys and values of several words
// while the collector runs. The codecs panic on anything torn or freed.
func (s *suite) testUnderCollection(t *testing.T) {
	const keys = 48
	for _, f := range s.flavors {
		m := f.make()
		methods := slices.Concat(s.reads(), s.writes(f), slices.Repeat([]method{opStore, opLoad}, 12))
		during(1, func(int, int) { runtime.GC() }, func() {
			together(3, func(id int) {
				rng := rand.New(rand.NewPCG(7, uint64(id)))
				for range s.scale(2000) {
					key := rng.IntN(keys)
					value := key + keys*rng.IntN(1000)
					o := op{method: methods[rng.IntN(len(methods))], key: key, hi: key + 1, old: -1, value: value}
					if o.method == opCompareAndSwap || o.method == opCompareAndDelete {
						o.old, _ = m.Load(key)
					}
					[]mode{directly, directly, inTransaction}[id].run(m, func(v view) {
						o.apply(v, true)
						if got, ok := v.Load(key); ok && got%keys != f.stored(key) {
							t.Errorf("%s: key %d has value %d, which is another key's", f.name, key, got)
						}
					})
				}
			})
		})
		require.NoError(t, m.check(), f.name)
	}
}

// readHotKey reads a key as fast as it can while a writer changes its value,
// and gives its slot to another key and back. The window for a torn copy is a
// few instructions wide, so the writer encodes nothing as it goes.
func readHotKey[K, V any](t *testing.T, kind Kind[K, V], key codec[K], value codec[V], rounds int) {
	m := kind.make(key.compare)
	hot, other := key.encode(3), key.encode(6)
	values := []V{value.encode(1), value.encode(2), value.encode(3)}
	during(1, func(_, round int) {
		m.Store(hot, values[0])
		m.Store(hot, values[1])
		if round%4 == 0 {
			m.Delete(hot)
			m.Store(other, values[2])
			m.Delete(other)
		}
	}, func() {
		for range rounds {
			if v, ok := m.Load(hot); ok && value.decode(v) != 1 && value.decode(v) != 2 {
				t.Fatalf("Load returned %#v, which was never stored under that key", v)
			}
		}
	})
	require.NoError(t, m.check())
}

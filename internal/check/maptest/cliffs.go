package maptest

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// testCliffs requires costs to follow a map's contents, and not its past.
func (s *suite) testCliffs(t *testing.T) {
	bothWays(t, "FewKeysLeft", s.testFewKeysLeft)
	t.Run("WindowUnderSnapshot", s.testWindowUnderSnapshot)
	t.Run("NestedWritesInOrElse", s.testNestedInOrElse)
	t.Run("LenAfterContention", s.testLenAfterContention)
}

// testFewKeysLeft weighs what is left of a large map, which bounds what an iteration can visit.
func (s *suite) testFewKeysLeft(t *testing.T, way mode) {
	const left, allowed = 10, 16 << 10
	n := max(s.scale(150_000), 20_000)
	m := s.ints.make()
	op{method: opFill, hi: n}.apply(m, false)
	way.run(m, func(v view) {
		for k := range n {
			if k%(n/left) != 0 {
				v.Delete(k)
			}
		}
	})
	require.Len(t, collect(m.All()), left)
	with := liveHeap()
	require.NoError(t, m.check()) // the last use
	require.Less(t, with-liveHeap(), int64(allowed), "bytes in a map of %d keys that had %d", left, n)
}

func (s *suite) testWindowUnderSnapshot(t *testing.T) {
	const window = 500
	entries := series(0, 1, window)
	m := s.ints.filled(entries)
	oldest := 0
	slide := func(steps int) int64 {
		aside(func() {
			for end := oldest + steps; oldest < end; oldest++ {
				m.Store(oldest+window, oldest)
				m.Delete(oldest)
			}
		})
		return liveHeap()
	}
	snapshot(func(tx tmds.Tx) {
		base := slide(4 * window)
		require.Less(t, slide(max(s.scale(50_000), 20_000))-base, int64(2*slack))
		requireSame(t, result{entries: entries}, op{method: opAll}.apply(m.in(tx), s.ordered))
	})
}

func (s *suite) testNestedInOrElse(t *testing.T) {
	const n = 10_000
	m := s.ints.filled(series(0, 1, 100))
	base := liveHeap()
	require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		return tx.OrElse(func(tx tmds.Tx) error {
			v := m.in(tx)
			for i := range n {
				succeed(tx.Nested, func(tmds.Tx) { v.Store(1, i) })
			}
			require.Less(t, liveHeap()-base, int64(slack))
			return nil
		})
	}))
	got, _ := m.Load(1)
	require.Equal(t, n-1, got)
}

func (s *suite) testLenAfterContention(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(32))
	const n = 5000
	held := func(m intMap) (bytes int64) {
		base := liveHeap()
		atomically(func(tx tmds.Tx) {
			v := m.in(tx)
			for i := range n {
				v.Store(i%100, i)
				v.Len()
			}
			bytes = liveHeap() - base
		})
		return bytes
	}
	entries := series(1000, 1, 1000)
	quiet, contended := s.ints.filled(entries), s.ints.filled(entries)
	together(4, func(id int) {
		for range s.scale(50_000) {
			contended.Delete(1000 + 250*id)
			contended.Store(1000+250*id, 0)
		}
	})
	require.Less(t, held(contended), 2*held(quiet)+4*slack)
}

package maptest

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func (s *suite) testClone(t *testing.T) {
	t.Run("IsIndependent", s.testCloneIsIndependent)
	t.Run("IsOneState", s.testCloneIsOneState)
	t.Run("IgnoresAnOpenTransaction", s.testCloneInTransaction)
	if s.ordered {
		t.Run("KeepsTheComparator", s.testCloneComparator)
	}
}

func (s *suite) testCloneIsIndependent(t *testing.T) {
	requireHolds(t, s.ints.zero().clone(), nil) // some flavors' keys have no order in a zero map
	for _, f := range s.flavors {
		for _, n := range []int{0, 1, 2, 7, 63, s.size(4000)} {
			entries := series(0, 2, n)
			for i := range entries {
				entries[i].value = f.stored(entries[i].value)
			}
			m := f.filled(entries)
			first, second := m.clone(), m.clone()
			requireHolds(t, first, entries, f.name, n)

			store(first, series(1, 2, n))
			remove(first, entries)
			require.NoError(t, first.check())
			require.Equal(t, n, first.Len())
			requireHolds(t, m, entries, f.name, n)

			remove(m, entries)
			requireHolds(t, second, entries, f.name, n)
		}
	}
}

// testCloneIsOneState clones a map while transactions move its keys between two ranges.
func (s *suite) testCloneIsOneState(t *testing.T) {
	const n = 150
	m := s.ints.filled(series(0, 1, n))
	during(2, func(id, round int) {
		from := (37*round + id) % n
		atomically(func(tx tmds.Tx) {
			v, to := m.in(tx), from+n
			if v.Contains(to) {
				v.Delete(to)
				v.Store(from, from)
			} else {
				v.Delete(from)
				v.Store(to, from)
			}
		})
	}, func() {
		for range s.scale(200) {
			c := m.clone()
			require.NoError(t, c.check())
			require.Equal(t, n, c.Len())
			for k := range n {
				if c.Contains(k) == c.Contains(k+n) {
					require.Failf(t, "not one state", "key %d is in both ranges or in neither", k)
				}
			}
		}
	})
}

func (s *suite) testCloneInTransaction(t *testing.T) {
	entries := series(0, 1, 20)
	m := s.ints.filled(entries)
	var c intMap
	atomically(func(tx tmds.Tx) {
		m.in(tx).Delete(3)
		c = m.clone()
	})
	requireHolds(t, c, entries)
	snapshot(func(tmds.Tx) { c = c.clone() })
	requireHolds(t, c, entries)
}

func (s *suite) testCloneComparator(t *testing.T) {
	m := s.orderedBy(func(a, b int) int { return b - a })
	for _, want := range [][]int{{2, 1}, {3, 2, 1}} { // the first clone is of an empty map
		m = m.clone()
		for _, k := range slices.Backward(want) {
			m.Store(k, k)
		}
		require.Equal(t, want, slices.Collect(m.Keys()))
	}
}

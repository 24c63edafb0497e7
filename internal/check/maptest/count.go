package maptest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// testCount is for the ranges that are longer than the model's.
func (s *suite) testCount(t *testing.T) {
	const n = 1000

	bothWays(t, "Long", func(t *testing.T, way mode) {
		m := s.ints.filled(series(0, 2, n))
		way.run(m, func(v view) {
			for lo := -3; lo < 2*n; lo += 131 {
				for hi := lo; hi < 2*n+200; hi += 173 {
					require.Len(t, collect(v.Between(lo, hi)), v.CountBetween(lo, hi), "from %d to %d", lo, hi)
				}
			}
		})
	})

	t.Run("Atomic", func(t *testing.T) {
		m := s.ints.filled(series(0, 2, n))
		// Each step moves a key to the other half of the range, or back.
		move := func(_, round int) {
			from, to := round*2%n, n+round*2%n+1
			atomically(func(tx tmds.Tx) {
				v := m.in(tx)
				if !v.Contains(from) {
					from, to = to, from
				}
				v.Delete(from)
				v.Store(to, 0)
			})
		}
		during(1, move, func() {
			for range s.scale(400) {
				require.Equal(t, n, m.CountBetween(0, 2*n))
				atomically(func(tx tmds.Tx) { require.Equal(t, n, m.in(tx).CountBetween(0, 2*n)) })
			}
		})
	})
}

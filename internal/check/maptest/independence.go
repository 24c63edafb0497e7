package maptest

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// testIndependence requires work on distant keys not to conflict. Keys may
// share a bucket by chance, and a split or rotation may reach far, so it
// allows a few re-runs where a shared root or counter would cause them all.
func (s *suite) testIndependence(t *testing.T) {
	const n, trials, allowed = 4000, 200, 40
	// The map's keys are multiples of 4, and each op is at one of them plus key.
	ops := map[string]op{
		"Hit":       {method: opLoad},
		"Miss":      {method: opLoad, key: 2},
		"Overwrite": {method: opSwap},
		"Insert":    {method: opSwap, key: 1},
		"Delete":    {method: opLoadAndDelete},
	}
	if s.ordered {
		ops["Floor"] = op{method: opFloor, key: 2}
		ops["Between"] = op{method: opBetween, hi: 40}
	}
	for name, ours := range ops {
		bothWays(t, name, func(t *testing.T, way mode) {
			m := s.ints.make()
			for _, i := range rand.New(rand.NewPCG(8, 9)).Perm(n) {
				m.Store(4*i, i)
			}
			var flag tmds.Var[int]
			reruns := -trials
			for trial := range trials {
				near := 4 * (trial * n / trials)
				far := (near + 2*n + 20) % (4 * n)
				interfere := asideOnce(func() {
					way.run(m, func(v view) {
						v.Store(far, trial)
						if trial%2 == 0 {
							v.Store(far+1, trial)
						} else {
							v.Delete(far + 4)
						}
					})
				})
				atomically(func(tx tmds.Tx) {
					reruns++
					op{method: ours.method, key: near + ours.key, hi: near + ours.hi}.apply(m.in(tx), s.ordered)
					flag.In(tx).Store(trial)
					interfere()
				})
			}
			require.LessOrEqual(t, reruns, allowed, "re-runs in %d trials", trials)
		})
	}
	t.Run("InsertsLeaveLenAlone", s.testInsertsAfterLen)
	t.Run("OneWriteWakesFew", s.testFewWake)
}

// testInsertsAfterLen overlaps inserts in a map whose Len is being read.
func (s *suite) testInsertsAfterLen(t *testing.T) {
	const n, trials, allowed = 4000, 200, 40
	m := s.ints.filled(series(0, 4, n))
	reruns := -trials
	for trial := range trials {
		near := 4*(trial*n/trials) + 1
		interfere := asideOnce(func() {
			m.Store((near+2*n+1)%(4*n), 0)
			assert.Equal(t, n+2*trial+1, m.Len())
		})
		atomically(func(tx tmds.Tx) {
			reruns++
			m.in(tx).Store(near, 0)
			interfere()
		})
	}
	require.LessOrEqual(t, reruns, allowed, "re-runs in %d trials", trials)
	require.Equal(t, n+2*trials, m.Len())
}

// testFewWake puts a sleeper on each of many absent keys, and stores one.
func (s *suite) testFewWake(t *testing.T) {
	const spacing, allowed = 32, 20
	sleepers := s.scale(1000)
	m := s.ints.filled(series(0, 2, sleepers*spacing/2))
	synctest.Test(t, func(t *testing.T) {
		var runs, finished atomic.Int32
		for i := range sleepers {
			go func() {
				err := tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
					runs.Add(1)
					if !m.in(tx).Contains(i*spacing + 1) {
						tx.Retry()
					}
					return nil
				})
				if err == nil {
					finished.Add(1)
				}
			}()
		}
		synctest.Wait()
		runs.Store(0)
		m.Store(sleepers/2*spacing+1, 1)
		synctest.Wait()
		require.EqualValues(t, 1, finished.Load())
		require.LessOrEqual(t, int(runs.Load()), allowed)
	})
}

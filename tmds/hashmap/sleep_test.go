package hashmap

import (
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// sleepUntil starts a transaction that waits for ready, and returns its count of runs, which
// is negative once it has committed.
func sleepUntil(t *testing.T, ready func(tmds.Tx) bool) *atomic.Int32 {
	runs := new(atomic.Int32)
	go func() {
		if tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
			if runs.Add(1); !ready(tx) {
				tx.Retry()
			}
			return nil
		}) == nil {
			runs.Store(-1)
		}
	}()
	synctest.Wait()
	return runs
}

// oneChain returns a map in which the keys from 0 to n-1 share a chain, but not a hash.
func oneChain(t *testing.T, n int) *Map[int, int] {
	useHashMask(t, 1<<(hashBits-partingBits)-1)
	m := New[int, int](WithCapacity(8 * n)) // so that it does not grow
	for k := range n {
		m.Store(k, 0)
	}
	_, longest := shape(m)
	require.Equal(t, n, longest)
	return m
}

func TestSleeperWakesOnlyForItsKey(t *testing.T) {
	const n = 2*bucketSlots + 2
	for _, write := range []func(m *Map[int, int], f func(tmds.Map[int, int])){
		func(m *Map[int, int], f func(tmds.Map[int, int])) { f(m) },
		func(m *Map[int, int], f func(tmds.Map[int, int])) {
			require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
				f(m.In(tx))
				return nil
			}))
		},
	} {
		for key := range n + 1 { // in the head, behind it, and absent
			m := oneChain(t, n)
			synctest.Test(t, func(t *testing.T) {
				runs := sleepUntil(t, func(tx tmds.Tx) bool {
					v, _ := m.In(tx).Load(key)
					return v == 1
				})
				before := runs.Load()
				for other := range n {
					if other != key {
						write(m, func(v tmds.Map[int, int]) { v.Store(other, 1) })
						write(m, func(v tmds.Map[int, int]) { v.Delete(other) }) // may move key
						write(m, func(v tmds.Map[int, int]) { v.Store(other, 2) })
					}
				}
				synctest.Wait()
				require.Equal(t, before, runs.Load(), "woken by other keys")
				write(m, func(v tmds.Map[int, int]) {
					v.Store((key+1)%n, 3)
					v.Store(key, 1)
				})
				synctest.Wait()
				require.Negative(t, runs.Load(), "not woken by key %d", key)
			})
		}
	}
}

// The sleeper has read its key through its own copy of the bucket, made for another key.
func TestSleeperOnPrivateBucket(t *testing.T) {
	m := oneChain(t, 2)
	synctest.Test(t, func(t *testing.T) {
		runs := sleepUntil(t, func(tx tmds.Tx) bool {
			m.In(tx).Store(0, 1)
			return m.In(tx).Contains(2)
		})
		m.Store(2, 0)
		synctest.Wait()
		require.Negative(t, runs.Load())
	})
}

package maptest

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// testScans is for the shortcuts that an iteration takes from node to node.
func (s *suite) testScans(t *testing.T) {
	for _, f := range []flavor{s.ints, s.boxed} {
		t.Run("SnapshotUnderWrites/"+f.name, func(t *testing.T) { s.testScanUnderWrites(t, f) })
	}
	t.Run("LeavesReplacedNodes", s.testScanLeavesReplacedNodes)
	t.Run("WatchSeesEveryNode", s.testWatchedScan)
}

// testScanUnderWrites makes the nodes of a scan move to their pre-images at different steps.
func (s *suite) testScanUnderWrites(t *testing.T, f flavor) {
	const n = 300
	entries := series(0, 2, n)
	writes := []func(m view, key int){
		func(m view, key int) { m.Store(key, 1) },
		func(m view, key int) { m.Store(key+1, 1) },
		func(m view, key int) { m.Delete(key + 2) },
		func(m view, _ int) { store(m, series(1, 2, n)) },
		func(m view, _ int) { m.Clear() },
	}
	for _, iteration := range s.iterations() {
		o := op{method: iteration, key: n / 2, hi: 2*n - 9}
		want := s.newModel(entries).apply(o).entries
		for i, write := range writes {
			m := f.filled(entries)
			var got []entry
			snapshot(func(tx tmds.Tx) {
				for key, value := range o.iterate(m.in(tx)) {
					got = append(got, entry{key, value})
					if len(got)%37 == 1 {
						write(m, key)
					}
				}
			})
			if !s.ordered {
				slices.SortFunc(got, byKey)
			}
			require.Equal(t, want, got, "%v, write %d", o, i)
		}
	}
}

// testScanLeavesReplacedNodes has the loop body rebuild the nodes ahead, and then change every value.
// The old nodes still have the old values.
func (s *suite) testScanLeavesReplacedNodes(t *testing.T) {
	const n = 60
	for range 8 { // a hash map's walk starts at random
		m := s.ints.filled(series(0, 1, n))
		first := true
		for key, value := range m.All() {
			require.True(t, first || value == 1000, "key %d came with its old value", key)
			if first {
				fill := op{method: opFill, hi: 3 * n, value: 1000}
				store(m, series(n, 1, 2*n))
				fill.apply(m, s.ordered)
				first = false
			}
		}
	}
}

func (s *suite) testWatchedScan(t *testing.T) {
	const n = 200
	m := s.ints.filled(series(0, 2, n))
	reads := []op{{method: opAll}}
	if s.ordered {
		reads = append(reads, op{method: opBackward}, op{method: opCountBetween, hi: 2 * n})
	}
	for _, read := range reads {
		for key := 0; key < 2*n; key += 3 {
			changed, stop := tmds.Watch(func(tx tmds.Tx) { read.apply(m.in(tx), s.ordered) })
			require.False(t, isClosed(changed), "%v", read)
			m.Compute(key, func(_ int, loaded bool) (int, bool) { return key, !loaded })
			require.True(t, isClosed(changed), "%v missed a write of %d", read, key)
			stop()
		}
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

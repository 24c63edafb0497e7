package btree

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/maptest"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

// A key that goes after all those of a full leaf has a position beyond its slots. If a bad
// clock hides that the leaf has room again by the time it is copied, the key is written there.
func TestBadClockPutsNoEntryBeyondALeaf(t *testing.T) {
	skew := maptest.NewSkew(t)
	var m Map[int, int]
	const last = tuning.NodeSlots
	attempts, insertions := 0, 0
	tmds.Do(func(tx tmds.Tx) {
		if attempts++; attempts == 1 {
			skew.Behind(func() {
				for key := range last {
					m.Store(key, key)
				}
			})
			skew.Ahead(tx)
		}
		r := atIn(node.Tx(tx), &m, last)
		if attempts == 1 {
			skew.Behind(func() { m.Delete(0) })
		}
		require.True(t, r.do(mapop.Insert, addressOf(last), addressOf(last)))
		insertions++
	})
	require.Equal(t, 2, attempts)
	require.Equal(t, 1, insertions, "the first attempt changed a leaf that it had not searched")
	require.Equal(t, last, m.Len())
	require.NoError(t, m.check())
}

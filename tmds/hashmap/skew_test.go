package hashmap

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/maptest"
	"github.com/go-tmds/stm/tmds"
)

// A deletion fills its gap from the bucket behind the head. If a bad clock hides that this
// has been emptied, the slot that it takes lies beyond the bucket's end.
func TestBadClockMovesNoEntryOutOfAnEmptyBucket(t *testing.T) {
	useHashMask(t, 0)
	skew := maptest.NewSkew(t)
	var m Map[int, int]
	attempts, deletions := 0, 0
	tmds.Do(func(tx tmds.Tx) {
		if attempts++; attempts == 1 {
			skew.Behind(func() {
				for key := range bucketSlots + 1 {
					m.Store(key, key)
				}
			})
			skew.Ahead(tx)
		}
		chain := keysOfChain(&m)
		m.In(tx).Store(chain[0], -1)
		m.In(tx).Load(chain[0]) // from here on the attempt sees its own copy of the head
		if attempts == 1 {
			skew.Behind(func() { m.Delete(chain[bucketSlots]) })
		}
		m.In(tx).Delete(chain[1])
		deletions++
	})
	require.Equal(t, 2, attempts)
	require.Equal(t, 1, deletions, "the first attempt changed buckets that do not belong together")
	require.Equal(t, bucketSlots-1, m.Len())
	require.NoError(t, m.check())
}

// keysOfChain returns those of m's first chain, from the head on.
func keysOfChain(m *Map[int, int]) (keys []int) {
	d := m.s.root.Value
	for cell := d.head(d.slots[0].Value, 0); cell != nil; cell = bucketAt(cell.Payload()).next {
		for used := bucketAt(cell.Payload()).tags.used(); used != 0; used = used.rest() {
			keys = append(keys, *(*int)(d.keyOf(d.entryAt(bucketAt(cell.Payload()), used.first()))))
		}
	}
	return keys
}

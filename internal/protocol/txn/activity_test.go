package txn

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

func TestOverlappingSnapshotsAmongWriters(t *testing.T) {
	vars := make([]intVar, 16)
	move := func(tx Tx) {
		*Modify[int](tx, &vars[rand.IntN(len(vars))].Cell)++
		*Modify[int](tx, &vars[rand.IntN(len(vars))].Cell)--
	}
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 300 {
				RunSnapshot(func(tx Tx) {
					sum := 0
					for i := range vars {
						sum += vars[i].in(tx)
						if rand.IntN(4) == 0 {
							Run(move)
							runtime.Gosched()
						}
					}
					assert.Zero(t, sum)
				})
			}
		})
	}
	wg.Wait()
	assert.Nil(t, snapshot.Newest())
}

func TestCollectedDescriptorsLeaveOnlyTheirCommits(t *testing.T) {
	const burst = 10_000
	before := Commits()
	for range burst {
		a := makeDesc().activity
		a.begin()
		a.end(true)
	}
	eventually(t, func() bool {
		runtime.GC()
		return activities.count.Load() < burst/50
	})
	assert.Equal(t, before+burst, Commits())
}

func TestClosedSnapsLeaveNoActivities(t *testing.T) {
	before := activities.count.Load()
	for range 1000 {
		OpenSnapshot().Close()
	}
	assert.LessOrEqual(t, activities.count.Load(), 2*before+2)
}

func TestActivityFillsACacheLine(t *testing.T) {
	if bits.UintSize == 64 {
		assert.InDelta(t, mem.CacheLine, int(unsafe.Sizeof(activity{})), 8, "its size class is a line")
	}
}

package short

import (
	"math/bits"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

func TestLockedReadFindsStripesMadeWhileItWaited(t *testing.T) {
	var c Counter
	cell.Lock(&c.base.cell)
	waits := diag.Stats.LockWaits.Load()
	var wg sync.WaitGroup
	wg.Go(func() { assert.Equal(t, 5, c.loadLocked()) })
	for diag.Stats.LockWaits.Load() == waits {
		runtime.Gosched()
	}
	c.stripes.Store(&stripes{cells: []*cell.Cell{&new(stripe).cell}, shift: 63})
	c.Add(5)
	cell.Unlock(&c.base.cell)
	wg.Wait()
}

func TestStripesFollowTheRateOfCollisions(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	synctest.Test(t, func(t *testing.T) {
		var c Counter
		stripesAfter := func(pause time.Duration) int {
			for range 20 * seriesCollisions {
				c.collide(c.stripes.Load())
				c.Add(1)
				time.Sleep(pause)
			}
			return len(c.stripes.Load().cells)
		}
		assert.Equal(t, firstStripes, stripesAfter(seriesTime/10))
		assert.Equal(t, 2*stripesPerProc, stripesAfter(0))
		assert.Equal(t, 40*seriesCollisions, c.Load())
	})
}

func TestStripesHaveTheirOwnCacheLines(t *testing.T) {
	const line = uintptr(mem.CacheLine)
	var s stripes
	assert.Greater(t, unsafe.Offsetof(s.collisions)-unsafe.Offsetof(s.salt), line)
	if bits.UintSize == 64 {
		assert.Equal(t, line, unsafe.Sizeof(paddedStripe{}))
	}

	var c Counter
	c.Spread()
	first := cell.Address(c.stripes.Load().cells[0])
	assert.LessOrEqual(t, first%line+unsafe.Sizeof(stripe{}), line, "a stripe straddles two lines")
}

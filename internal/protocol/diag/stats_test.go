package diag

import (
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

func TestTallyCountsOverAllItsCacheLines(t *testing.T) {
	var tally Tally
	var wg sync.WaitGroup
	for range 100 {
		wg.Go(tally.Inc)
	}
	wg.Wait()
	assert.EqualValues(t, 100, tally.Load())
	assert.EqualValues(t, mem.CacheLine, unsafe.Sizeof(tally[0]))
}

//go:build race

package skiplist

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// PopMax ranks the last key. Nothing orders the bytes of one that has just replaced it before
// that read, which the race detector would blame on the goroutine that made the string.
func TestPopMaxReadsNoKeyThatItHasNotValidated(t *testing.T) {
	var m Map[string, int]
	m.Store("key", 0)
	var stop atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop.Store(true)
	wg.Go(func() {
		for !stop.Load() {
			var key strings.Builder
			key.WriteByte('k')
			key.WriteString("ey")
			m.Store(key.String(), 1)
		}
	})
	for range 10_000 {
		tmds.Do(func(tx tmds.Tx) {
			key, _, _ := m.In(tx).PopMax()
			require.Equal(t, "key", key)
			m.In(tx).Store("key", 0)
		})
	}
}

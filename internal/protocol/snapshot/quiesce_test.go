package snapshot_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/snapshot"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// Were the order reversed, a snapshot could hold the old state and Quiesce not know of it.
func TestQuiesceSeesASnapshotBeforeItHasItsMoment(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, take := range map[string]func(){
		"Snapshot":     func() { _ = txn.Snapshot(func(txn.Tx) error { return nil }) },
		"OpenSnapshot": func() { txn.OpenSnapshot().Close() },
	} {
		snapshot.Openings.Lock()
		var wg sync.WaitGroup
		wg.Go(take)
		assert.Eventually(t, func() bool { return txn.Quiesce(ended) != nil }, time.Minute, 50*time.Microsecond, name)
		snapshot.Openings.Unlock()
		wg.Wait()
	}
}

package rbtree

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/tmds"
)

// Deleting the top widens its left subtree with no write there, and the same key may then
// come back at that subtree's far end, ahead of a search for the key before it.
//
//	     40                 50
//	   /    \             /    \
//	  20     60    ──▶   20     60
//	 /  \   /  \        /  \      \
//	10  30 50  70      10  30     70
//	                         \
//	                          40
func TestKeyReturnsAheadOfLower(t *testing.T) {
	var m Map[int, int]
	for _, key := range []int{40, 20, 60, 10, 30, 50, 70} {
		m.Store(key, key)
	}
	last, c := look(&m, look(&m, top(&m)).To[left]).To[right], m.begin()
	again := node.New(c.Holder)
	*(*payload)(again.Payload()) = payload{Links: linked.Links{Word: look(&m, top(&m)).Word}, key: 40}

	// The lock on 30 stops the search there, so the insertion under it is made by hand.
	var reader sync.WaitGroup
	var got int
	commit := short.One{At: node.RefTo(last.Witness()), Layout: c.Layout}
	version := short.PrepareOne(&commit)
	require.NotZero(t, version)
	waits := tmds.ReadStats().LockWaits
	reader.Go(func() { got, _, _ = m.Lower(40) })
	for tmds.ReadStats().LockWaits == waits {
		runtime.Gosched()
	}
	m.Delete(40)
	(*payload)(last.Payload()).To[right] = again
	cell.Publish(last, version, node.AnyKey)
	reader.Wait()
	assert.Equal(t, 30, got)
}

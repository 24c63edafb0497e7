package cell_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A locked parking lot stops the unsubscribing halfway, and the write has to return all the same.
func TestWriterDoesNotUnsubscribeALargeWatch(t *testing.T) {
	cells := make([]*cell.Cell, 1000)
	for i := range cells {
		cells[i] = cell.At(mem.Ptr(new(cell.Var[int])))
	}
	changed, _ := txn.Watch(func(tx txn.Tx) {
		for _, c := range cells {
			txn.Load[int](tx, c)
		}
	})
	written := cells[0]
	other := cells[slices.IndexFunc(cells, func(c *cell.Cell) bool { return cell.LotOf(c) != cell.LotOf(written) })]

	func() {
		cell.LotOf(other).Lock()
		defer cell.LotOf(other).Unlock()
		returned := make(chan struct{})
		go func() {
			short.Swap(written, 1)
			close(returned)
		}()
		select {
		case <-returned:
		case <-time.After(10 * time.Second):
			t.Fatal("the writer is held back by a cell that it does not write")
		}
	}()

	<-changed
	watched := func(c *cell.Cell) bool { return cell.FlagsOf(c) != 0 }
	require.Eventually(t, func() bool { return !slices.ContainsFunc(cells, watched) }, time.Minute, time.Millisecond)
}

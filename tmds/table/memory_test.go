package table

import (
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/heap"
)

func TestEmptiedTableGivesMemoryBack(t *testing.T) {
	const n = 5000
	for name, empty := range map[string]func(*Table[string, item], *Index[string, item]){
		"Clear":         func(table *Table[string, item], _ *Index[string, item]) { table.Clear() },
		"DeleteBetween": func(_ *Table[string, item], byGroup *Index[string, item]) { byGroup.DeleteBetween("a", "z") },
		"Delete": func(table *Table[string, item], _ *Index[string, item]) {
			for i := range n {
				table.Delete(strconv.Itoa(i))
			}
		},
	} {
		table := New(itemCode)
		byGroup := NewIndex(table, itemGroup)
		before := heap.Live()
		for i := range n {
			require.NoError(t, table.Store(item{Code: strconv.Itoa(i), Group: "g"}))
		}
		full := heap.Live() - before
		empty(table, byGroup)
		require.Zero(t, table.Len(), name)
		require.Less(t, heap.Live()-before, full/10, name)
		runtime.KeepAlive(table)
	}
}

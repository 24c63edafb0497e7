package compile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// The subjects here are small, as the library's would take seconds each.
func TestRows(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	c := Container{
		ours: source{"generic", "sync/atomic", "new(atomic.Pointer[Value])", "Store(&v)"},
		peer: source{"plain", "container/list", "list.New()", "PushBack(v)"},
	}
	rows := []harness.Row{c.Functions(), c.Rebuild(), c.RebuildImporter(), c.BinarySize()}
	results, err := harness.Run(t.Context(), rows, harness.Config{Reps: 1})
	require.NoError(t, err)
	for _, res := range results {
		assert.Positive(t, res.Series[0].Cost, res.Row)
	}
	functions := results[0].Series
	assert.Greater(t, functions[0].Cost, functions[1].Cost+4, "every method of a generic type is compiled")

	c.ours.call = "Missing()"
	_, err = c.Functions().Subjects[0].Cost()
	assert.ErrorContains(t, err, "Missing")

	t.Chdir(t.TempDir())
	_, err = c.Functions().Subjects[1].Cost()
	assert.ErrorContains(t, err, "in a checkout")
}

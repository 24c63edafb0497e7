package table

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/go-tmds/stm/tmds"
)

func TestEncodesAsASliceOfRows(t *testing.T) {
	self := func(f float64) float64 { return f }
	for name, c := range map[string]struct {
		marshal   func(any) ([]byte, error)
		unmarshal func([]byte, any) error
	}{"json": {json.Marshal, json.Unmarshal}, "yaml": {yaml.Marshal, yaml.Unmarshal}} {
		t.Run(name, func(t *testing.T) {
			table := New(self)
			negated := NewIndex(table, func(f float64) float64 { return -f })
			holds := func(container interface{ IsZero() bool }, rows ...float64) {
				want, err := c.marshal(append([]float64{}, rows...))
				require.NoError(t, err)
				got, err := c.marshal(container)
				require.NoError(t, err)
				require.Equal(t, string(want), string(got))
				require.Equal(t, fmt.Sprintf("%.1f", rows), fmt.Sprintf("%.1f", container))
				require.Equal(t, fmt.Sprint(rows), container.(fmt.Stringer).String())
				require.Equal(t, len(rows) == 0, container.IsZero())
			}
			holds(table)
			require.NoError(t, table.Store(7))
			require.NoError(t, c.unmarshal([]byte("[10, -1, 2, 3.5]"), table))
			holds(table, -1, 2, 3.5, 10)

			require.Equal(t, errUndo, tmds.Atomically(func(tx tmds.Tx) error {
				view := table.In(tx)
				require.NoError(t, c.unmarshal([]byte("[5, 4]"), &view))
				holds(view, 4, 5)
				return errUndo
			}))
			require.Equal(t, []float64{-10, -3.5, -2, 1}, keysOf(negated.All()))

			require.NoError(t, table.UnmarshalJSON([]byte("null")))
			holds(table)
			require.NoError(t, table.store.check())
		})
	}
}

func TestDecodingIsAtomic(t *testing.T) {
	f := newFixture(t, item{ID: "old"})
	var midway [][]item
	NewIndex(f.Table, func(r item) string {
		if r.ID == "b" {
			midway = append(midway, slices.Collect(f.All()))
		}
		return ""
	})
	require.NoError(t, json.Unmarshal([]byte(`[{"ID":"a","Code":"1"},{"ID":"b","Code":"2"}]`), f.Table))
	require.Equal(t, []item{{ID: "old"}}, midway[0])
	require.Equal(t, []string{"1", "2"}, keysOf(f.byCode.All()))
}

package core

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// A writer may have stamped before an attempt began, and still hold its cell. A witness from
// before that commit would fail an Irrevocably, and make any other attempt blame the clock.
func TestAdoptKeepsNoCellThatIsLocked(t *testing.T) {
	for name, prepare := range map[string]func(*desc){
		"inline":  func(d *desc) { d.reads = make([]read, 0, 2) },
		"no room": func(d *desc) { d.reads = nil },
	} {
		t.Run(name, func(t *testing.T) {
			var root, path, end Var[int]
			version := end.cell.Glance().Lock(countLayout, Witness{}, nil, 0)
			require.NotZero(t, version)
			require.NotPanics(t, func() {
				require.NoError(t, Irrevocably(func(tx Tx) error {
					prepare(tx.d)
					tx.Adopt(root.cell.Glance(), path.cell.Glance(), end.cell.Glance(), Anything)
					end.cell.Publish(version, Anything)
					return nil
				}))
			})
		})
	}
}

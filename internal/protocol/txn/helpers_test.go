package txn

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// The tests here need the package's insides. What users can observe is tested in
// packages tmds, engine and specstm.

type intVar struct {
	cell.Cell
	_ int // the payload
}

func (v *intVar) in(tx Tx) int { return Load[int](tx, &v.Cell) }
func (v *intVar) get() int     { return v.in(Tx{}) }
func (v *intVar) set(x int)    { short.Swap(&v.Cell, x) }

// Ready makes v the condition that it is positive.
func (v *intVar) Ready(tx Tx) bool { return v.in(tx) > 0 }

// hasSleepers reports whether c, which no snapshot or reservation has met, has a subscriber.
func hasSleepers(c *cell.Cell) bool { return cell.FlagsOf(c) != 0 }

func eventually(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, time.Minute, 50*time.Microsecond)
}

package txn

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/clock"
)

func TestRereadingAddsNoWitness(t *testing.T) {
	var v intVar
	Run(func(tx Tx) {
		for range 10_000 {
			v.in(tx)
		}
		assert.Len(t, tx.d.reads, 1)
	})
}

func TestLapsOverManyCellsKeepTheReadSetSmall(t *testing.T) {
	vars := make([]intVar, 2<<recentBits)
	Run(func(tx Tx) {
		for range 1000 {
			for i := range vars {
				vars[i].in(tx)
			}
		}
		assert.Less(t, len(tx.d.reads), 20*len(vars))
	})
}

func TestDistinctKeepsTheFirstOfEachRead(t *testing.T) {
	cells, random := make([]cell.Cell, 300), rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 3, 100, 5000} {
		var reads, want readList
		for range n {
			w := cell.WitnessAt(&cells[random.IntN(len(cells))], random.Uint64N(2)<<cell.VersionShift)
			r := cell.Read{Witness: w, Key: cell.WakeKey(random.IntN(3))}
			reads = append(reads, r)
			if !slices.Contains(want, r) {
				want = append(want, r)
			}
		}
		assert.True(t, slices.Equal(want, distinct(reads)), "of %d", n)
	}
}

func TestAdoptingTheSameEndsKeepsTheReadSetSmall(t *testing.T) {
	root, ends := new(cell.Cell), make([]cell.Cell, 100)
	require.NoError(t, Irrevocably(func(tx Tx) error {
		for i := range 100_000 {
			end := &ends[i%len(ends)]
			require.True(t, tx.Adopts() && tx.Adopt(root.Witness(), end.Witness(), 0, cell.AnyKey, i))
			if w, _, slot := tx.Recall(root); slot != i || w.Cell() != end {
				require.Failf(t, "the wrong search was recalled", "slot %d, not %d", slot, i)
			}
		}
		assert.Less(t, len(tx.d.reads), 4*auditOperations)
		return nil
	}))
}

func TestTwoWitnessesThatShareAPlaceAreKeptOnce(t *testing.T) {
	cells := make([]cell.Cell, 1<<recentBits+1)
	Run(func(tx Tx) {
		owners := map[*uint32]cell.Witness{}
		for i := range cells {
			w := cells[i].Witness()
			at := tx.d.recentOf(cell.Read{Witness: w})
			if other, taken := owners[at]; taken {
				for range 100 {
					require.True(t, tx.Keep(other, cell.AnyKey, 0) && tx.Keep(w, cell.AnyKey, 0))
				}
				break
			}
			owners[at] = w
		}
		assert.Len(t, tx.d.reads, 2)
	})
}

func TestLongReaderReservesAfterOneLoss(t *testing.T) {
	vars, attempts := make([]intVar, 1000), 0
	Do(func(tx Tx) {
		attempts++
		for i := range vars {
			vars[i].in(tx)
		}
		if attempts == 1 {
			vars[0].set(1)
			return
		}
		for i := range vars {
			require.True(t, tx.d.manager.Reservation.Has(&vars[i].Cell))
		}
	})
	assert.Equal(t, 2, attempts)
}

// Writers that read no clock leave versions ahead of the counter, and each such cell makes an attempt extend.
func TestRereadingCellsAheadOfTheCounterIsNoStall(t *testing.T) {
	clock.Select("counter")
	t.Cleanup(func() { clock.Select(os.Getenv("TMDS_CLOCK")) })
	vars, attempts := make([]intVar, fewReads), 0
	for i := range vars {
		cell.Lock(&vars[i].Cell)
		cell.Publish(&vars[i].Cell, (clock.Now()+100*uint64(i+1))<<cell.VersionShift, cell.AnyKey)
	}
	Run(func(tx Tx) {
		attempts++
		for i := range vars {
			vars[i].in(tx)
		}
		for i := range vars {
			for range 2 * maxRevalidations {
				tx.Open(&vars[i].Cell)
			}
		}
	})
	assert.Equal(t, 1, attempts)
}

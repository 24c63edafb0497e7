package core

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDistinctKeepsTheFirstOfEachRead(t *testing.T) {
	cells, random := make([]Cell, 300), rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 3, 100, 5000} {
		var reads, want []read
		for range n {
			r := read{Witness{&cells[random.IntN(len(cells))], uint64(random.IntN(2)) << lockBits}, Topic(random.IntN(3))}
			if reads = append(reads, r); !slices.Contains(want, r) {
				want = append(want, r)
			}
		}
		assert.True(t, slices.Equal(want, distinct(reads)), "of %d", n)
	}
}

func TestAdoptingTheSameEndsKeepsTheReadSetSmall(t *testing.T) {
	var root Cell
	ends := make([]Cell, 100)
	require.NoError(t, Irrevocably(func(tx Tx) error {
		for i := range 100_000 {
			end := &ends[i%len(ends)]
			require.True(t, tx.Adopts() && tx.Adopt(root.Glance(), end.Glance(), 0, Anything, i))
			if w, _, slot := tx.Recall(&root); slot != i || w.cell != end {
				require.Failf(t, "the wrong search was recalled", "slot %d, not %d", slot, i)
			}
		}
		assert.Less(t, len(tx.d.reads), 4*auditOpens)
		return nil
	}))
}

func TestLongArrayOutlastsOnlySomeShorterTransactions(t *testing.T) {
	l := &loan{array: make([]read, 0, 2*keptEntries)}
	borrow := func() {
		rs := readSet{reads: l.array[:ownReads+1], loan: l}
		l.array = nil
		rs.repay()
	}
	for range maxSlack - 1 {
		borrow()
	}
	require.Equal(t, 2*keptEntries, cap(l.array))
	borrow()
	assert.Nil(t, l.array)
}

func TestAdditionsThatCancelOutWriteNothing(t *testing.T) {
	counters := make([]Counter, 2*len(sums{}.of))
	Run(func(tx Tx) {
		for i := range counters {
			counters[i].Add(tx, 5)
		}
		for i := range counters {
			counters[i].Add(tx, i-5)
		}
	})
	assert.Zero(t, counters[0].base.cell.word.Load())
	for i := range counters {
		assert.Equal(t, i, counters[i].Load(Tx{}))
	}
}

func TestTwoWitnessesThatShareAPlaceAreKeptOnce(t *testing.T) {
	cells := make([]Cell, 1<<recentBits+1)
	Run(func(tx Tx) {
		owners := map[*uint32]*Cell{}
		for i := range cells {
			at := tx.d.recentOf(&cells[i], Anything)
			if other := owners[at]; other != nil {
				for range 100 {
					require.True(t, other.Glance().Keep(tx) && cells[i].Glance().Keep(tx))
				}
				break
			}
			owners[at] = &cells[i]
		}
		assert.Len(t, tx.d.reads, 2)
	})
}

package deque

import (
	"iter"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// lengths has deques that a direct iteration copies and ones that it does not.
var lengths = []int{0, 1, maxCopied, maxCopied + 1, 1000}

func from[T any](d methods[T], s side) iter.Seq[T] {
	if s == front {
		return d.All()
	}
	return d.Backward()
}

func TestDirectIterationIgnoresItsBody(t *testing.T) {
	eachLayout(t, func(t *testing.T) {
		for _, n := range lengths {
			for s := range side(2) {
				d := filled(0, n)
				want, got := slices.Collect(from(d, s)), []int(nil)
				for v := range from(d, s) {
					got = append(got, v)
					popAt(d, s.other())
					pushAt(d, s, -1)
					if len(got) == n/2 {
						d.Clear()
					}
				}
				require.Len(t, got, n)
				require.Equal(t, want, got)
				require.NoError(t, d.check())
			}
		}
	})
}

func TestQuiesceDoesNotWaitForDirectIteration(t *testing.T) {
	for _, n := range lengths[1:] {
		for range filled(0, n).All() {
			require.NoError(t, tmds.Quiesce(t.Context()))
			break
		}
	}
}

func TestBreakingEarlyCopiesLittle(t *testing.T) {
	d := filled(0, 100_000)
	bytes := allocated(func() {
		for v := range d.Backward() {
			require.Equal(t, 99_999, v)
			break
		}
	})
	require.Less(t, bytes, 50_000)
}

func TestIterationInTransactionFollowsWrites(t *testing.T) {
	const n = 200
	upTo := func(n int) []int { return filled(0, n).slice() }
	tests := map[string]struct {
		body func(tx tmds.Tx, d TxDeque[int], s side, v int)
		want []int
	}{
		"reaches what is pushed ahead": {func(_ tmds.Tx, d TxDeque[int], s side, v int) {
			if v < n {
				pushAt(d, s.other(), v+n)
			}
		}, upTo(2 * n)},
		"drains and refills": {func(_ tmds.Tx, d TxDeque[int], s side, v int) {
			if popAt(d, s); n-1 <= v && v < 2*n-1 {
				pushAt(d, s.other(), v+1)
			}
		}, upTo(2 * n)},
		"ignores what is pushed behind": {func(_ tmds.Tx, d TxDeque[int], s side, _ int) { pushAt(d, s, -1) }, upTo(n)},
		"stops short of what is popped": {func(_ tmds.Tx, d TxDeque[int], s side, _ int) { popAt(d, s.other()) }, upTo(n / 2)},
		"skips what is popped": {func(_ tmds.Tx, d TxDeque[int], s side, _ int) {
			for range 70 {
				popAt(d, s)
			}
		}, []int{0, 70, 140}},
		"ends at Clear": {func(_ tmds.Tx, d TxDeque[int], s side, _ int) {
			d.Clear()
			pushAt(d, s.other(), -1)
		}, upTo(1)},
		"ignores what is undone": {func(tx tmds.Tx, d TxDeque[int], s side, _ int) {
			_ = tx.Nested(func(tmds.Tx) error {
				popAt(d, s)
				d.Clear()
				return errUndo
			})
		}, upTo(n)},
	}
	eachLayout(t, func(t *testing.T) {
		for name, test := range tests {
			for s := range side(2) {
				var d Deque[int]
				for v := range n / 2 {
					pushAt(&d, s.other(), v)
				}
				var got []int
				inTx(t, func(tx tmds.Tx) {
					got = nil
					view := d.In(tx)
					for v := n / 2; v < n; v++ {
						pushAt(view, s.other(), v)
					}
					for v := range from(view, s) {
						got = append(got, v)
						test.body(tx, view, s, v)
					}
				})
				require.Equal(t, test.want, got, name)
				require.NoError(t, d.check(), name)
			}
		}
	})
}

func TestSnapshotOutlastsEveryChange(t *testing.T) {
	eachLayout(t, func(t *testing.T) {
		for _, n := range lengths {
			d := filled(0, n)
			want := d.slice()
			require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
				for _, change := range []func(){
					func() { d.PushBack(-1); d.PopFront() }, // reuses the chunks
					func() { d.PushFront(-1) },
					func() { d.PopBack() },
					d.Clear,
				} {
					for range 2500 {
						change()
					}
					require.Equal(t, want, slices.AppendSeq([]int{}, d.In(tx).All()))
					require.Equal(t, n, d.In(tx).Len())
					v, ok := d.In(tx).At(n / 2)
					require.Equal(t, []any{n / 2, n > 0}, []any{v, ok})
				}
				return nil
			}))
		}
	})
}

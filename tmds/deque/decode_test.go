package deque_test

import (
	"encoding/json"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds/deque"
)

// Decoding builds its chunks by itself, so they have to behave as those that pushes make.
func TestDecodedDequeKeepsOrderAndBound(t *testing.T) {
	for _, n := range []int{1, 63, 64, 65, 128, 129, 700} {
		for _, room := range []int{0, 1, 64, 200} {
			want := make([]int, n)
			for i := range want {
				want[i] = i
			}
			data, err := json.Marshal(want)
			require.NoError(t, err)
			d := deque.NewBounded[int](n + room)
			d.PushBack(-1)
			require.NoError(t, d.UnmarshalJSON(data))
			require.Equal(t, want, slices.Collect(d.All()))

			for i := range room {
				if i%2 == 0 {
					require.True(t, d.TryPushBack(i))
					want = append(want, i)
				} else {
					require.True(t, d.TryPushFront(i))
					want = slices.Insert(want, 0, i)
				}
			}
			require.False(t, d.TryPushBack(0) || d.TryPushFront(0), "%d elements and room for %d", n, room)
			for _, v := range want {
				got, _ := d.PopFront()
				require.Equal(t, v, got)
			}
			require.Zero(t, d.Len())
		}
	}
}

func TestDecodingServesTakers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d deque.Deque[int]
		go func() {
			v, err := d.TakeFront(t.Context())
			assert.Equal(t, []any{1, nil}, []any{v, err})
		}()
		synctest.Wait()
		require.NoError(t, d.UnmarshalJSON([]byte("[1,2]")))
		require.Equal(t, []int{2}, slices.Collect(d.All()))
	})
}

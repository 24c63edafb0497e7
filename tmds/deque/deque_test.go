package deque

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

func holds[T any](t *testing.T, element func(int) T) {
	var unaligned struct {
		_ bool
		d Deque[T]
	}
	d := &unaligned.d
	var want []T
	for i := range 150 {
		d.PushBack(element(i))
		inTx(t, func(tx tmds.Tx) { d.In(tx).PushFront(element(-i)) })
		want = append(slices.Insert(want, 0, element(-i)), element(i))
	}
	require.Equal(t, want, d.slice())
	for i := range want {
		v, ok := d.PopFront()
		require.True(t, ok)
		require.Equal(t, want[i], v)
	}
	require.Zero(t, d.Len())
	require.NoError(t, d.check())
}

func TestElementTypes(t *testing.T) {
	holds(t, func(int) struct{} { return struct{}{} })
	holds(t, func(i int) byte { return byte(i) })
	holds(t, strconv.Itoa)
	holds(t, func(i int) any { return []any{nil, i, []int{i}}[(i+300)%3] })
	holds(t, func(i int) [10]int64 { return [10]int64{9: int64(i)} })
	holds(t, func(i int) [200]int64 { return [200]int64{199: int64(i)} })
}

func TestChunksAreSizedByBytes(t *testing.T) {
	require.Equal(t, wide, kindOf(reflect.TypeFor[string](), 0).width)
	require.Equal(t, 8, kindOf(reflect.TypeFor[string](), 5).width)
	require.Equal(t, 16, kindOf(reflect.TypeFor[[10]int64](), 0).width)
	require.Equal(t, narrow, kindOf(reflect.TypeFor[[200]int64](), 0).width)
}

func requirePanic(t *testing.T, cause string, f func()) {
	t.Helper()
	defer func() { require.Regexp(t, "^tmds: .*"+cause, recover()) }()
	f()
}

var (
	writes = []func(TxDeque[int]){
		func(d TxDeque[int]) { d.PushFront(1) },
		func(d TxDeque[int]) { d.PushBack(1) },
		func(d TxDeque[int]) { d.TryPushFront(1) },
		func(d TxDeque[int]) { d.TryPushBack(1) },
		func(d TxDeque[int]) { d.PopFront() },
		func(d TxDeque[int]) { d.PopBack() },
		func(d TxDeque[int]) { d.TakeFront() },
		func(d TxDeque[int]) { d.TakeBack() },
		func(d TxDeque[int]) { d.Set(-1, 1) },
		TxDeque[int].Clear,
		TxDeque[int].Close,
	}
	reads = []func(TxDeque[int]){
		func(d TxDeque[int]) { d.Front() },
		func(d TxDeque[int]) { d.Back() },
		func(d TxDeque[int]) { d.At(-1) },
		func(d TxDeque[int]) { d.Len() },
		func(d TxDeque[int]) { d.Cap() },
		func(d TxDeque[int]) { d.Closed() },
		func(d TxDeque[int]) { _ = slices.Collect(d.All()) },
		func(d TxDeque[int]) { _ = slices.Collect(d.Backward()) },
	}
)

func TestMisusePanics(t *testing.T) {
	for _, d := range []*Deque[int]{New[int](), filled(1, 1)} {
		var stale TxDeque[int]
		inTx(t, func(tx tmds.Tx) { stale = d.In(tx) })
		for _, use := range slices.Concat(writes, reads) {
			requirePanic(t, "outside the transaction", func() { use(stale) })
			requirePanic(t, "outside the transaction", func() { use(TxDeque[int]{}) })
		}
		for _, write := range writes {
			requirePanic(t, "write in a Snapshot", func() {
				_ = tmds.Snapshot(func(tx tmds.Tx) error { write(d.In(tx)); return nil })
			})
		}
	}
	var d Deque[int]
	requirePanic(t, "outside the transaction", func() { d.In(tmds.Tx{}) })
	requirePanic(t, "bound below 1", func() { NewBounded[int](0) })
	requirePanic(t, "bound below 1", func() { NewBounded[int](-1) })
	requirePanic(t, "nil Context", func() { _, _ = d.TakeFront(noContext) })
	requirePanic(t, "nil Context", func() { _ = d.PutBack(noContext, 1) })
	requirePanic(t, "Retry reached the top", func() {
		_ = tmds.Irrevocably(func(tx tmds.Tx) error { d.In(tx).TakeFront(); return nil })
	})
	requirePanic(t, "wait inside Irrevocably", func() {
		_ = tmds.Irrevocably(func(tmds.Tx) error { filled(1, 2); return nil })
	})
	requirePanic(t, `missing In\(tx\)`, func() {
		inTx(t, func(tx tmds.Tx) { d.PushBack(d.In(tx).Len()) })
	})
}

func TestJSON(t *testing.T) {
	var doc struct {
		Words Deque[string]
		Bytes *Deque[byte]
		Empty Deque[int]
	}
	doc.Words.PushBack("replaced")
	const text = `{"Words":["a","b"],"Bytes":"AQI=","Empty":[]}`
	require.NoError(t, json.Unmarshal([]byte(text), &doc))
	require.Equal(t, []byte{1, 2}, doc.Bytes.slice())
	out, err := json.Marshal(&doc)
	require.NoError(t, err)
	require.Equal(t, text, string(out))

	require.NoError(t, json.Unmarshal([]byte(`{"Words":null}`), &doc))
	require.Zero(t, doc.Words.Len())

	var funcs Deque[func()]
	funcs.PushBack(func() {})
	_, err = json.Marshal(&funcs)
	require.ErrorAs(t, err, new(*json.UnsupportedTypeError))
}

func TestFailedUnmarshalChangesNothing(t *testing.T) {
	d := filled(3, 2)
	require.ErrorAs(t, d.UnmarshalJSON([]byte(`[7,`)), new(*json.SyntaxError))
	require.ErrorAs(t, d.UnmarshalJSON([]byte(`[7,"x"]`)), new(*json.UnmarshalTypeError))
	require.ErrorAs(t, d.UnmarshalJSON([]byte(`{}`)), new(*json.UnmarshalTypeError))
	require.ErrorContains(t, d.UnmarshalJSON([]byte(`[7,8,9,10]`)), "4 elements into a deque bounded at 3")
	require.Equal(t, []int{0, 1}, d.slice())

	require.NoError(t, d.UnmarshalJSON([]byte(`[7,8,9]`)))
	require.Equal(t, []int{7, 8, 9}, d.slice())
	require.False(t, d.TryPushBack(10))
}

func TestFormat(t *testing.T) {
	for _, format := range []string{"%v", "%+v", "%#v", "%03d", "%x"} {
		require.Equal(t, fmt.Sprintf(format, []int{0, 1, 2}), fmt.Sprintf(format, filled(0, 3)))
		require.Equal(t, fmt.Sprintf(format, []int{}), fmt.Sprintf(format, New[int]()))
	}
}

// The specialized path of a direct call must decide as the general search does.
func TestTryAgreesWithSearching(t *testing.T) {
	tiny.use(t)
	for limit := range 3*narrow + 2 {
		for n := range 3*narrow + 2 {
			for i := range 4 * 2 * narrow {
				m, closes, popped := move(i%4), i/4%2 == 1, i/8
				if limit != 0 && n > limit {
					continue
				}
				d := filled(limit, n)
				for range popped {
					d.PopFront()
				}
				if closes {
					d.Close()
				}
				c, got, want := d.Clone(), -1, -1
				var general outcome
				node.Run(func(tx node.Tx) { general = c.state.moveSearching(tx, m, reflect.TypeFor[int](), ref(&want)) })
				fast := d.state.try(node.Tx{}, m, ref(&got))
				if fast == tooLarge {
					require.Equal(t, done, general)
					continue
				}
				require.Equal(t, general, fast)
				require.Equal(t, want, got)
				require.Equal(t, c.slice(), d.slice())
			}
		}
	}
}

func TestCloneIsOneStateWhileWritersCarryOn(t *testing.T) {
	tiny.use(t)
	d := filled(100, 50)
	var stop atomic.Bool
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop.Store(true)
	writer.Go(func() {
		for !stop.Load() {
			tmds.Do(func(tx tmds.Tx) { d.In(tx).PushBack(d.In(tx).TakeFront() + 50) })
		}
	})
	for range scaled(500) {
		c := d.Clone()
		require.NoError(t, c.check())
		elems := c.slice()
		require.Len(t, elems, 50)
		for i, v := range elems {
			require.Equal(t, elems[0]+i, v)
		}
	}
}

func TestOlderSnapshotFindsACloneEmpty(t *testing.T) {
	d := filled(0, 200)
	require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
		c := d.Clone()
		c.PopFront()
		require.Equal(t, []int{0, 199}, []int{c.In(tx).Len(), c.Len()})
		return nil
	}))
}

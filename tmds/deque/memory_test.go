package deque

import (
	"context"
	"math"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"testing/synctest"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/heap"
	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/tmds"
)

func heapInUse() int { return heap.Live() }

// allocated returns the bytes that f allocates.
func allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestEmptyDequeIsSmall(t *testing.T) {
	require.LessOrEqual(t, sizeOf[Deque[[200]int64]](), 128)
	require.Less(t, allocated(func() { NewBounded[int](math.MaxInt).PushBack(1) }), 50_000)
}

func TestEndsHaveACacheLineEach(t *testing.T) {
	var r ring
	require.EqualValues(t, 64, unsafe.Sizeof(r.ends[0]))
	require.Zero(t, unsafe.Offsetof(r.ends))
}

func TestElementsFollowTheHeaderDirectly(t *testing.T) { require.Zero(t, sizeOf[header]()%8) }

func TestRemovedElementsAreReleased(t *testing.T) {
	type element = *[4]int
	for name, remove := range map[string]func(*Deque[element]){
		"PopFront":    func(d *Deque[element]) { d.PopFront() },
		"TakeBack":    func(d *Deque[element]) { _, _ = d.TakeBack(t.Context()) },
		"transaction": func(d *Deque[element]) { inTx(t, func(tx tmds.Tx) { d.In(tx).TakeFront() }) },
		"Clear":       (*Deque[element]).Clear,
	} {
		var d Deque[element]
		var refs []weak.Pointer[[4]int]
		for range 300 {
			e := new([4]int)
			refs = append(refs, weak.Make(e))
			d.PushBack(e)
		}
		for range d.All() {
			break
		}
		for _, removals := range []int{1, 150, 149} {
			for range removals {
				remove(&d)
			}
			runtime.GC()
			alive := 0
			for _, ref := range refs {
				if ref.Value() != nil {
					alive++
				}
			}
			require.Equal(t, d.Len(), alive, name)
		}
	}
}

func TestMemoryFollowsLength(t *testing.T) {
	n := scaled(1_000_000)
	for s := range side(2) {
		base := heapInUse()
		d := filled(0, n)
		for left := n; left > 0; left /= 10 {
			for range d.Len() - left {
				popAt(d, s)
			}
			require.Less(t, heapInUse()-base, left*sizeOf[int]()*2+tuning.IdleBytes, "with %d elements", left)
		}
		require.NoError(t, d.check())
	}
}

func TestCancelledWaitersLeaveNothingBehind(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		empty, full := New[int](), filled(1, 1)
		waitInVain := func(rounds int) {
			for range rounds {
				ctx, cancel := context.WithCancel(t.Context())
				for range 5 {
					go func() { _, _ = st.take(ctx, empty, s) }()
					go func() { _ = st.put(ctx, full, s, 1) }()
				}
				synctest.Wait()
				cancel()
				synctest.Wait()
			}
		}
		waitInVain(20)
		base := heapInUse()
		waitInVain(100)
		require.Less(t, heapInUse()-base, 64_000, "a sleeper alone is over 100 bytes")

		refs := []weak.Pointer[Deque[int]]{weak.Make(empty), weak.Make(full)}
		empty, full = nil, nil
		heapInUse()
		for _, ref := range refs {
			require.Nil(t, ref.Value())
		}
	})
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	d := filled(1024, 500)
	for range 10_000 {
		d.PushBack(1)
		d.PopFront()
	}
	before := chunksOf(d)
	require.Zero(t, testing.AllocsPerRun(10_000, func() {
		d.PushBack(1)
		_, _ = d.TakeFront(t.Context())
		d.Front()
		d.Back()
		d.At(300)
		d.Len()
	}))
	require.True(t, slices.Equal(before, chunksOf(d)), "a chunk was made anew")
}

func TestSeeSawMakesNoChunks(t *testing.T) {
	layout{chunk: tuning.ChunkBytes}.use(t)
	for s := range side(2) {
		d := filled(0, 1000)
		seeSaw := func() {
			for range wide {
				pushAt(d, s, 1)
			}
			for range wide {
				popAt(d, s)
			}
		}
		for range wide {
			pushAt(d, s, 1)
			seeSaw()
			before := chunksOf(d)
			seeSaw()
			require.True(t, slices.Equal(before, chunksOf(d)), "a chunk was made anew")
		}
	}
}

// chunksOf returns the contents of d's index.
func chunksOf(d *Deque[int]) []*node.Cell {
	cells, _ := d.state.chunks()
	return cells
}

func TestDrainedDequeKeepsLittle(t *testing.T) {
	for name, drain := range map[string]func(*Deque[string], int){
		"from the front": func(d *Deque[string], _ int) { d.PopFront() },
		"from the back":  func(d *Deque[string], _ int) { d.PopBack() },
		"from both":      func(d *Deque[string], i int) { popAt(d, side(i%2)) },
	} {
		for _, burst := range []int{1, 128, 1000, 4000} {
			var deques [20]Deque[string]
			base := heapInUse()
			for n := range deques {
				for range burst {
					deques[n].PushBack("")
				}
				for i := range burst {
					drain(&deques[n], i)
				}
			}
			require.Less(t, (heapInUse()-base)/len(deques), 4000, "%d drained %s", burst, name)
			runtime.KeepAlive(&deques)
		}
	}
}

func TestFillingAndDrainingReusesChunks(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var d Deque[int]
	swing := func() []*node.Cell {
		for i := range 1000 {
			d.PushBack(i)
		}
		full := chunksOf(&d)
		for range 1000 {
			d.PopFront()
		}
		return full
	}
	for range 5 { // until every slot has a chunk
		swing()
	}
	require.NotContains(t, swing(), (*node.Cell)(nil))
	require.True(t, slices.Equal(swing(), swing()), "a chunk was made anew")
}

func TestLongIterationKeepsOnlyWhatItCouldRead(t *testing.T) {
	d := filled(0, 1000)
	traffic := func(n int) {
		for range n {
			other := filled(0, 70)
			for other.Len() > 0 {
				v, _ := other.PopFront()
				d.PushBack(v)
			}
			d.Clear()
		}
	}
	for range d.All() {
		traffic(10)
		base := heapInUse()
		traffic(1000)
		require.Less(t, heapInUse()-base, 20_000, "a deque alone is over 1,000 bytes")
		break
	}
}

// A transaction that copied a chunk would allocate it, since collections empty the pools.
func TestTransactionsDoNotCopyChunksOfLargeElements(t *testing.T) {
	type page [1 << 16]byte
	var d Deque[page]
	for range 3 * narrow {
		d.PushBack(page{})
	}
	rotate := func() {
		tmds.Do(func(tx tmds.Tx) { d.In(tx).PushBack(d.In(tx).TakeFront()) })
	}
	for range 10 * narrow { // until every slot has a chunk
		rotate()
	}
	for range narrow {
		heapInUse()
		require.Less(t, allocated(rotate), 2*narrow*sizeOf[page](), "that is a chunk for each end")
	}
}

func sizeOf[T any]() int { return int(reflect.TypeFor[T]().Size()) }

package tmds_test

import (
	"maps"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func TestSnapshotSeesOneStateWhileWritersCarryOn(t *testing.T) {
	var v tmds.Var[int]
	var m, zero hashmap.Map[int, int]
	want := map[int]int{}
	for i := range 500 {
		m.Store(i, i)
		want[i] = i
	}
	stats, runs := countFromNow(), 0
	err := tmds.Snapshot(func(tx tmds.Tx) error {
		runs++
		for _, write := range []func(){
			func() { v.Store(1); m.Store(0, -1); zero.Store(1, 1) },
			func() { atomically(t, func(tx tmds.Tx) { m.In(tx).Delete(v.In(tx).Update(increment)) }) },
			func() { commit(t, tmds.Irrevocably, func(tx tmds.Tx) { m.In(tx).Store(-1, v.In(tx).Swap(9)) }) },
			func() {
				for i := range 5000 {
					m.Store(i, -i)
				}
			},
			m.Clear,
		} {
			elsewhere(write)
			assert.Zero(t, v.In(tx).Load()+zero.In(tx).Len())
			assert.Equal(t, len(want), m.In(tx).Len())
			assert.Equal(t, want, maps.Collect(m.In(tx).All()))
		}
		return errRefused
	})
	assert.Equal(t, errRefused, err)
	assert.Equal(t, 1, runs)
	assert.Zero(t, stats().TokenWaits+stats().Backoffs)
}

func TestWriteInSnapshotPanics(t *testing.T) {
	var v tmds.Var[int]
	var m hashmap.Map[int, int]
	commit(t, tmds.Snapshot, func(tx tmds.Tx) {
		for range 2 { // on the live Var, then on its pre-image
			for _, write := range []func(){
				func() { v.In(tx).Store(1) },
				func() { v.In(tx).Swap(1) },
				func() { v.In(tx).Update(increment) },
				func() { m.In(tx).Store(1, 1) },
			} {
				assertMisuse(t, "write in a Snapshot", write)
			}
			assert.Zero(t, v.In(tx).Load())
			v.Update(increment)
		}
	})
	assert.Equal(t, []int{2, 0}, []int{v.Load(), m.Len()})
}

// A page is large enough for its copies to stand out from the heap's noise.
type page [pageSize]byte

const pageSize = 32 << 10

// assertCopies checks that the heap has grown since base by about n pages.
func assertCopies(t *testing.T, n, base int, when string) {
	t.Helper()
	assert.InDelta(t, n, float64(liveHeap()-base)/pageSize, 0.3*float64(n)+8, when) // sizes are rounded up
}

func fill(pages []tmds.Var[page], b byte) {
	for i := range pages {
		pages[i].Store(page{b})
	}
}

func TestSnapshotMemoryIsBoundedByWhatChanged(t *testing.T) {
	pages := make([]tmds.Var[page], 128)
	fill(pages, 99) // a zero value needs no copy
	changed := pages[:32]
	base := liveHeap()

	long, end := hold(t, tmds.Snapshot)
	assertCopies(t, 0, base, "before any write")
	for round := range byte(10) {
		fill(changed, round+1)
	}
	assertCopies(t, len(changed), base, "after many writes")

	changed = pages[:64] // half of them first change under a short snapshot
	for round := range byte(10) {
		commit(t, tmds.Snapshot, func(tmds.Tx) { fill(changed, round+1) })
	}
	assertCopies(t, len(changed), base, "after many short snapshots")
	for i := range pages {
		assert.EqualValues(t, 99, pages[i].In(long).Load()[0])
	}

	end()
	assertCopies(t, 0, base, "after the end")
	runtime.KeepAlive(pages)
}

func TestHundredSnapshotsShareOneCopy(t *testing.T) {
	pages := make([]tmds.Var[page], 32)
	fill(pages, 99)
	var txs [100]tmds.Tx
	var ends [100]func()
	liveHeap() // or a snapshot takes an earlier test's descriptor, and its buffers count in base
	for i := range txs {
		txs[i], ends[i] = hold(t, tmds.Snapshot)
	}
	base := liveHeap()
	fill(pages, 1)
	assertCopies(t, len(pages), base, "with all of them live")

	for i := len(txs) - 1; i > 0; i-- { // newest first, so that the copies are handed down
		assert.EqualValues(t, 99, pages[i%len(pages)].In(txs[i]).Load()[0])
		ends[i]()
	}
	assert.EqualValues(t, 99, pages[0].In(txs[0]).Load()[0])
	assertCopies(t, len(pages), base, "with the oldest left")
	ends[0]()
	runtime.KeepAlive(pages)
}

func TestLongSnapshotKeepsNoNodeThatCameAndWent(t *testing.T) {
	var m hashmap.Map[int, int]
	m.Store(-1, -1)
	tx, end := hold(t, tmds.Snapshot)
	defer end()
	churn := func(rounds int) int {
		for range rounds {
			for i := range 2000 {
				m.Store(i, i)
			}
			m.Clear()
		}
		return liveHeap()
	}
	first := churn(1)
	assert.Less(t, churn(20)-first, 200<<10, "one round's nodes alone are about 100 KB")
	assert.Equal(t, map[int]int{-1: -1}, maps.Collect(m.In(tx).All()))
}

func TestSnapshotEndsOnEveryExit(t *testing.T) {
	pages := make([]tmds.Var[page], 32)
	fill(pages, 99)
	base := liveHeap()
	for _, leave := range []func(tmds.Tx){tmds.Tx.Retry, func(tmds.Tx) { panic("boom") }, func(tmds.Tx) { runtime.Goexit() }} {
		elsewhere(func() { assert.NotNil(t, swallow(func() { commit(t, tmds.Snapshot, leave) })) })
	}
	fill(pages, 1)
	assertCopies(t, 0, base, "no snapshot is live")
	runtime.KeepAlive(pages)
}

func TestSnapshotKeepsNothingMadeAfterItBegan(t *testing.T) {
	forEach(t, map[string]func(p *page){
		"zero Var": func(p *page) { new(tmds.Var[*page]).Store(p) },
		"NewVar":   func(p *page) { tmds.NewVar(p).Store(p) },
		"zero map": func(p *page) { m := new(hashmap.Map[int, *page]); m.Store(0, p); m.Store(0, p) },
	}, func(t *testing.T, makeAndDrop func(*page)) {
		_, end := hold(t, tmds.Snapshot)
		defer end()
		base := liveHeap()
		for range 200 {
			makeAndDrop(new(page))
		}
		await(t, func() bool { return liveHeap()-base < 20*pageSize }) // NewVar's goes in a cleanup
	})
}

func TestSnapshotSeesTheFirstValueOfALaterVar(t *testing.T) {
	older, endOlder := hold(t, tmds.Snapshot)
	defer endOlder()
	_, endMiddle := hold(t, tmds.Snapshot)
	v, zero := tmds.NewVar(1), new(tmds.Var[int])
	v.Store(0)
	zero.Store(2)
	endMiddle()
	newer, endNewer := hold(t, tmds.Snapshot)
	defer endNewer()
	v.Store(3)
	zero.Store(3)
	assert.Equal(t, []int{1, 0}, []int{v.In(older).Load(), zero.In(older).Load()})
	assert.Equal(t, []int{0, 2}, []int{v.In(newer).Load(), zero.In(newer).Load()})
}

func TestFirstValueGoesWithTheLastSnapshot(t *testing.T) {
	base := liveHeap()
	var vars []*tmds.Var[*page]
	commit(t, tmds.Snapshot, func(tmds.Tx) {
		for i := range 100 {
			vars = append(vars, tmds.NewVar(new(page)))
			vars[i].Store(nil)
		}
	})
	assertCopies(t, 0, base, "after the end")
	runtime.KeepAlive(vars)
}

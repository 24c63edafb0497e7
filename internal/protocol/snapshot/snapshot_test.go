package snapshot

import (
	"math/bits"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

type intVar struct {
	cell.Cell
	value int
}

var intLayout = recycling[int]()

// recycling returns a layout whose pre-images are used again, as a container's are.
func recycling[T any]() *cell.Layout {
	l := cell.NewLayout(reflect.TypeFor[T]())
	l.PreImages = new(sync.Pool)
	return l
}

// set is a commit of one cell.
func (v *intVar) set(x int) { v.setAround(x, func() {}) }

// setAround calls meanwhile after the commit has looked for a snapshot.
func (v *intVar) setAround(x int, meanwhile func()) {
	old := cell.Lock(&v.Cell)
	s := Newest()
	meanwhile()
	if s != nil {
		s.Save(&v.Cell, intLayout)
	}
	v.value = x
	cell.Publish(&v.Cell, cell.Version(old)+1<<cell.VersionShift, cell.AnyKey)
}

func (v *intVar) in(s *Snapshot) int { return *(*int)(s.Read(&v.Cell).Payload()) }

func newIntVar(x int) *intVar { return (*intVar)(mem.Ptr(NewVar(x))) }

func countPreImages() (n int) {
	for i := range shards {
		shards[i].mu.Lock()
		for _, h := range shards[i].histories {
			n += 1 + len(h.older)
		}
		shards[i].mu.Unlock()
	}
	return n
}

// Snapshots open and close in any order. Each sees its own state, and between them they
// keep exactly the old payloads that one of them needs.
func TestSnapshotsAgainstAModel(t *testing.T) {
	type model struct {
		*Snapshot
		values [4]int
	}
	rapid.Check(t, func(t *rapid.T) {
		var vars [4]intVar
		var values [4]int
		var live []model
		defer func() {
			for _, s := range live {
				s.Close()
			}
		}()
		t.Repeat(map[string]func(*rapid.T){
			"open": func(*rapid.T) { live = append(live, model{Open(), values}) },
			"close": func(t *rapid.T) {
				if len(live) == 0 {
					t.Skip()
				}
				i := rapid.IntRange(0, len(live)-1).Draw(t, "snapshot")
				live[i].Close()
				live = slices.Delete(live, i, i+1)
			},
			"write": func(t *rapid.T) {
				i := rapid.IntRange(0, len(vars)-1).Draw(t, "var")
				values[i]++
				vars[i].set(values[i])
			},
			"": func(t *rapid.T) {
				needed := map[[2]int]bool{}
				for _, s := range live {
					for i, want := range s.values {
						require.Equal(t, want, vars[i].in(s.Snapshot))
						if want != values[i] && want != 0 {
							needed[[2]int{i, want}] = true
						}
					}
				}
				require.Len(t, needed, countPreImages())
				require.Len(t, live, Count())
				require.Equal(t, len(live) == 0, Newest() == nil)
			},
		})
	})
}

func TestWriterKeepsNothingForSnapshotsThatAllClosedUnderIt(t *testing.T) {
	v := &intVar{value: 1}
	older, newer := Open(), Open()
	v.setAround(2, func() {
		newer.Close()
		older.Close()
	})
	assert.Zero(t, countPreImages())
}

func TestNewNodesNeedNoPreImage(t *testing.T) {
	old := Open()
	defer old.Close()
	v := &intVar{value: 1}
	Init(&v.Cell)
	v.set(2)
	assert.Zero(t, countPreImages())

	later := Open()
	v.set(3)
	assert.Equal(t, 2, v.in(later))
	later.Close()
	assert.Zero(t, countPreImages())
}

func TestNewRootIsZeroInOlderSnapshots(t *testing.T) {
	old := Open()
	defer old.Close()
	root := &intVar{value: 1}
	InitRoot(&root.Cell, intLayout)
	later := Open()
	defer later.Close()
	root.set(2)
	assert.Equal(t, []int{0, 1}, []int{root.in(old), root.in(later)})
}

func TestFirstValueLastsAsLongAsAnOlderSnapshot(t *testing.T) {
	oldest, middle := Open(), Open()
	v := newIntVar(1)
	v.set(2)
	later := Open()
	defer later.Close()
	v.set(3)

	middle.Close()
	assert.Equal(t, []int{1, 2}, []int{v.in(oldest), v.in(later)})
	oldest.Close()
	assert.Zero(t, firstValues.count.Load())
	assert.Equal(t, 2, v.in(later))
}

// The crash that a wrong Stop causes is rare. So this gives a first value the cleanup of a bystander,
// which is safe to stop, and sees whether that still runs.
func TestCleanupIsStoppedOnlyWhileItsVarLives(t *testing.T) {
	for _, collected := range []bool{false, true} {
		s := Open()
		v, bystander := newIntVar(1), new(*int)
		var ran atomic.Bool
		argument := new(*int)
		firstValues.Lock()
		f := firstValues.byAddress[cell.Address(&v.Cell)]
		f.cleanup.Stop()
		f.cleanup = runtime.AddCleanup(bystander, func(**int) { ran.Store(true) }, argument)
		firstValues.Unlock()

		if collected {
			v = nil
			runtime.GC()
			require.Nil(t, f.copy.Value())
		}
		s.Close()
		runtime.KeepAlive(v)
		runtime.KeepAlive(bystander)

		// A cleanup keeps its argument alive until it has run or is stopped.
		pending := weak.Make(argument)
		for pending.Value() != nil {
			runtime.GC()
		}
		assert.Equal(t, collected, ran.Load())
	}
}

// All snapshots share one history of a cell, so a read does not visit those that are newer.
func TestReadAmongNewerSnapshotsSearchesOneHistory(t *testing.T) {
	const newer = 2000
	busy, quiet := &intVar{value: 1}, &intVar{value: 1}
	var all []*Snapshot
	for i := range newer + 1 {
		all = append(all, Open())
		busy.set(i + 2)
	}
	quiet.set(2)
	assert.Equal(t, newer+2, countPreImages())

	// A read that went from snapshot to snapshot would not get past the first.
	links := make([]*Snapshot, len(all))
	for i, s := range all {
		links[i], s.newer = s.newer, nil
	}
	for i, s := range all {
		require.Equal(t, []int{i + 1, 1}, []int{busy.in(s), quiet.in(s)})
		s.newer = links[i]
	}

	for _, s := range all {
		s.Close()
	}
	assert.Zero(t, countPreImages())
}

// A program that keeps its last so many snapshots closes the oldest, or the oldest but a long one.
func TestClosingAnOldSnapshotMovesNoNewerPreImage(t *testing.T) {
	v := &intVar{value: 1}
	all := make([]*Snapshot, 20)
	for i := range all {
		all[i] = Open()
		v.set(i + 2)
	}
	last := func() **preImage {
		older := shards[shardOf(&v.Cell)].histories[&v.Cell].older
		return &older[len(older)-1]
	}
	before := last()
	all[1].Close()
	assert.Equal(t, 1, v.in(all[0]))
	all[0].Close()
	assert.Same(t, before, last())

	for i, s := range all[2:] {
		assert.Equal(t, i+3, v.in(s))
		s.Close()
	}
	assert.Zero(t, countPreImages())
}

func TestClosePassesPreImagesOnOutsideTheLock(t *testing.T) {
	v := &intVar{value: 1}
	older, closing := Open(), Open()
	defer older.Close()
	v.set(2)

	sh := &shards[shardOf(&v.Cell)]
	sh.mu.Lock() // which stops the Close halfway
	var wg sync.WaitGroup
	wg.Go(closing.Close)
	for !closing.closed.Load() {
		runtime.Gosched()
	}
	Open().Close()
	sh.mu.Unlock()
	wg.Wait()
	assert.Equal(t, 1, v.in(older))
}

func TestPreImageThatIsPassedOnKeepsNoOtherAlive(t *testing.T) {
	old, young := &intVar{value: 1}, new(intVar)
	for shardOf(&young.Cell) != shardOf(&old.Cell) {
		young = new(intVar)
	}
	long := Open()
	defer long.Close()
	young.set(1)
	gone := weak.Make(young)

	brief := Open()
	old.set(2)
	young.set(2)
	brief.Close()

	runtime.GC()
	assert.Nil(t, gone.Value())
	assert.Equal(t, 1, old.in(long))
}

func TestLayout(t *testing.T) {
	const line = uintptr(mem.CacheLine)
	newest := unsafe.Offsetof(open.newest)
	assert.Greater(t, newest-unsafe.Offsetof(open.oldest), line)
	assert.Greater(t, unsafe.Sizeof(open)-newest, line)
	if bits.UintSize == 64 {
		assert.Equal(t, line, unsafe.Sizeof(shard{}))
	}
}

func TestSparePreImageKeepsNothingAlive(t *testing.T) {
	l := recycling[*[64]byte]()
	v := &struct {
		cell.Cell
		value *[64]byte
	}{value: new([64]byte)}
	old := weak.Make(v.value)

	s := Open()
	s.Save(&v.Cell, l)
	v.value = nil
	spare := s.find(&v.Cell)
	require.NotNil(t, spare)
	s.Close()

	runtime.GC()
	assert.Nil(t, old.Value())
	runtime.KeepAlive(spare)
}

package core

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func valueAt(e *epoch, v *Var[int]) int { return *e.open(&v.cell).cell.count() }

func countImages(e *epoch) (n int) {
	e.images.each(func(*image) { n++ })
	return n
}

// Snapshots begin and end in any order. Each sees its own state, and between them they
// keep exactly the old payloads that one of them needs.
func TestEpochsAgainstAModel(t *testing.T) {
	type snapshot struct {
		*epoch
		values [4]int
	}
	rapid.Check(t, func(t *rapid.T) {
		var vars [4]Var[int]
		var values [4]int
		var live []snapshot
		defer func() {
			for _, s := range live {
				s.end()
			}
		}()
		t.Repeat(map[string]func(*rapid.T){
			"begin": func(*rapid.T) { live = append(live, snapshot{beginEpoch(), values}) },
			"end": func(t *rapid.T) {
				if len(live) == 0 {
					t.Skip()
				}
				i := rapid.IntRange(0, len(live)-1).Draw(t, "snapshot")
				live[i].end()
				live = slices.Delete(live, i, i+1)
			},
			"write": func(t *rapid.T) {
				i := rapid.IntRange(0, len(vars)-1).Draw(t, "var")
				values[i]++
				set(&vars[i], values[i])
			},
			"": func(t *rapid.T) {
				needed, kept := map[[2]int]bool{}, 0
				for _, s := range live {
					for i, want := range s.values {
						require.Equal(t, want, valueAt(s.epoch, &vars[i]))
						if want != values[i] && want != 0 {
							needed[[2]int{i, want}] = true
						}
					}
					kept += countImages(s.epoch)
				}
				require.Len(t, needed, kept)
				require.Equal(t, len(live) == 0, currentMode.Load() == nil)
			},
		})
	})
}

func TestWriterSavesForEpochsThatEndedUnderIt(t *testing.T) {
	eachWriter(t, func(t *testing.T, write func(v, guard *Var[int], c *Counter)) {
		var v, guard Var[int]
		var c Counter
		write(&v, &guard, &c) // a zero payload needs no image
		oldest, middle, newest := beginEpoch(), beginEpoch(), beginEpoch()
		defer oldest.end()
		atNextReading(t, func() {
			newest.end()
			middle.end()
		})
		write(&v, &guard, &c)
		assert.Equal(t, []int{1, 1, 2}, []int{valueAt(oldest, &v), valueAt(oldest, &c.base), get(&v)})
	})
}

func TestNewNodesNeedNoImage(t *testing.T) {
	old := beginEpoch()
	defer old.end()
	var v Var[int]
	var c Counter
	v.cell.Init()
	v.value = 1
	c.Init()
	set(&v, 2)
	spread(t, &c)
	add(&c, 1)
	assert.Zero(t, countImages(old))

	later := beginEpoch()
	set(&v, 3)
	assert.Equal(t, 2, valueAt(later, &v))
	later.end()
	assert.Zero(t, countImages(old))
}

func TestImageTable(t *testing.T) {
	vars := make([]Var[int], 3<<(2*pageBits)) // more than the wide levels hold
	var table imageTable
	var wg sync.WaitGroup
	for range 2 { // so each image arrives twice
		wg.Go(func() {
			for i := range vars[1:] {
				table.insert(&image{of: &vars[i+1].cell})
			}
		})
	}
	wg.Wait()

	assert.Nil(t, table.find(&vars[0].cell))
	for i := range vars[1:] {
		if c := &vars[i+1].cell; table.find(c).of != c {
			t.Fatalf("found another image for cell %d", i+1)
		}
	}
	n := 0
	table.each(func(*image) { n++ })
	assert.Equal(t, len(vars)-1, n)
}

func TestOverlappingSnapshotsAmongWriters(t *testing.T) {
	vars := make([]Var[int], 16)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 300 {
				RunSnapshot(func(tx Tx) {
					sum := 0
					for i := range vars {
						if sum += Load[int](tx, &vars[i].cell); rand.IntN(4) == 0 {
							Run(func(tx Tx) {
								*Modify[int](tx, &vars[rand.IntN(len(vars))].cell)++
								*Modify[int](tx, &vars[rand.IntN(len(vars))].cell)--
							})
							runtime.Gosched()
						}
					}
					assert.Zero(t, sum)
				})
			}
		})
	}
	wg.Wait()
	assert.Nil(t, currentMode.Load())
}

// Were the order reversed, a snapshot could hold the old state and Quiesce not know of it.
func TestQuiesceSeesASnapshotBeforeItHasItsMoment(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	epochs.Lock()
	wait := start(func() { assert.NoError(t, Snapshot(func(Tx) error { return nil })) })
	defer wait()
	defer epochs.Unlock()
	eventually(t, func() bool { return Quiesce(ended) != nil })
}

func TestCollectedDescriptorsLeaveOnlyTheirCommits(t *testing.T) {
	const burst = 10_000
	before := commits()
	for range burst {
		a := register(new(desc))
		a.begin()
		a.end(true)
	}
	eventually(t, func() bool {
		runtime.GC()
		return activities.count.Load() < burst/50
	})
	assert.Equal(t, before+burst, commits())
}

func TestEndOfASnapshotHandsDownOutsideTheLock(t *testing.T) {
	vars := make([]Var[int], 1<<16)
	for i := range vars {
		vars[i].value = 1
	}
	older := beginEpoch()
	defer older.end()
	for tries, overlapped := 0, false; !overlapped; tries++ {
		require.Less(t, tries, 1000, "no snapshot could begin while another was ending")
		e := beginEpoch()
		for i := range vars {
			vars[i].cell.aux.Store(0)
			set(&vars[i], 1)
		}
		wait := start(e.end)
		for !e.ended.Load() {
			runtime.Gosched()
		}
		other := beginEpoch()
		epochs.Lock()
		overlapped = other.older == e
		epochs.Unlock()
		other.end()
		wait()
	}
}

func TestImageThatIsHandedDownKeepsNoOtherAlive(t *testing.T) {
	var old, young *Var[int] // two whose images share a slot
	var table imageTable
	for seen := map[any]*Var[int]{}; old == nil; {
		young = new(Var[int])
		slot := table.top(&young.cell)
		old, seen[slot] = seen[slot], young
	}
	old.value = 1
	long := beginEpoch()
	defer long.end()
	set(young, 1)
	gone := weak.Make(young)

	short := beginEpoch()
	set(old, 2)
	set(young, 2) // its image hangs from that of old
	short.end()

	runtime.GC()
	assert.Nil(t, gone.Value())
	assert.Equal(t, 1, valueAt(long, old))
}

package core

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func valueAt(e *epoch, v *Var[int]) int { return varOf[int](e.open(&v.cell).cell).value }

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
				Swap(&vars[i], values[i])
			},
			"": func(t *rapid.T) {
				needed, kept := map[[2]int]bool{}, 0
				for _, s := range live {
					for i, want := range s.values {
						require.Equal(t, want, valueAt(s.epoch, &vars[i]))
						if want != values[i] {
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
		oldest, middle, newest := beginEpoch(), beginEpoch(), beginEpoch()
		defer oldest.end()
		atNextReading(t, func() {
			newest.end()
			middle.end()
		})
		write(&v, &guard, &c)
		assert.Equal(t, []int{0, 0, 1}, []int{valueAt(oldest, &v), valueAt(oldest, &c.base), Read(&v)})
	})
}

func TestNewNodesNeedNoImage(t *testing.T) {
	old := beginEpoch()
	defer old.end()
	var v Var[int]
	var c Counter
	*v.Init() = 1
	c.Init()
	Swap(&v, 2)
	spread(t, &c)
	add(&c, 1)
	assert.Zero(t, countImages(old))

	later := beginEpoch()
	Swap(&v, 3)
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
				table.insert(layoutOf[int]().image(&vars[i+1].cell))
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
						if sum += vars[i].Load(tx); rand.IntN(4) == 0 {
							Run(func(tx Tx) {
								*vars[rand.IntN(len(vars))].Modify(tx)++
								*vars[rand.IntN(len(vars))].Modify(tx)--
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
	epochs.Lock()
	wait := start(func() { assert.NoError(t, Snapshot(func(Tx) error { return nil })) })
	defer wait()
	defer epochs.Unlock()
	eventually(t, func() bool { return len(runningAttempts(nil)) == 1 })
}

func TestRegistryForgetsCollectedDescriptors(t *testing.T) {
	const batch = 200
	burst := make([]*desc, 50*batch)
	for i := range burst {
		burst[i] = register(new(desc))
	}
	clear(burst)
	runtime.GC()
	runtime.GC() // the pool takes two cycles to empty
	assert.NoError(t, Quiesce(t.Context()))
	assert.Less(t, len(registry.descs), batch, "Quiesce still pays for a burst that has passed")

	for range 10 {
		for range batch {
			register(new(desc))
		}
		runtime.GC()
	}
	assert.Less(t, len(registry.descs), 5*batch, "the registry grows if nobody calls Quiesce")
}

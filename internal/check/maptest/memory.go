package maptest

import (
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/check/heap"
	"github.com/go-tmds/stm/tmds"
)

func (s *suite) testMemory(t *testing.T) {
	bothWays(t, "RemovedEntriesAreCollected", s.testCollected)
	t.Run("UndoneWritesAreCollected", s.testUndoneCollected)
	bothWays(t, "EmptyMapGivesMemoryBack", s.testGivesBack)
	t.Run("SlidingWindowStaysFlat", s.testSlidingWindow)
	t.Run("SnapshotCostsWhatChanged", s.testSnapshotMemory)
	t.Run("SnapshotsShareCopies", s.testSharedCopies)
	if !raceEnabled { // the detector makes sync.Pool drop what it is given
		t.Run("Allocations", s.testAllocations)
	}
}

// A tracked is a key or value whose collection a test watches for. It is too
// large for the allocator to pack it with others.
type tracked struct {
	id int
	_  [4]int
}

func trackedID(v any) int {
	if v == nil {
		return 0
	}
	return v.(*tracked).id
}

// A tracker holds weak pointers to the tracked objects that it has made.
type tracker []weak.Pointer[tracked]

func (w *tracker) track(id int) *tracked {
	p := &tracked{id: id}
	*w = append(*w, weak.Make(p))
	return p
}

// alive returns the ids of the objects that have not been collected.
func (w tracker) alive() (ids []int) {
	for _, p := range w {
		if object := p.Value(); object != nil {
			ids = append(ids, object.id)
		}
	}
	return ids
}

// trackedMap returns a map whose keys and values are pointers to tracked
// objects, made on demand.
func (s *suite) trackedMap(keys, values *tracker) intMap {
	latest := map[int]weak.Pointer[tracked]{}
	key := codec[any]{decode: trackedID, encode: func(i int) any {
		p := latest[i].Value()
		if p == nil {
			p = keys.track(i)
			latest[i] = weak.Make(p)
		}
		return p
	}}
	value := codec[any]{decode: trackedID, encode: func(i int) any { return values.track(i) }}
	return encoded(s.Anys.make(key.compare), key, value)
}

func (s *suite) testCollected(t *testing.T, way mode) {
	const n = 300
	for _, boxed := range []bool{false, true} {
		var keys, values tracker
		m := s.trackedMap(&keys, &values)
		if boxed {
			m = encoded(s.Boxed.make(nil), stringCodec, codec[Large]{
				encode: func(i int) Large { return Large{Extra: values.track(i)} },
				decode: func(l Large) int { return trackedID(l.Extra) },
			})
		}
		for _, step := range []struct {
			name string
			run  func(view)
		}{
			{"Store", func(v view) { store(v, series(0, 1, n)) }},
			{"an overwrite", func(v view) { op{method: opFill, hi: n, value: n}.apply(v, false) }},
			{"a few deletions", func(v view) { remove(v, series(0, 7, n/7)) }},
			{"overwrites under a snapshot", func(view) { snapshot(func(tmds.Tx) { store(m, series(1, 7, n/7)) }) }},
			{"many deletions", func(v view) { remove(v, series(10, 1, n-20)) }},
			{"Clear", func(v view) { v.Clear() }},
			{"Store after Clear", func(v view) { store(v, series(0, 1, n)) }},
			{"removals at the ends", func(v view) {
				if s.ordered {
					v.PopMin()
					v.PopMax()
					v.DeleteBetween(n/4, n/2)
				}
			}},
			{"deleting every key", func(v view) { remove(v, series(0, 1, n)) }},
		} {
			way.run(m, step.run)
			// Just one collection: a second would empty every sync.Pool, and
			// hide what a pooled buffer keeps alive.
			runtime.GC()
			require.ElementsMatch(t, slices.Collect(m.Values()), values.alive(), "values alive after %s", step.name)
			if !boxed && (!s.Separators || m.Len() == 0) {
				require.ElementsMatch(t, slices.Collect(m.Keys()), keys.alive(), "keys alive after %s", step.name)
			}
		}
	}
}

func (s *suite) testUndoneCollected(t *testing.T) {
	var keys, values tracker
	m := s.trackedMap(&keys, &values)
	m.Store(0, 0)
	require.Same(t, errUndo, tmds.Atomically(func(tx tmds.Tx) error {
		store(m.in(tx), series(0, 1, 100))
		return errUndo
	}))
	atomically(func(tx tmds.Tx) {
		undone(tx, func(tx tmds.Tx) { store(m.in(tx), series(0, 1, 100)) })
		m.in(tx).Store(1, 1)
	})
	runtime.GC()
	require.Equal(t, []int{0, 1}, values.alive())
	require.ElementsMatch(t, []int{0, 1}, keys.alive())
	requireHolds(t, m, series(0, 1, 2))
}

// liveHeap returns the bytes in use once the pools have been emptied.
func liveHeap() int64 { return int64(heap.Live()) }

// slack is more than the heap drifts by while nothing is kept.
const slack = 48 << 10

func (s *suite) testGivesBack(t *testing.T, way mode) {
	n := max(s.scale(30_000), 10_000)
	for _, empty := range []op{{method: opDrain, hi: n}, {method: opClear}} {
		m := s.ints.make()
		base := liveHeap()
		op{method: opFill, hi: n}.apply(m, false)
		full := liveHeap() - base
		way.run(m, func(v view) { empty.apply(v, false) })
		require.Less(t, liveHeap()-base, full/20+slack, "bytes left of %d after %s", full, empty.method)
		requireHolds(t, m, nil)
	}
}

func (s *suite) testSlidingWindow(t *testing.T) {
	const window = 500
	m := s.ints.filled(series(0, 1, window))
	base := liveHeap()
	n := max(s.scale(50_000), 10_000)
	for oldest := range n {
		m.Store(oldest+window, oldest+window)
		if s.ordered && oldest%2 == 0 {
			m.PopMin()
		} else {
			m.Delete(oldest)
		}
	}
	require.Less(t, liveHeap()-base, int64(2*slack))
	requireHolds(t, m, series(n, 1, window))
}

// testSnapshotMemory changes a map over and over under a snapshot. Once every
// entry has changed, further changes must cost nothing more.
func (s *suite) testSnapshotMemory(t *testing.T) {
	const n = 400
	entries := series(0, 1, n)
	for name, change := range map[string]func(view){
		"overwrites": func(v view) { op{method: opFill, hi: n, value: 1}.apply(v, false) },
		"resizes":    func(v view) { remove(v, entries); store(v, entries) },
		"Clear":      func(v view) { v.Clear(); store(v, entries) },
	} {
		bothWays(t, name, func(t *testing.T, way mode) {
			m := s.ints.filled(entries)
			snapshot(func(tx tmds.Tx) {
				aside(func() { way.run(m, change) })
				base := liveHeap()
				aside(func() {
					for range max(s.scale(100), 30) {
						way.run(m, change)
					}
				})
				require.Less(t, liveHeap()-base, int64(slack))
				requireSame(t, result{entries: entries}, op{method: opAll}.apply(m.in(tx), s.ordered))
			})
		})
	}
}

// testSharedCopies compares what a hundred live snapshots cost with what one
// does, and requires that memory back when they end.
func (s *suite) testSharedCopies(t *testing.T) {
	n := max(s.scale(10_000), 5000)
	m := s.ints.filled(series(0, 1, n))
	var under func(snapshots int) int64
	under = func(snapshots int) (cost int64) {
		if snapshots > 0 {
			snapshot(func(tmds.Tx) { cost = under(snapshots - 1) })
			return cost
		}
		before := liveHeap()
		aside(func() { op{method: opFill, hi: n}.apply(m, false) })
		return liveHeap() - before
	}
	base := liveHeap()
	one := under(1)
	require.Less(t, liveHeap()-base, int64(slack), "bytes left of the %d that a snapshot took", one)
	require.Less(t, under(100), 10*one)
	require.Equal(t, n, m.Len())
}

func (s *suite) testAllocations(t *testing.T) {
	const n = 1000
	a, b, empty, words := s.Ints.make(nil), s.Ints.make(nil), s.Ints.make(nil), s.Strings.make(nil)
	for i := range n {
		a.Store(i, n)
		b.Store(i, n)
		words.Store(stringCodec.encode(i), "value")
	}
	key, word := 0, stringCodec.encode(n/2)
	debit, credit := func(v int) int { return v - 1 }, func(v int) int { return v + 1 }
	move := func(tx tmds.Tx) error {
		a.update(tx, key, debit)
		b.update(tx, n-1-key, credit)
		return nil
	}
	large, boxes := largeCodec.encode(1), s.Boxed.make(nil)
	boxes.Store(word, large)
	visit := func(int, int) bool { return true }
	calls := map[string]func(){
		"Load":                    func() { a.Load(key) },
		"Load of an absent key":   func() { a.Load(n + key) },
		"Load of a string":        func() { words.Load(word) },
		"Contains":                func() { a.Contains(key) },
		"LoadOrStore that loads":  func() { a.LoadOrStore(key, 0) },
		"overwriting an int":      func() { a.Store(key, n+key) },
		"Range of an empty map":   func() { empty.Range(visit) },
		"a move between two maps": func() { _ = tmds.Atomically(move) },
	}
	calls["LoadOrStore that loads a large value"] = func() { boxes.LoadOrStore(word, large) }
	calls["CompareAndSwap of an absent large value"] = func() { boxes.CompareAndSwap("", large, large) }
	if ordered, ok := a.direct.(view); ok {
		calls["Min"] = func() { ordered.Min() }
		calls["Floor"] = func() { ordered.Floor(key) }
	}
	for name, call := range calls {
		assert.Zero(t, testing.AllocsPerRun(n, func() {
			key = (key + 37) % n
			call()
		}), name)
	}
	assert.LessOrEqual(t, testing.AllocsPerRun(100, empty.Clear), 1.0, "Clear of an empty map")
}

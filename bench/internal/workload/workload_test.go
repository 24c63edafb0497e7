package workload

import (
	"context"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
)

func measure(t *testing.T, row harness.Row) ([]harness.Result, error) {
	return harness.Run(t.Context(), []harness.Row{row}, harness.Config{Duration: time.Millisecond, Reps: 1})
}

func TestEverySubjectPassesItsCheck(t *testing.T) {
	few := Keys{N: 200}
	rows := []harness.Row{
		Mix{Structure: HashMap, Keys: Keys{N: 1}, Updates: 100}.Row(3),
		Mix{Structure: HashMap, Keys: few, KeyType: Strings, Updates: 50}.Row(3),
		Mix{Structure: BTree, Keys: few, KeyType: Hashes, Updates: 50}.Row(3),
		Mix{Structure: BTree, Keys: few, KeyType: URLs, Updates: 50}.Row(3),
		Mix{Structure: BTree, Keys: Keys{N: 600}, KeyType: Pairs, Updates: 30, Ranges: 20, RangeLen: 10, Composed: 20, TxSize: 3}.Row(3),
		Mix{Structure: HashMap, Keys: few, ValueSize: 1024, Updates: 50}.Row(3),
		Mix{Structure: HashMap, Keys: few, Updates: 30, Composed: 30, TxSize: 5}.Row(3),
		Move{Keys: Keys{N: 20, Dist: Sequential}, TxSize: 6}.Row(3),
		Move{Keys: few, Strings: true}.Row(3),
		Move{Keys: few}.EntryRow(3),
		Move{Keys: few, Strings: true}.EntryRow(3),
		Move{Keys: Keys{N: 4}, TxSize: 4}.EntryRow(3),
		Move{Structure: BTree, Keys: few}.EntryRow(3),
		Cross(few, 3),
		Load2(few, 3),
		Pool(2, 1, 100),
		Index(200, 50, 3),
		Jobs(20, 3),
		Count{Keys: Keys{N: 1}}.Row(3),
		Count{Keys: few, Direct: true}.Row(3),
		Snapshot(200, 1),
		Queue(1, 1, 2, 5),
		PageQueue(2, 1, 2),
		Scan{Records: 200}.Row(),
		Scan{Records: 200, InSnapshot: true}.Row(),
		WithNeighbour(Queue(4, 2)),
	}
	for _, size := range MediumValueSizes {
		for _, structure := range []string{HashMap, BTree} {
			rows = append(rows, Mix{Structure: structure, Keys: few, ValueSize: size, Updates: 50}.Row(3))
		}
	}
	for _, structure := range Maps[1:] {
		m := Mix{Structure: structure, Keys: few, Updates: 30, Ranges: 20, RangeLen: 10, Composed: 20, TxSize: 3}
		if m.ValueSize = 256; structure == RBTree {
			m.KeyType = Strings
		}
		rows = append(rows, m.Row(3), Move{Structure: structure, Keys: few, TxSize: 4}.Row(3))
	}
	for _, row := range rows {
		assert.Positive(t, commitsIn(func() { row.Subjects[0].New(1) }), "%s: no transaction used the containers", row.Name)
		_, err := measure(t, row)
		assert.NoError(t, err)
	}
}

func TestWatchCosts(t *testing.T) {
	for _, row := range []harness.Row{WatchBytes(1000), WriteBesideWatches(10_000)} {
		results, err := measure(t, row)
		require.NoError(t, err)
		assert.Positive(t, results[0].Series[0].Cost, row.Name)
	}
}

func commitsIn(f func()) uint64 {
	before := tmds.ReadStats().Commits
	f()
	return tmds.ReadStats().Commits - before
}

func TestPeersHaveTheNeighbourToo(t *testing.T) {
	commits := func(row harness.Row) uint64 {
		row.Subjects = row.Subjects[1:]
		return commitsIn(func() {
			_, err := measure(t, row)
			require.NoError(t, err)
		})
	}
	row := Queue(4, 2)
	assert.Positive(t, commits(WithNeighbour(row)))
	assert.Zero(t, commits(row))
}

// rowFor runs one instance on one goroutine.
func rowFor(in harness.Instance) harness.Row {
	return harness.Row{Name: "row", Goroutines: []int{1}, Subjects: []harness.Subject{
		{New: func(uint64) harness.Instance { return in }},
	}}
}

// faultyMap misreports its contents.
type faultyMap struct {
	*tidwallMap[int, int]
	extraLen  int
	loadsMiss bool
	order     func(keys []int)
}

func (m *faultyMap) Len() int { return m.t.Len() + m.extraLen }

func (m *faultyMap) Load(k int) (int, bool) {
	v, ok := m.t.Get(k)
	return v, ok && !m.loadsMiss
}

func (m *faultyMap) Range(f func(k, v int) bool) {
	keys := m.t.Keys()
	m.order(keys)
	for _, k := range keys {
		if v, _ := m.t.Get(k); !f(k, v) {
			return
		}
	}
}

func TestMapCheckCatchesFaults(t *testing.T) {
	for want, spoil := range map[string]func(*faultyMap){
		"was never stored":   func(m *faultyMap) { m.Store(-5, 0) },
		"has a value":        func(m *faultyMap) { m.Store(1, 0) },
		"successful updates": func(m *faultyMap) { m.Toggle([]ours.Change[int, int]{{Key: 0, Value: newValues[int]().of(0)}}) },
		"but a Len of":       func(m *faultyMap) { m.extraLen = 1 },
		"disagree":           func(m *faultyMap) { m.loadsMiss = true },
		"out of order":       func(m *faultyMap) { m.order = slices.Reverse },
		"twice":              func(m *faultyMap) { m.order = func(keys []int) { keys[1] = keys[0] } },
	} {
		m := &faultyMap{tidwallMap: new(tidwallMap[int, int]), order: func([]int) {}}
		run := newMixRun(Mix{Keys: Keys{N: 2000}}, 1, func() store[int, int] { return m })
		require.NoError(t, run.check())
		require.Equal(t, 1000, m.Len(), "half full")
		spoil(m)
		assert.ErrorContains(t, run.check(), want)
	}
}

type forgetfulLedger struct{ ours.Ledger[int] }

func (forgetfulLedger) Move([]ours.Transfer[int]) {}

// A forgetfulSchedule claims changes that it does not make.
type forgetfulSchedule struct{ *lockedSchedule }

func (s forgetfulSchedule) Rotate(int, int) int { return s.queue[0] }
func (s forgetfulSchedule) Rekey(id, _ int) int { return s.byID[id] }
func (s forgetfulSchedule) Find(id int) int     { return id + 1 }

func TestAuditCatchesDisagreement(t *testing.T) {
	for want, spoil := range map[string]func(*lockedSchedule){
		"hold 2, 2 and 1":   func(s *lockedSchedule) { s.byDeadline.Delete(10) },
		"disagree on job 2": func(s *lockedSchedule) { s.byDeadline.Set(20, 1) },
		"disagree on job 1": func(s *lockedSchedule) { s.queue[1] = 1 },
	} {
		s := newLockedSchedule()
		s.Add(1, 10)
		s.Add(2, 20)
		spoil(s)
		_, _, err := audit(s, 2)
		assert.ErrorContains(t, err, want)
	}
}

type garblingQueue struct{ channel }

func (q garblingQueue) Take() int { return q.channel.Take() + 1 }

func TestOtherChecksCatchLostUpdates(t *testing.T) {
	keys := Keys{N: 10}
	for want, in := range map[string]harness.Instance{
		"moves changed the sum": moveInstance[int](Move{Keys: keys}, 1, forgetfulLedger{newMutexLedger[int]()}),
		"deadlines add up":      indexInstance(1, forgetfulSchedule{newLockedSchedule()}, keys.N, 100),
		"found another record":  indexInstance(1, forgetfulSchedule{newLockedSchedule()}, keys.N, 0),
		"ids queued add up":     jobsInstance(forgetfulSchedule{newLockedSchedule()}, keys.N),
		"increments add up":     Count{Keys: keys}.instance(1, func(int) {}, func(int) int { return 1 }),
		"scans did not add up":  Scan{Records: 3}.instance(func(string, *record) {}, func() int { return 5 }),
		"put and taken differ":  queueInstance(garblingQueue{make(channel, 1)}),
	} {
		_, err := measure(t, rowFor(in))
		assert.ErrorContains(t, err, want)
	}
	assert.ErrorContains(t, countEntries(slices.All([]int{1, 2}), 3), "2 entries of 3")
}

// countingMap counts the operations that reach it, and then stops the loop by
// ending its goroutine.
type countingMap struct {
	store[int, int]
	counts map[string]int
	left   int
}

func (m *countingMap) count(op string) {
	m.counts[op]++
	if m.left--; m.left == 0 {
		runtime.Goexit()
	}
}

func (m *countingMap) Load(int) (int, bool)           { m.count("load"); return 0, false }
func (m *countingMap) Store(int, int)                 { m.count("store") }
func (m *countingMap) Swap(int, int) (int, bool)      { m.count("store"); return 0, false }
func (m *countingMap) Delete(int)                     { m.count("delete") }
func (m *countingMap) LoadAndDelete(int) (int, bool)  { m.count("delete"); return 0, false }
func (m *countingMap) Scan(int, int) int              { m.count("range"); return 0 }
func (m *countingMap) Toggle([]ours.Change[int, int]) { m.count("composed") }

// onWorker runs body on a worker whose Next stays true until body ends.
func onWorker(t *testing.T, body func(*harness.Worker)) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	in := harness.Instance{Check: func() error { return nil }, Loop: func(w *harness.Worker) {
		defer cancel()
		body(w)
	}}
	_, err := harness.Run(ctx, []harness.Row{rowFor(in)}, harness.Config{Duration: time.Hour})
	require.ErrorIs(t, err, context.Canceled)
}

func TestMixKeepsItsShares(t *testing.T) {
	const ops = 100_000
	m := &countingMap{counts: map[string]int{}}
	mix := Mix{Keys: Keys{N: 1000}, Updates: 20, Ranges: 5, Composed: 15, TxSize: 2}
	run := newMixRun(mix, 1, func() store[int, int] { return m })
	m.counts, m.left = map[string]int{}, ops
	onWorker(t, run.loop)
	for op, percent := range map[string]int{"load": 60, "store": 10, "delete": 10, "range": 5, "composed": 15} {
		assert.InEpsilon(t, ops*percent/100, m.counts[op], 0.05, op)
	}
}

func TestDistributions(t *testing.T) {
	const n, draws = 100, 100_000
	histogram := func(dist Dist) []int {
		counts := make([]int, n)
		onWorker(t, func(w *harness.Worker) {
			pick := Keys{N: n, Dist: dist, Skew: 2}.pickers(1)(w)
			for range draws {
				counts[pick.next(w.Rand())]++
			}
		})
		slices.Sort(counts)
		return counts
	}
	assert.Equal(t, slices.Repeat([]int{draws / n}, n), histogram(Sequential))
	uniform := histogram(Uniform)
	assert.InEpsilonSlice(t, slices.Repeat([]int{draws / n}, n), uniform, 0.2)
	zipf := histogram(Zipf)
	assert.InEpsilon(t, 4*zipf[n-2], zipf[n-1], 0.1, "with exponent 2, rank 1 is drawn four times as often as rank 2")
	assert.IsIncreasing(t, Keys{N: n, Dist: Sequential}.half(1))
}

func TestKeysCostNoAllocation(t *testing.T) {
	ints, texts, pairs := newKeyspace[int](Ints, 2000), newKeyspace[string](Strings, 2000), newKeyspace[ours.Pair](Pairs, 2000)
	assert.Equal(t, "user:000000001234", texts.key(1234))
	assert.Zero(t, testing.AllocsPerRun(10, func() { sinkInt, sinkText, sinkPair = ints.key(1234), texts.key(1234), pairs.key(1234) }))
}

var (
	sinkInt  int
	sinkText string
	sinkPair ours.Pair
)

func TestStringKeysShareOnlyTheirPrefix(t *testing.T) {
	for keyType, prefix := range map[KeyType]string{Hashes: "", URLs: longPrefix} {
		keys := newKeyspace[string](keyType, 100)
		assert.Regexp(t, "^"+prefix+"0[0-9a-f]{15}$", keys.key(0))
		assert.Regexp(t, "^"+prefix+"f[0-9a-f]{15}$", keys.key(99))
		assert.Equal(t, []int{42, -1}, []int{keys.index(keys.key(42)), keys.index("other")})
	}
}

func TestScansAgree(t *testing.T) {
	for _, structure := range Maps[1:] {
		for _, subject := range []string{Ours, peersOf[structure][0]} {
			m := fill(newStore[int, int](structure, subject), 50).(ours.Scanner[int])
			got := []int{m.Scan(7, 1), m.Scan(7, 10), m.Scan(45, 10), m.Scan(50, 10)}
			assert.Equal(t, []int{7, 16, 49, 0}, got, "%s %s", structure, subject)
		}
	}
}

func TestCosts(t *testing.T) {
	cost := func(row harness.Row, subject int) float64 {
		results, err := measure(t, row)
		require.NoError(t, err)
		return results[0].Series[subject].Cost
	}
	assert.InDelta(t, 1, cost(EmptyClearAllocs(HashMap), 1), 0, "sync.Map makes a new root")
	assert.InDelta(t, 25, cost(BytesPerEntry(BTree, 20_000), 1), 9, "two ints in nodes at least half full")
	assert.Positive(t, cost(EmptyBytes(Deque), 0))
	for _, structure := range []string{BTree, Deque} {
		assert.Greater(t, cost(OneEntryBytes(structure), 0), cost(EmptyBytes(structure), 0), structure)
	}
	assert.Less(t, cost(HeapLeft(HashMap, 20_000), 0), 100.0)
	for _, row := range []harness.Row{
		LoadAllocs(BTree), OverwriteAllocs(SkipList), MoveAllocs(), EmptyRangeAllocs(RBTree),
		SlowestStore(1000), WriteScaling(Vars, 1000), WriteScaling(HashMap, 1000),
	} {
		_, err := measure(t, row)
		assert.NoError(t, err)
	}
}

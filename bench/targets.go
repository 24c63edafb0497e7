package main

import (
	"slices"
	"strings"

	"github.com/go-tmds/stm/bench/internal/apps"
	"github.com/go-tmds/stm/bench/internal/compile"
	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/strangers"
	"github.com/go-tmds/stm/bench/internal/workload"
)

// The targets were set on a machine with two cores.

func targetRows() []harness.Row {
	return slices.Concat(hashMapTargets(), orderedTargets(), keyTargets(), valueRows(), dequeTargets(),
		scanTargets(), neighbourRows(), composedTargets(), entryRows(), appTargets(), contentionTargets(), costTargets())
}

// over is a target against peer, at each of the goroutine counts.
func over(peer string, floor, goal float64, goroutines ...int) (targets []harness.Target) {
	for _, g := range goroutines {
		targets = append(targets, harness.Target{Peer: peer, Goroutines: g, Floor: floor, Goal: goal})
	}
	return targets
}

func held(row harness.Row, targets ...[]harness.Target) harness.Row {
	row.Targets = slices.Concat(targets...)
	return row
}

// mean applies targets to the geometric mean of the rows that hold them.
func mean(group string, targets ...[]harness.Target) []harness.Target {
	all := slices.Concat(targets...)
	for i := range all {
		all[i].Mean = group
	}
	return all
}

func everydayRows() (rows []harness.Row) {
	g := []int{1, 2, 64}
	small, text, ten, trees := usualMove, usualMove, usualMove, usualMove
	small.Keys.N, text.Strings, ten.TxSize, trees.Structure = 1<<8, true, 20, workload.BTree
	for _, m := range []workload.Move{small, usualMove, text, ten, trees} {
		rows = append(rows, without(m.Row(g...), workload.Anacrolix, workload.MemDB))
	}
	rows = append(rows, workload.Index(1<<16, 10, g...), workload.Index(1<<16, 100, g...), workload.Jobs(1<<12, g...))
	for i := range rows {
		// A mean is over one peer, so the first goes by one name, whichever maps it locks.
		rows[i].Subjects[1].Name = oneLock
		rows[i].Targets = mean("everyday", over(oneLock, 0.5, 0.8, 1), over(oneLock, 1, 2, 2), over(oneLock, 1.5, 2.5, 64))
	}
	return rows
}

const oneLock = "one-lock"

func hashMapTargets() []harness.Row {
	means := mean(workload.HashMap, over(workload.XSync, 1.1, 1.4, 2, 64), over(workload.SyncMap, 2, 4, 2, 64))
	usual := func(goroutines ...int) []harness.Target { return over(workload.XSync, 0.7, 1.25, goroutines...) }
	row := func(m workload.Mix, targets ...[]harness.Target) harness.Row {
		return held(without(m.Row(2, 64), workload.LockedMap), append(targets, means)...)
	}
	return []harness.Row{
		row(pointMix(workload.HashMap, 1<<17, 100), over(workload.XSync, 0.9, 1.1, 2, 64)),
		row(pointMix(workload.HashMap, 1<<17, 90), usual(2, 64)),
		row(pointMix(workload.HashMap, 1<<17, 0), usual(2, 64)),
		row(pointMix(workload.HashMap, 1<<8, 0), over(workload.XSync, 1, 1.3, 2), usual(64)),
		row(pointMix(workload.HashMap, 1<<21, 90), usual(2, 64)),
		row(stringMix(), over(workload.XSync, 0.9, 1.2, 2), usual(64)),
	}
}

func orderedTargets() []harness.Row {
	const small, large = 1 << 14, 1 << 20
	btree := slices.Concat(over(workload.Tidwall, 0.9, 1.3, 1), over(workload.Tidwall, 1.8, 3.5, 64))
	ranges := over(workload.Tidwall, 1, 2, 2)
	rbtree := over(workload.Gods, 1.5, 3, 2, 64)
	return []harness.Row{
		held(pointMix(workload.BTree, small, 80).Row(1, 2, 64), btree, over(workload.Tidwall, 3.6, 5, 2)),
		held(pointMix(workload.BTree, large, 80).Row(1, 2, 64), btree, over(workload.Tidwall, 5.6, 8, 2)),
		held(rangeMix(small).Row(2), ranges),
		held(rangeMix(large).Row(2), ranges),
		held(pointMix(workload.SkipList, small, 80).Row(2, 64), over(workload.Tidwall, 0.9, 1.3, 2, 64)),
		held(pointMix(workload.SkipList, large, 80).Row(2, 64), over(workload.Tidwall, 0.45, 0.7, 2, 64)),
		held(pointMix(workload.RBTree, small, 80).Row(2, 64), rbtree),
		held(pointMix(workload.RBTree, large, 80).Row(2, 64), rbtree),
	}
}

func keyTargets() (rows []harness.Row) {
	m := pointMix(workload.BTree, 1<<17, 80)
	for _, m.KeyType = range []workload.KeyType{workload.Strings, workload.Hashes, workload.URLs} {
		rows = append(rows, held(m.Row(1), over(workload.Tidwall, 1.2, 2, 1)))
	}
	m.KeyType = workload.Pairs
	return append(rows, held(m.Row(1), over(workload.Tidwall, 1, 1.3, 1)))
}

// valueRows have no targets. A larger value should never be the faster.
func valueRows() (rows []harness.Row) {
	for _, structure := range []string{workload.HashMap, workload.BTree} {
		m := pointMix(structure, 1<<17, 80)
		for _, m.ValueSize = range append(slices.Clone(workload.MediumValueSizes), 256) {
			rows = append(rows, without(m.Row(2), workload.SyncMap, workload.LockedMap))
		}
	}
	return rows
}

func dequeTargets() []harness.Row {
	small := slices.Concat(over(workload.Channel, 0.5, 1.2, 2), over(workload.Channel, 0.6, 1.2, 16))
	busy := func(capacity int) harness.Row {
		row := held(workload.Queue(capacity, 2), over(workload.Channel, 0.2, 0.8, 2))
		row.Name, row.Busy = row.Name+"/busy", true
		return row
	}
	return []harness.Row{
		held(workload.Queue(1, 2, 16), over(workload.Channel, 0.3, 0.8, 2, 16)),
		held(workload.Queue(16, 2, 16), small),
		held(workload.Queue(64, 2, 16), small),
		held(workload.Queue(usualCapacity, 2, 64), over(workload.Channel, 0.8, 1.5, 2), over(workload.Channel, 0.7, 1.5, 64)),
		busy(1),
		busy(64),
		held(workload.PageQueue(16, 1), over(workload.Channel, 0.2, 0.6, 1)),
	}
}

func scanTargets() (rows []harness.Row) {
	for _, inSnapshot := range []bool{false, true} {
		rows = append(rows, held(workload.Scan{Records: 20_000, InSnapshot: inSnapshot}.Row(), over(workload.BuiltIn, 0.5, 1, 1)))
	}
	return rows
}

// neighbourRows repeat the direct calls of the hash map and the deque beside long
// transactions on other data. They have no targets.
func neighbourRows() (rows []harness.Row) {
	for _, row := range hashMapTargets() {
		row.Goroutines, row.Targets = []int{1, 2}, nil
		rows = append(rows, workload.WithNeighbour(without(row, workload.SyncMap)))
	}
	for _, capacity := range []int{1, 16, 64, usualCapacity} {
		rows = append(rows, workload.WithNeighbour(workload.Queue(capacity, 2)))
	}
	return rows
}

func composedTargets() []harness.Row {
	moveIn := func(structure string) harness.Row {
		return without(workload.Move{Structure: structure, Keys: usualMove.Keys}.Row(1, 2), workload.TidwallSharded)
	}
	return []harness.Row{
		held(without(usualMove.Row(1, 2, 64), workload.Sharded), // one goroutine has no target: it is where a mutex wins
			over(workload.Mutex, 0.8, 1.5, 2), over(workload.Mutex, 1.2, 3, 64),
			over(workload.Anacrolix, 6, 15, 2), over(workload.MemDB, 80, 250, 2)),
		moveIn(workload.SkipList),
		moveIn(workload.RBTree),
		snapshotTarget(),
	}
}

func entryRows() (rows []harness.Row) {
	small, text, trees, four := usualMove, usualMove, usualMove, usualMove
	small.Keys.N, text.Strings, trees.Structure, four.TxSize = 1<<8, true, workload.BTree, 4
	means := mean(workload.Entries, over(workload.Mutex, 0.6, 1, 1), over(workload.Mutex, 1.5, 3, 2), over(workload.General, 2, 3, 1))
	for _, m := range []workload.Move{small, usualMove, text} {
		rows = append(rows, held(m.EntryRow(1, 2), means))
	}
	for _, row := range []harness.Row{
		workload.Cross(usualMove.Keys, 1, 2), trees.EntryRow(1, 2), four.EntryRow(1, 2), workload.Load2(usualMove.Keys, 1, 2),
	} {
		rows = append(rows, held(row, over(workload.General, 1.2, 0, 1)))
	}
	return append(rows, held(workload.EntryMoveAllocs(), []harness.Target{{Floor: 0, Goal: 0}}))
}

func snapshotTarget() harness.Row {
	return held(workload.Snapshot(1<<17, 1), over(workload.PlainScan, 0.33, 0.7, 1))
}

func appTargets() (rows []harness.Row) {
	const mutex = "mutex"
	scales := harness.Target{Peer: workload.Ours, Goroutines: 2, PeerGoroutines: 1, Floor: 0.85}
	for _, row := range apps.Rows() {
		program, _, _ := strings.Cut(row.Name, "/")
		if !slices.Contains([]string{"vacation", "intruder", "kmeans", "lee", "bench7"}, program) {
			continue
		}
		row = held(keepPeers(row, func(name string) bool { return name == mutex }), mean("apps", over(mutex, 0.7, 1, 2)))
		if !strings.HasPrefix(row.Name, "bench7/all/") { // whose long writers can only take turns
			row.Targets = append(row.Targets, scales)
		}
		rows = append(rows, row)
	}
	return rows
}

func contentionTargets() (rows []harness.Row) {
	noCollapse := []harness.Target{{Peer: workload.Ours, Goroutines: 1000, PeerGoroutines: 2, Floor: 0.5}}
	for _, keys := range []workload.Keys{{N: 1}, {N: 1 << 16, Dist: workload.Zipf}} {
		for _, direct := range []bool{true, false} {
			rows = append(rows, held(workload.Count{Keys: keys, Direct: direct}.Row(2, 64, 1000), noCollapse))
		}
	}
	return rows
}

// atMostTimes holds a row of costs to multiples of its second subject's.
func atMostTimes(floor, goal float64, row harness.Row) harness.Row {
	return held(row, []harness.Target{{Peer: row.Subjects[1].Name, Floor: floor, Goal: goal}})
}

func strangerRows() []harness.Row {
	return []harness.Row{
		atMostTimes(5, 2, strangers.Bystander()),
		strangers.Crowd(1000, 16),
		held(strangers.PrivateStores(), []harness.Target{{Peer: workload.Ours, Goroutines: 2, PeerGoroutines: 1, Floor: 1.7, Goal: 1.95}}),
		atMostTimes(2, 1, strangers.IdleLen(64)),
		snapshotTarget(),
	}
}

// compileLimits are half of what the first release took, as multiples of the
// peer's time, which carry over to another machine as seconds do not.
var compileLimits = map[string]float64{
	workload.HashMap: 2.3, workload.BTree: 3.6, workload.SkipList: 2.2, workload.RBTree: 1.8, workload.Deque: 3.5,
}

func compileRows() (rows []harness.Row) {
	for _, c := range compile.Containers {
		rebuild := c.Rebuild()
		if floor, ok := compileLimits[c.Name]; ok {
			rebuild = atMostTimes(floor, 1.5, rebuild)
		} else if c.Name == compile.Table {
			rebuild = atMostTimes(1, 1, rebuild)
		}
		rows = append(rows, rebuild, c.RebuildImporter(), c.Functions(), c.BinarySize())
	}
	return rows
}

func costTargets() (rows []harness.Row) {
	const million = 1_000_000
	atMost := func(floor, goal float64, row harness.Row) {
		rows = append(rows, held(row, []harness.Target{{Floor: floor, Goal: goal}}))
	}
	for _, structure := range workload.Maps {
		atMost(0, 0, workload.LoadAllocs(structure))
		atMost(0, 0, workload.OverwriteAllocs(structure))
		atMost(0, 0, workload.EmptyRangeAllocs(structure))
		atMost(1, 0, workload.EmptyClearAllocs(structure))
	}
	atMost(0, 0, workload.MoveAllocs())
	atMost(55, 36, workload.BytesPerEntry(workload.HashMap, million))
	atMost(32, 24, workload.BytesPerEntry(workload.BTree, million))
	atMost(96, 64, workload.BytesPerEntry(workload.SkipList, million))
	atMost(96, 64, workload.BytesPerEntry(workload.RBTree, million))
	for _, structure := range append(slices.Clone(workload.Maps), workload.Deque) {
		atMost(512, 128, workload.EmptyBytes(structure))
		rows = append(rows, workload.OneEntryBytes(structure))
	}
	for _, structure := range workload.Maps {
		atMost(5, 1, workload.HeapLeft(structure, million))
	}
	atMost(3.8, 0.2, workload.SlowestStore(10*million))
	for _, structure := range append([]string{workload.Vars}, workload.Maps...) {
		atMost(3, 1.3, workload.WriteScaling(structure, million))
	}
	return rows
}

package main

import (
	"runtime"
	"slices"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/workload"
)

func init() {
	harness.Register(harness.Preset{
		Name: defaultPreset, Summary: "every container beside its peers, in about a minute",
		Duration: 150 * time.Millisecond, Rows: quickRows,
	})
	harness.Register(harness.Preset{
		Name: "targets", Summary: "the full comparison: speed, memory, contention and whole programs, in several minutes",
		Rows: targetRows,
	})
	harness.Register(harness.Preset{
		Name: "everyday", Summary: "common transactions, beside plain maps under one mutex or in 64 shards",
		Duration: 150 * time.Millisecond, Rows: everydayRows,
	})
	harness.Register(harness.Preset{
		Name: "entries", Summary: "Compute2, Compute4 and Load2, beside one mutex, 64 shards and a general transaction",
		Duration: 100 * time.Millisecond, Rows: entryRows,
	})
	harness.Register(harness.Preset{
		Name: "strangers", Summary: "how goroutines that share no data slow each other, and the worst latency of 1,000 goroutines",
		Duration: time.Second, Rows: strangerRows,
	})
	harness.Register(harness.Preset{
		Name: "compile", Summary: "what one more container type adds to build time and binary size",
		Rows: compileRows,
	})
	harness.Register(harness.Preset{
		Name: "cliffs", Summary: "whether speed holds up with large values, sequential keys and ten times the entries",
		Duration: 150 * time.Millisecond, Rows: cliffRows,
	})
}

// usualGoroutines is one goroutine, one for each processor, and many more.
func usualGoroutines() []int {
	procs := runtime.GOMAXPROCS(0)
	return slices.Compact([]int{1, procs, max(64, 4*procs)})
}

// pointMix is loads, in percent, and updates over uniform int keys.
func pointMix(structure string, keys, loads int) workload.Mix {
	return workload.Mix{Structure: structure, Keys: workload.Keys{N: keys}, Updates: 100 - loads}
}

func stringMix() workload.Mix {
	m := pointMix(workload.HashMap, 1<<17, 90)
	m.KeyType = workload.Strings
	return m
}

func rangeMix(keys int) workload.Mix {
	return workload.Mix{Structure: workload.BTree, Keys: workload.Keys{N: keys}, Updates: 10, Ranges: 90, RangeLen: 100}
}

var usualMove = workload.Move{Keys: workload.Keys{N: 1 << 16}}

const usualCapacity = 1024

// without drops the named peers from row.
func without(row harness.Row, peers ...string) harness.Row {
	return keepPeers(row, func(name string) bool { return !slices.Contains(peers, name) })
}

func keepPeers(row harness.Row, keep func(name string) bool) harness.Row {
	peers := slices.DeleteFunc(slices.Clone(row.Subjects[1:]), func(s harness.Subject) bool { return !keep(s.Name) })
	row.Subjects = append(row.Subjects[:1:1], peers...)
	return row
}

func quickRows() []harness.Row {
	g := usualGoroutines()
	return []harness.Row{
		pointMix(workload.HashMap, 1<<17, 90).Row(g...),
		pointMix(workload.HashMap, 1<<17, 0).Row(g...),
		pointMix(workload.BTree, 1<<17, 80).Row(g...),
		rangeMix(1 << 17).Row(g...),
		pointMix(workload.SkipList, 1<<17, 80).Row(g...),
		pointMix(workload.RBTree, 1<<17, 80).Row(g...),
		workload.Queue(usualCapacity, g[1:]...),
		without(usualMove.Row(g...), workload.Sharded),
	}
}

// cliffRows changes one thing at a time. A cliff shows as a ratio far below
// that of the structure's first row.
func cliffRows() (rows []harness.Row) {
	g := runtime.GOMAXPROCS(0)
	for _, structure := range workload.Maps {
		usual, largest := pointMix(structure, 1<<17, 80), 1<<20
		if structure == workload.HashMap {
			largest = 1 << 21
		}
		medium, large, sequential, tenfold := usual, usual, usual, usual
		medium.ValueSize, large.ValueSize = 256, 1024
		sequential.Keys.Dist = workload.Sequential
		tenfold.Keys.N = 10 * largest
		for _, m := range []workload.Mix{usual, medium, large, sequential, tenfold} {
			rows = append(rows, without(m.Row(g), workload.SyncMap, workload.LockedMap))
		}
	}
	sequential, tenfold, wide := usualMove, usualMove, usualMove
	sequential.Keys.Dist = workload.Sequential
	tenfold.Keys.N *= 10
	wide.TxSize = 20
	for _, m := range []workload.Move{usualMove, sequential, tenfold, wide} {
		rows = append(rows, without(m.Row(g), workload.Sharded, workload.Anacrolix, workload.MemDB))
	}
	return append(rows, workload.Queue(usualCapacity, g), workload.Queue(10*usualCapacity, g))
}

package workload

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
)

// Each function here returns a row of costs. They use maps from int to int.

func costRow(name, unit string, subjects []string, cost func(subject string) (float64, error)) harness.Row {
	row := harness.Row{Name: "cost/" + name, Unit: unit}
	for _, s := range subjects {
		row.Subjects = append(row.Subjects, harness.Subject{Name: s, Cost: func() (float64, error) { return cost(s) }})
	}
	return row
}

var onlyOurs = []string{Ours}

// allocs returns the mean number of allocations in a call of f, rounded down,
// so that the runtime's own are not counted.
func allocs(f func()) (float64, error) { return testing.AllocsPerRun(1000, f), nil }

// fill stores each key below n as its own value, in random order.
func fill(m store[int, int], n int) store[int, int] {
	for _, k := range newRand(0).Perm(n) {
		m.Store(k, k)
	}
	return m
}

func checkLen(m interface{ Len() int }, want int) error {
	if got := m.Len(); got != want {
		return fmt.Errorf("check failed: Len is %d, not %d", got, want)
	}
	return nil
}

// pointAllocs counts the allocations of op on keys that are present.
func pointAllocs(name, structure string, op func(m store[int, int], k, v int)) harness.Row {
	return costRow("allocs/"+structure+"/"+name, "allocs", onlyOurs, func(string) (float64, error) {
		const keys = 1000
		m, i := fill(ours.New[int, int](structure), keys), keys
		return allocs(func() {
			i++
			op(m, i%keys, i)
		})
	})
}

// LoadAllocs counts the allocations of a direct Load.
func LoadAllocs(structure string) harness.Row {
	return pointAllocs("load", structure, func(m store[int, int], k, _ int) { m.Load(k) })
}

// OverwriteAllocs counts the allocations of a Store to a key that is present.
func OverwriteAllocs(structure string) harness.Row {
	return pointAllocs("overwrite", structure, store[int, int].Store)
}

// MoveAllocs counts the allocations of one operation of a [Move].
func MoveAllocs() harness.Row { return moveAllocs(Composed, ours.NewLedger) }

// EntryMoveAllocs counts the allocations of a [Move] by Compute2.
func EntryMoveAllocs() harness.Row { return moveAllocs(Entries, ours.NewEntryLedger) }

func moveAllocs(name string, newLedger func(structure string) ours.Ledger[int]) harness.Row {
	return costRow("allocs/"+name+"/move", "allocs", onlyOurs, func(string) (float64, error) {
		const keys = 1000
		l, r, transfers := newLedger(HashMap), newRand(0), make([]ours.Transfer[int], 1)
		for k := range keys {
			l.Open(k, openingBalance)
		}
		return allocs(func() {
			transfers[0] = ours.Transfer[int]{r.IntN(keys), r.IntN(keys)}
			l.Move(transfers)
		})
	})
}

// EmptyRangeAllocs counts the allocations of Range on an empty map.
func EmptyRangeAllocs(structure string) harness.Row {
	return emptyAllocs("empty-range", structure,
		func(m ours.Map[int, int]) { m.Range(func(int, int) bool { return true }) },
		func(m *sync.Map) { m.Range(func(any, any) bool { return true }) })
}

// EmptyClearAllocs counts the allocations of Clear on an empty map.
func EmptyClearAllocs(structure string) harness.Row {
	return emptyAllocs("empty-clear", structure, ours.Map[int, int].Clear, (*sync.Map).Clear)
}

func emptyAllocs(name, structure string, op func(ours.Map[int, int]), peer func(*sync.Map)) harness.Row {
	return costRow("allocs/"+structure+"/"+name, "allocs", []string{Ours, SyncMap}, func(subject string) (float64, error) {
		if subject == SyncMap {
			m := new(sync.Map)
			return allocs(func() { peer(m) })
		}
		m := ours.New[int, int](structure)
		return allocs(func() { op(m) })
	})
}

// BytesPerEntry weighs a map of n entries, and its peers.
func BytesPerEntry(structure string, n int) harness.Row {
	subjects := append([]string{Ours}, peersOf[structure]...)
	return costRow("entry/"+structure+"/keys="+count(n), "B", subjects, func(subject string) (float64, error) {
		before := harness.HeapBytes()
		m := fill(newStore[int, int](structure, subject), n)
		size := harness.HeapBytes() - before
		return math.Round(10*size/float64(n)) / 10, checkLen(m, n) // finer is noise
	})
}

// EmptyBytes weighs a container that has never held anything.
func EmptyBytes(structure string) harness.Row { return smallBytes("empty", structure, 0, 100_000) }

// OneEntryBytes weighs a container with one entry.
func OneEntryBytes(structure string) harness.Row {
	return smallBytes("one-entry", structure, 1, 10_000)
}

func smallBytes(name, structure string, entries, copies int) harness.Row {
	create := func() any {
		if structure != Deque {
			m := ours.New[int, int](structure)
			for k := range entries {
				m.Store(k, k)
			}
			return m
		}
		q := ours.NewDeque()
		for k := range entries {
			q.Put(k)
		}
		return q
	}
	return costRow(name+"/"+structure, "B", onlyOurs, func(string) (float64, error) {
		containers := make([]any, copies)
		before := harness.HeapBytes()
		for i := range containers {
			containers[i] = create()
		}
		size := harness.HeapBytes() - before
		runtime.KeepAlive(containers)
		return math.Round(size / float64(len(containers))), nil
	})
}

// HeapLeft finds the share of its memory that a map of n entries keeps once
// every key has been deleted.
func HeapLeft(structure string, n int) harness.Row {
	return costRow("heap-left/"+structure+"/keys="+count(n), "%", onlyOurs, func(string) (float64, error) {
		before := harness.HeapBytes()
		m := fill(ours.New[int, int](structure), n)
		full := harness.HeapBytes() - before
		for k := range n {
			m.Delete(k)
		}
		left := max(harness.HeapBytes()-before, 0)
		return 100 * left / full, checkLen(m, 0)
	})
}

// medianOf repeats a timing, which one stall of the machine could spoil.
func medianOf(measure func() (float64, error)) (_ float64, err error) {
	var xs [3]float64
	for i := range xs {
		runtime.GC()
		if xs[i], err = measure(); err != nil {
			return 0, err
		}
	}
	return harness.SpreadOf(xs[:]).Median, nil
}

// SlowestStore finds the longest Store while a hash map grows to n keys with
// the collector off.
func SlowestStore(n int) harness.Row {
	return costRow("slowest-store/"+HashMap+"/keys="+count(n), "ms", onlyOurs, func(string) (float64, error) {
		defer debug.SetGCPercent(debug.SetGCPercent(-1))
		return medianOf(func() (float64, error) {
			m, start := ours.New[int, int](HashMap), time.Now()
			var previous, slowest time.Duration
			for k := range n {
				m.Store(k, k)
				now := time.Since(start)
				previous, slowest = now, max(slowest, now-previous)
			}
			return slowest.Seconds() * 1e3, checkLen(m, n)
		})
	})
}

// Vars stands for a structure in [WriteScaling]: a slice of tmds.Var.
const Vars = "vars"

// WriteScaling divides the time a write takes in one transaction of n writes by
// the time it takes in one of a tenth as many. In a map, the writes insert
// ascending keys.
func WriteScaling(structure string, n int) harness.Row {
	perWrite := func(n int) (float64, error) {
		return medianOf(func() (float64, error) {
			write, check := bigTransaction(structure, n)
			start := time.Now()
			write()
			return max(time.Since(start), 1).Seconds() / float64(n), check()
		})
	}
	name := fmt.Sprintf("big-tx/%s/writes=%s", structure, count(n))
	row := costRow(name, "x", onlyOurs, func(string) (float64, error) {
		small, err := perWrite(n / 10)
		if err != nil {
			return 0, err
		}
		large, err := perWrite(n)
		return large / small, err
	})
	row.Note = "time a write, over that in a transaction a tenth the size."
	return row
}

func bigTransaction(structure string, n int) (write func(), check func() error) {
	if structure != Vars {
		m, changes := ours.New[int, int](structure), make([]ours.Change[int, int], n)
		for i := range changes {
			changes[i] = ours.Change[int, int]{Key: i, Value: &n}
		}
		return func() { m.Toggle(changes) }, func() error { return checkLen(m, n) }
	}
	vars := ours.UsedVars(make([]tmds.Var[int], n))
	write = func() {
		ours.Must(tmds.Atomically(func(tx tmds.Tx) error {
			for i := range vars {
				vars[i].In(tx).Store(i + 1)
			}
			return nil
		}))
	}
	return write, func() error {
		for i := range vars {
			if got := vars[i].Load(); got != i+1 {
				return fmt.Errorf("check failed: variable %d holds %d, not %d", i, got, i+1)
			}
		}
		return nil
	}
}

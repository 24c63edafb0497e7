package workload

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
)

const (
	// Entries begins the name of each row of short transactions over entries.
	Entries = "entries"
	// General is their peer that does the same in a general transaction.
	General = "tmds-Do"
)

// EntryRow returns the row that runs m by Compute2, or with four keys by
// Compute4, beside locks and a general transaction.
func (m Move) EntryRow(goroutines ...int) harness.Row {
	row := m.Row(goroutines...)
	row.Name = Entries + strings.TrimPrefix(row.Name, Composed)
	general, locks := row.Subjects[0], row.Subjects[1:3]
	general.Name = General
	short := moveSubject(m, Ours, func() ours.Ledger[int] { return ours.NewEntryLedger(cmp.Or(m.Structure, HashMap)) })
	if m.Strings {
		short = moveSubject(m, Ours, ours.NewStringEntryLedger)
	}
	row.Subjects = slices.Concat([]harness.Subject{short}, locks, []harness.Subject{general})
	return row
}

// Cross returns a row in which each key is in one of two hash maps, and an
// operation moves one to the other map: a delete and an insert.
func Cross(keys Keys, goroutines ...int) harness.Row {
	return shelvesRow("cross", keys, goroutines, crossInstance)
}

// Load2 returns a row in which an operation reads a key of each of two hash maps.
func Load2(keys Keys, goroutines ...int) harness.Row {
	return shelvesRow("load2", keys, goroutines, load2Instance)
}

func shelvesRow(name string, keys Keys, goroutines []int, instance func(Keys, uint64, ours.Shelves) harness.Instance) harness.Row {
	subject := func(name string, create func() ours.Shelves) harness.Subject {
		return harness.Subject{Name: name, New: func(seed uint64) harness.Instance { return instance(keys, seed, create()) }}
	}
	return harness.Row{Name: Entries + "/" + name + "/" + keys.path(), Goroutines: goroutines, Subjects: []harness.Subject{
		subject(Ours, ours.NewEntryShelves),
		subject(Mutex, newMutexShelves),
		subject(Sharded, newShardedShelves),
		subject(General, ours.NewShelves),
	}}
}

func crossInstance(keys Keys, seed uint64, s ours.Shelves) harness.Instance {
	newPicker := keys.pickers(seed)
	var onSide1 atomic.Int64
	for k := range keys.N {
		s.Put(k%2, k, k+1)
		onSide1.Add(int64(k % 2))
	}
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			pick, gained := newPicker(w), 0
			for w.Next() {
				gained += 1 - 2*s.Cross(pick.next(w.Rand()))
			}
			onSide1.Add(int64(gained))
		},
		Check: func() error {
			var found int64
			for k := range keys.N {
				a, in0 := s.Get(0, k)
				b, in1 := s.Get(1, k)
				if in0 == in1 || a+b != k+1 {
					return fmt.Errorf("key %d is (%d, %t) in map 1 and (%d, %t) in map 2", k, a, in0, b, in1)
				}
				if in1 {
					found++
				}
			}
			if want := onSide1.Load(); found != want {
				return fmt.Errorf("map 2 has %d keys, but the moves left it %d", found, want)
			}
			return nil
		},
	}
}

func load2Instance(keys Keys, seed uint64, s ours.Shelves) harness.Instance {
	newPicker := keys.pickers(seed)
	for k := range keys.N {
		s.Put(0, k, k+1)
		s.Put(1, k, -k-1)
	}
	var wrong atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			pick := newPicker(w)
			for w.Next() {
				r := w.Rand()
				a, b := pick.next(r), pick.next(r<<32)
				x, y := s.Load2(a, b)
				if x != a+1 || y != -b-1 {
					wrong.Add(1)
				}
			}
		},
		Check: func() error {
			if n := wrong.Load(); n != 0 {
				return fmt.Errorf("%d loads returned a wrong value", n)
			}
			return nil
		},
	}
}

// cross is [ours.Shelves.Cross] on built-in maps.
func cross(side0, side1 map[int]int, key int) (side int) {
	if value, ok := side0[key]; ok {
		delete(side0, key)
		side1[key] = value
		return 0
	}
	side0[key] = side1[key]
	delete(side1, key)
	return 1
}

type mutexShelves struct {
	mu    sync.Mutex
	sides [2]map[int]int
}

func newMutexShelves() ours.Shelves { return &mutexShelves{sides: [2]map[int]int{{}, {}}} }

func (s *mutexShelves) Put(side, key, value int) { s.sides[side][key] = value }

func (s *mutexShelves) Get(side, key int) (int, bool) {
	value, ok := s.sides[side][key]
	return value, ok
}

func (s *mutexShelves) Cross(key int) int {
	s.mu.Lock()
	side := cross(s.sides[0], s.sides[1], key)
	s.mu.Unlock()
	return side
}

func (s *mutexShelves) Load2(a, b int) (int, int) {
	s.mu.Lock()
	x, y := s.sides[0][a], s.sides[1][b]
	s.mu.Unlock()
	return x, y
}

type shardedShelves shards[map[int]int]

func newShardedShelves() ours.Shelves {
	s := new(shardedShelves)
	for i := range shardCount {
		s[0][i].part, s[1][i].part = map[int]int{}, map[int]int{}
	}
	return s
}

func (s *shardedShelves) Put(side, key, value int) { s[side][uint(key)%shardCount].part[key] = value }

func (s *shardedShelves) Get(side, key int) (int, bool) {
	value, ok := s[side][uint(key)%shardCount].part[key]
	return value, ok
}

func (s *shardedShelves) Cross(key int) int {
	first, second := &s[0][uint(key)%shardCount], &s[1][uint(key)%shardCount]
	first.Lock()
	second.Lock()
	side := cross(first.part, second.part, key)
	second.Unlock()
	first.Unlock()
	return side
}

func (s *shardedShelves) Load2(a, b int) (int, int) {
	first, second := &s[0][uint(a)%shardCount], &s[1][uint(b)%shardCount]
	first.Lock()
	second.Lock()
	x, y := first.part[a], second.part[b]
	second.Unlock()
	first.Unlock()
	return x, y
}

// Package tables measures package table beside go-memdb, statedb and the three
// containers that a table replaces.
//
// Each subject holds sessions by a string id, with a non-unique index on a
// string user and another on an int64 time. Each operation is one transaction.
package tables

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// The names of the subjects.
const (
	Ours    = "tmds"
	ByHand  = "tmds+by-hand"
	MemDB   = "go-memdb"
	StateDB = "statedb"
)

type session struct {
	ID, User string
	Time     int64
}

const sessionsPerUser = 8

// A store is a subject. A lookup that finds nothing returns the zero session.
type store interface {
	put(session)
	byID(id string) session
	firstOf(user string) session
	// countOf reads each of a user's sessions.
	countOf(user string) int
	// byTime serves the checks, which run alone.
	byTime() []session
}

var subjects = []struct {
	name string
	new  func() store
}{{Ours, newTable}, {ByHand, newByHand}, {MemDB, newMemDB}, {StateDB, newStateDB}}

// sessions returns n sessions in random order. Ids and users are 16 random hex digits.
func sessions(n int, seed uint64) []session {
	r := rand.New(rand.NewPCG(seed, 0))
	rows := make([]session, n)
	var user string
	for i := range rows {
		if i%sessionsPerUser == 0 {
			user = fmt.Sprintf("%016x", r.Uint64())
		}
		rows[i] = session{fmt.Sprintf("%016x", r.Uint64()), user, r.Int64()}
	}
	r.Shuffle(n, func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return rows
}

func fill(s store, rows []session) store {
	for _, row := range rows {
		s.put(row)
	}
	return s
}

// An Operation is what a row does to a session chosen at random.
type Operation string

// The operations.
const (
	Replace   Operation = "replace"     // store it with a random time
	ByID      Operation = "by-id"       // find it by its id
	ByUser    Operation = "by-user"     // find the first session of its user
	AllByUser Operation = "all-by-user" // read the eight sessions of its user
)

// do reports whether s gave the right answer.
func (op Operation) do(s store, row session) bool {
	switch op {
	case Replace:
		s.put(row)
		return true
	case ByID:
		return s.byID(row.ID).ID == row.ID
	case ByUser:
		return s.firstOf(row.User).User == row.User
	default:
		return s.countOf(row.User) == sessionsPerUser
	}
}

// Row returns the row for op on n sessions. n is a power of two, and at least 8.
func (op Operation) Row(n int, goroutines ...int) harness.Row {
	row := harness.Row{Name: fmt.Sprintf("table/%s/rows=2^%d", op, bits.Len(uint(n))-1), Goroutines: goroutines}
	for _, subject := range subjects {
		row.Subjects = append(row.Subjects, harness.Subject{Name: subject.name, New: func(seed uint64) harness.Instance {
			rows := sessions(n, seed)
			return op.instance(fill(subject.new(), rows), rows)
		}})
	}
	return row
}

func (op Operation) instance(s store, rows []session) harness.Instance {
	var wrong atomic.Int64
	var run int64 // is the low bits of each time that it stores
	const runMask = 1<<16 - 1
	return harness.Instance{
		Reset: func() { run = (run + 1) & runMask },
		Loop: func(w *harness.Worker) {
			var row session
			for w.Next() {
				row = rows[w.IntN(len(rows))]
				if row.Time = int64(w.Rand()>>1)&^runMask | run; !op.do(s, row) {
					wrong.Add(1)
				}
			}
			if op == Replace && row.ID != "" && s.byID(row.ID).Time&runMask != run {
				wrong.Add(1)
			}
		},
		Check: func() error {
			if n := wrong.Load(); n > 0 {
				return fmt.Errorf("%d reads missed a session, or a change to it", n)
			}
			return audit(s, len(rows))
		},
	}
}

// audit checks that the index on time has each of n sessions once, as it is.
func audit(s store, n int) error {
	rows, ids := s.byTime(), map[string]bool{}
	for _, row := range rows {
		if ids[row.ID] = true; s.byID(row.ID) != row {
			return fmt.Errorf("the indexes disagree on session %s", row.ID)
		}
	}
	if len(rows) != n || len(ids) != n {
		return fmt.Errorf("the index on time has %d entries for %d of %d sessions", len(rows), len(ids), n)
	}
	if !slices.IsSortedFunc(rows, func(a, b session) int { return cmp.Compare(a.Time, b.Time) }) {
		return errors.New("the index on time is out of order")
	}
	return nil
}

// Bytes returns the row that weighs n sessions and their indexes, without the text of their strings.
func Bytes(n int) harness.Row {
	row := harness.Row{Name: fmt.Sprintf("cost/row/table/rows=2^%d", bits.Len(uint(n))-1), Unit: "B"}
	for _, subject := range subjects {
		row.Subjects = append(row.Subjects, harness.Subject{Name: subject.name, Cost: func() (float64, error) {
			rows := sessions(n, 0)
			before := harness.HeapBytes()
			s := fill(subject.new(), rows)
			size := harness.HeapBytes() - before
			runtime.KeepAlive(rows)
			return math.Round(size / float64(n)), audit(s, n)
		}})
	}
	return row
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

package tables

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/bench/internal/workload"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

// A Scan is a way to sum the times of many sessions, which every subject holds by pointer.
type Scan string

// The scans. Those of an index read one user's sessions, which are a tenth of all.
const (
	IndexDirect   Scan = "index/direct"
	IndexSnapshot Scan = "index/snapshot"
	TableSnapshot Scan = "table/snapshot"
)

const (
	scanUsers   = 10
	scannedUser = "user-0"
)

// Peer names the subject that s is set beside.
func (s Scan) Peer() string {
	if s == TableSnapshot {
		return workload.BuiltIn
	}
	return MemDB
}

// Row returns the row for s on n sessions and one goroutine.
func (s Scan) Row(n int) harness.Row {
	subject := func(name string, build func([]*session) (sum func() int64)) harness.Subject {
		return harness.Subject{Name: name, New: func(seed uint64) harness.Instance {
			rows := scanSessions(n, seed)
			return s.instance(rows, build(rows))
		}}
	}
	peer := scanMemDB
	if s == TableSnapshot {
		peer = scanBuiltIn
	}
	return harness.Row{
		Name:       fmt.Sprintf("scan/%s/rows=%d", s, n),
		Goroutines: []int{1},
		Subjects:   []harness.Subject{subject(Ours, s.scanTable), subject(s.Peer(), peer)},
		Note:       "an operation sums a field of every row that it reads.",
	}
}

func scanSessions(n int, seed uint64) []*session {
	r := rand.New(rand.NewPCG(seed, 0))
	rows := make([]*session, n)
	for i := range rows {
		rows[i] = &session{fmt.Sprintf("%016x", r.Uint64()), fmt.Sprint("user-", i%scanUsers), int64(i + 1)}
	}
	return rows
}

func newPointerTable() (*table.Table[string, *session], *table.Index[string, *session]) {
	sessions := table.New(func(r *session) string { return r.ID })
	byUser := table.NewIndex(sessions, func(r *session) string { return r.User })
	table.NewIndex(sessions, func(r *session) int64 { return r.Time })
	return ours.Used(sessions), byUser
}

func (s Scan) scanTable(rows []*session) func() int64 {
	sessions, byUser := newPointerTable()
	for _, r := range rows {
		must(sessions.Store(r))
	}
	return func() (sum int64) {
		if s == IndexDirect {
			for r := range byUser.Lookup(scannedUser) {
				sum += r.Time
			}
			return sum
		}
		must(tmds.Snapshot(func(tx tmds.Tx) error {
			if s == IndexSnapshot {
				for r := range byUser.In(tx).Lookup(scannedUser) {
					sum += r.Time
				}
				return nil
			}
			for r := range sessions.In(tx).All() {
				sum += r.Time
			}
			return nil
		}))
		return sum
	}
}

func scanMemDB(rows []*session) func() int64 {
	db := newMemDB().(memDB).db
	txn := db.Txn(true)
	for _, r := range rows {
		must(txn.Insert(tableName, r))
	}
	txn.Commit()
	return func() (sum int64) {
		it, err := db.Txn(false).Get(tableName, "user", scannedUser)
		must(err)
		for r := it.Next(); r != nil; r = it.Next() {
			sum += r.(*session).Time
		}
		return sum
	}
}

func scanBuiltIn(rows []*session) func() int64 {
	m := map[string]*session{}
	for _, r := range rows {
		m[r.ID] = r
	}
	return func() (sum int64) {
		for _, r := range m {
			sum += r.Time
		}
		return sum
	}
}

func (s Scan) instance(rows []*session, sum func() int64) harness.Instance {
	var want int64
	for _, r := range rows {
		if s == TableSnapshot || r.User == scannedUser {
			want += r.Time
		}
	}
	var wrong atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			for w.Next() {
				if sum() != want {
					wrong.Add(1)
				}
			}
		},
		Check: func() error {
			if wrong.Load() > 0 {
				return fmt.Errorf("%d scans missed a session, or read one twice", wrong.Load())
			}
			return nil
		},
	}
}

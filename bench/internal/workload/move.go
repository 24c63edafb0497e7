package workload

import (
	"fmt"
	"sync"
	"sync/atomic"

	anacrolix "github.com/anacrolix/stm"
	"github.com/hashicorp/go-memdb"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// A Move is the composed workload. Two hash maps each hold every key, and an
// operation atomically moves 1 from a key of the first to a key of the second.
type Move struct {
	Keys Keys
	// TxSize is how many keys a transaction changes: an even number, as it
	// makes half as many moves. Zero means 2.
	TxSize int
}

// Row returns the row that runs m.
func (m Move) Row(goroutines ...int) harness.Row {
	row := harness.Row{Name: Composed + "/move/" + m.Keys.path(), Goroutines: goroutines}
	if m.TxSize > 2 {
		row.Name += fmt.Sprint("/txsize=", m.TxSize)
	}
	add := func(name string, create func(keys int) ledger) {
		row.Subjects = append(row.Subjects, harness.Subject{Name: name, New: func(seed uint64) harness.Instance {
			return m.instance(seed, create(m.Keys.N))
		}})
	}
	add(Ours, newOurLedger)
	add(Mutex, newMutexLedger)
	add(Anacrolix, newAnacrolixLedger)
	add(MemDB, newMemDBLedger)
	return row
}

// A ledger is a pair of maps from key to balance.
type ledger interface {
	// move does all of the transfers or none.
	move([]transfer)
	// balance reads one key of the first map (side 0) or the second.
	balance(side, key int) int
}

// A transfer is a key in each map.
type transfer [2]int

// amounts is what a transfer adds to each of its keys.
var amounts = [2]int{-1, +1}

const openingBalance = 1000

func (m Move) instance(seed uint64, l ledger) harness.Instance {
	newPicker := m.Keys.pickers(seed)
	var moved atomic.Int64
	return harness.Instance{
		Loop: func(w *harness.Worker) {
			pick, transfers, n := newPicker(w), scratch[transfer](max(m.TxSize/2, 1)), 0
			for w.Next() {
				for i := range transfers {
					r := w.Rand()
					transfers[i] = transfer{pick.next(r), pick.next(r << 32)}
				}
				l.move(transfers)
				n += len(transfers)
			}
			moved.Add(int64(n))
		},
		// Each side is held to the number of moves. That conserves the total,
		// and also catches a move of which both halves were lost.
		Check: func() error {
			for side, amount := range amounts {
				var gained int64
				for k := range m.Keys.N {
					gained += int64(l.balance(side, k) - openingBalance)
				}
				if n := moved.Load(); gained != n*int64(amount) {
					return fmt.Errorf("%d moves changed the sum of map %d by %d", n, side+1, gained)
				}
			}
			return nil
		},
	}
}

type ourLedger struct{ from, to *hashmap.Map[int, int] }

func newOurLedger(keys int) ledger {
	l := &ourLedger{hashmap.New[int, int](), hashmap.New[int, int]()}
	for k := range keys {
		l.from.Store(k, openingBalance)
		l.to.Store(k, openingBalance)
	}
	return l
}

func (l *ourLedger) move(transfers []transfer) {
	ours.Must(tmds.Atomically(func(tx tmds.Tx) error {
		from, to := l.from.In(tx), l.to.In(tx)
		for _, t := range transfers {
			a, _ := from.Load(t[0])
			b, _ := to.Load(t[1])
			from.Store(t[0], a-1)
			to.Store(t[1], b+1)
		}
		return nil
	}))
}

func (l *ourLedger) balance(side, key int) int {
	n, _ := [...]*hashmap.Map[int, int]{l.from, l.to}[side].Load(key)
	return n
}

type mutexLedger struct {
	mu    sync.Mutex
	sides [2]map[int]int
}

func newMutexLedger(keys int) ledger {
	l := &mutexLedger{sides: [2]map[int]int{{}, {}}}
	for k := range keys {
		l.sides[0][k], l.sides[1][k] = openingBalance, openingBalance
	}
	return l
}

func (l *mutexLedger) move(transfers []transfer) {
	l.mu.Lock()
	for _, t := range transfers {
		l.sides[0][t[0]]--
		l.sides[1][t[1]]++
	}
	l.mu.Unlock()
}

func (l *mutexLedger) balance(side, key int) int { return l.sides[side][key] }

// anacrolixLedger has a Var for each key, in maps that never change.
type anacrolixLedger [2]map[int]*anacrolix.Var

func newAnacrolixLedger(keys int) ledger {
	l := &anacrolixLedger{{}, {}}
	for k := range keys {
		l[0][k], l[1][k] = anacrolix.NewVar(openingBalance), anacrolix.NewVar(openingBalance)
	}
	return l
}

func (l *anacrolixLedger) move(transfers []transfer) {
	anacrolix.Atomically(func(tx *anacrolix.Tx) any {
		for _, t := range transfers {
			for side, key := range t {
				v := l[side][key]
				tx.Set(v, tx.Get(v).(int)+amounts[side])
			}
		}
		return nil
	})
}

func (l *anacrolixLedger) balance(side, key int) int { return anacrolix.AtomicGet(l[side][key]).(int) }

type memDBLedger struct{ db *memdb.MemDB }

type account struct{ ID, Balance int }

var memDBTables = [2]string{"from", "to"}

func newMemDBLedger(keys int) ledger {
	schema := &memdb.DBSchema{Tables: map[string]*memdb.TableSchema{}}
	for _, table := range memDBTables {
		schema.Tables[table] = &memdb.TableSchema{Name: table, Indexes: map[string]*memdb.IndexSchema{
			"id": {Name: "id", Unique: true, Indexer: &memdb.IntFieldIndex{Field: "ID"}},
		}}
	}
	db, err := memdb.NewMemDB(schema)
	ours.Must(err)
	txn := db.Txn(true)
	for _, table := range memDBTables {
		for k := range keys {
			ours.Must(txn.Insert(table, &account{k, openingBalance}))
		}
	}
	txn.Commit()
	return memDBLedger{db}
}

func (l memDBLedger) move(transfers []transfer) {
	txn := l.db.Txn(true)
	for _, t := range transfers {
		for side, key := range t {
			ours.Must(txn.Insert(memDBTables[side], &account{key, memDBBalance(txn, side, key) + amounts[side]}))
		}
	}
	txn.Commit()
}

func (l memDBLedger) balance(side, key int) int { return memDBBalance(l.db.Txn(false), side, key) }

func memDBBalance(txn *memdb.Txn, side, key int) int {
	row, err := txn.First(memDBTables[side], "id", key)
	ours.Must(err)
	return row.(*account).Balance
}

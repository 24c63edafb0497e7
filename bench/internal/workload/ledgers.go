package workload

import (
	"sync"

	anacrolix "github.com/anacrolix/stm"
	"github.com/hashicorp/go-memdb"
	tidwall "github.com/tidwall/btree"

	"github.com/go-tmds/stm/bench/internal/ours"
)

// The peers of a Move. Open and Balance run alone, and so take no lock.

type mutexLedger[K comparable] struct {
	mu    sync.Mutex
	sides [2]map[K]int
}

func newMutexLedger[K comparable]() ours.Ledger[K] {
	return &mutexLedger[K]{sides: [2]map[K]int{{}, {}}}
}

func (l *mutexLedger[K]) Open(key K, balance int) {
	l.sides[0][key], l.sides[1][key] = balance, balance
}

func (l *mutexLedger[K]) Move(transfers []ours.Transfer[K]) {
	l.mu.Lock()
	for _, t := range transfers {
		l.sides[0][t[0]]--
		l.sides[1][t[1]]++
	}
	l.mu.Unlock()
}

func (l *mutexLedger[K]) Balance(side int, key K) int { return l.sides[side][key] }

type treeLedger struct {
	mu    sync.Mutex
	sides [2]tidwall.Map[int, int]
}

func (l *treeLedger) Open(key, balance int) {
	l.sides[0].Set(key, balance)
	l.sides[1].Set(key, balance)
}

func (l *treeLedger) Move(transfers []ours.Transfer[int]) {
	l.mu.Lock()
	for _, t := range transfers {
		credit(&l.sides[0], t[0], -1)
		credit(&l.sides[1], t[1], +1)
	}
	l.mu.Unlock()
}

func credit(tree *tidwall.Map[int, int], key, amount int) {
	n, _ := tree.Get(key)
	tree.Set(key, n+amount)
}

func (l *treeLedger) Balance(side, key int) int {
	n, _ := l.sides[side].Get(key)
	return n
}

// anacrolixLedger has a Var for each key, in maps that never change.
type anacrolixLedger [2]map[int]*anacrolix.Var

func newAnacrolixLedger() ours.Ledger[int] { return &anacrolixLedger{{}, {}} }

func (l *anacrolixLedger) Open(key, balance int) {
	l[0][key], l[1][key] = anacrolix.NewVar(balance), anacrolix.NewVar(balance)
}

func (l *anacrolixLedger) Move(transfers []ours.Transfer[int]) {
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

func (l *anacrolixLedger) Balance(side, key int) int { return anacrolix.AtomicGet(l[side][key]).(int) }

type memDBLedger struct{ db *memdb.MemDB }

type account struct{ ID, Balance int }

var memDBTables = [2]string{"from", "to"}

func newMemDBLedger() ours.Ledger[int] {
	schema := &memdb.DBSchema{Tables: map[string]*memdb.TableSchema{}}
	for _, table := range memDBTables {
		schema.Tables[table] = &memdb.TableSchema{Name: table, Indexes: map[string]*memdb.IndexSchema{
			"id": {Name: "id", Unique: true, Indexer: &memdb.IntFieldIndex{Field: "ID"}},
		}}
	}
	db, err := memdb.NewMemDB(schema)
	ours.Must(err)
	return memDBLedger{db}
}

func (l memDBLedger) Open(key, balance int) {
	txn := l.db.Txn(true)
	for _, table := range memDBTables {
		ours.Must(txn.Insert(table, &account{key, balance}))
	}
	txn.Commit()
}

func (l memDBLedger) Move(transfers []ours.Transfer[int]) {
	txn := l.db.Txn(true)
	for _, t := range transfers {
		for side, key := range t {
			ours.Must(txn.Insert(memDBTables[side], &account{key, memDBBalance(txn, side, key) + amounts[side]}))
		}
	}
	txn.Commit()
}

func (l memDBLedger) Balance(side, key int) int { return memDBBalance(l.db.Txn(false), side, key) }

func memDBBalance(txn *memdb.Txn, side, key int) int {
	row, err := txn.First(memDBTables[side], "id", key)
	ours.Must(err)
	return row.(*account).Balance
}

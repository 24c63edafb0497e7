package tables

import (
	"runtime"

	"github.com/cilium/statedb"
	"github.com/cilium/statedb/index"
	"github.com/hashicorp/go-memdb"
)

// Both peers are set up as their READMEs show, and hold pointers to rows.

const tableName = "sessions"

type memDB struct{ db *memdb.MemDB }

func newMemDB() store {
	db, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		tableName: {Name: tableName, Indexes: map[string]*memdb.IndexSchema{
			"id":   {Name: "id", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "ID"}},
			"user": {Name: "user", Indexer: &memdb.StringFieldIndex{Field: "User"}},
			"time": {Name: "time", Indexer: &memdb.IntFieldIndex{Field: "Time"}},
		}},
	}})
	must(err)
	return memDB{db}
}

func (m memDB) put(s session) {
	txn := m.db.Txn(true)
	must(txn.Insert(tableName, &s))
	txn.Commit()
}

func (m memDB) byID(id string) session      { return m.first("id", id) }
func (m memDB) firstOf(user string) session { return m.first("user", user) }

func (m memDB) first(index, key string) session {
	row, err := m.db.Txn(false).First(tableName, index, key)
	must(err)
	s, _ := row.(*session)
	return orZero(s)
}

func orZero(s *session) session {
	if s == nil {
		return session{}
	}
	return *s
}

func (m memDB) countOf(user string) (n int) {
	it, err := m.db.Txn(false).Get(tableName, "user", user)
	must(err)
	for row := it.Next(); row != nil; row = it.Next() {
		n += count(row.(*session).User == user)
	}
	return n
}

func (m memDB) byTime() (rows []session) {
	it, err := m.db.Txn(false).Get(tableName, "time")
	must(err)
	for row := it.Next(); row != nil; row = it.Next() {
		rows = append(rows, *row.(*session))
	}
	return rows
}

var (
	idIndex = statedb.Index[*session, string]{
		Name:       "id",
		FromObject: func(s *session) index.KeySet { return index.NewKeySet(index.String(s.ID)) },
		FromKey:    index.String,
		Unique:     true,
	}
	userIndex = statedb.Index[*session, string]{
		Name:       "user",
		FromObject: func(s *session) index.KeySet { return index.NewKeySet(index.String(s.User)) },
		FromKey:    index.String,
	}
	timeIndex = statedb.Index[*session, int64]{
		Name:       "time",
		FromObject: func(s *session) index.KeySet { return index.NewKeySet(index.Int64(s.Time)) },
		FromKey:    index.Int64,
	}
)

type stateDB struct {
	db    *statedb.DB
	table statedb.RWTable[*session]
}

func newStateDB() store {
	db := statedb.New()
	table, err := statedb.NewTableAny(db, tableName,
		func() []string { return []string{"ID"} }, func(s *session) []string { return []string{s.ID} },
		idIndex, userIndex, timeIndex)
	must(err)
	must(db.Start())
	s := &stateDB{db, table}
	runtime.AddCleanup(s, func(db *statedb.DB) { must(db.Stop()) }, db) // a subject is never closed
	return s
}

func (d *stateDB) put(s session) {
	txn := d.db.WriteTxn(d.table)
	_, _, err := d.table.Insert(txn, &s)
	must(err)
	txn.Commit()
}

func (d *stateDB) byID(id string) session {
	s, _, _ := d.table.Get(d.db.ReadTxn(), idIndex.Query(id))
	return orZero(s)
}

func (d *stateDB) firstOf(user string) session {
	s, _, _ := d.table.Get(d.db.ReadTxn(), userIndex.Query(user))
	return orZero(s)
}

func (d *stateDB) countOf(user string) (n int) {
	for s := range d.table.List(d.db.ReadTxn(), userIndex.Query(user)) {
		n += count(s.User == user)
	}
	return n
}

func (d *stateDB) byTime() (rows []session) {
	for s := range d.table.LowerBound(d.db.ReadTxn(), timeIndex.Query(0)) {
		rows = append(rows, *s)
	}
	return rows
}

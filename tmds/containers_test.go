package tmds_test

import (
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
	"github.com/go-tmds/stm/tmds/table"
)

// A subject is a map of any kind, for the promises that they all make. M is tmds.Map or tmds.OrderedMap.
type subject[M any] struct {
	direct M
	in     func(tmds.Tx) M
	entry  func(int) tmds.Entry[int, int]
	clone  func() subject[M]
}

type (
	anyMap     = subject[tmds.Map[int, int]]
	orderedMap = subject[tmds.OrderedMap[int, int]]
)

func subjectOf[M, V any, P interface {
	In(tmds.Tx) V
	Entry(int) tmds.Entry[int, int]
	Clone() P
}](m P) subject[M] {
	return subject[M]{
		direct: any(m).(M),
		in:     func(tx tmds.Tx) M { return any(m.In(tx)).(M) },
		entry:  m.Entry,
		clone:  func() subject[M] { return subjectOf[M](m.Clone()) },
	}
}

func orderedMapsAs[M any]() map[string]func() subject[M] {
	return map[string]func() subject[M]{
		"btree":    func() subject[M] { return subjectOf[M](btree.New[int, int]()) },
		"skiplist": func() subject[M] { return subjectOf[M](skiplist.New[int, int]()) },
		"rbtree":   func() subject[M] { return subjectOf[M](rbtree.New[int, int]()) },
	}
}

func orderedMaps() map[string]func() orderedMap { return orderedMapsAs[tmds.OrderedMap[int, int]]() }

func allMaps() map[string]func() anyMap {
	all := orderedMapsAs[tmds.Map[int, int]]()
	all["hashmap"] = func() anyMap { return subjectOf[tmds.Map[int, int]](hashmap.New[int, int]()) }
	return all
}

// storeKeys stores the keys from 0 to n-1, each with the value 1.
func storeKeys(m tmds.Map[int, int], n int) {
	for k := range n {
		m.Store(k, 1)
	}
}

type row struct{ id, rank int }

// newTable returns a table of rows by id, and an index by rank.
func newTable() (*table.Table[int, row], *table.Index[int, row]) {
	rows := table.New(func(r row) int { return r.id })
	return rows, table.NewIndex(rows, func(r row) int { return r.rank })
}

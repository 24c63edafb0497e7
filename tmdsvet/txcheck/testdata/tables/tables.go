package tables

import (
	"errors"
	"slices"
	"strings"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

type row struct {
	id   int
	name string
	tags []string
}

func (r row) key() int { return r.id }

func byName(r row) string { return strings.ToLower(r.name) }

var (
	rows  = table.New(row.key)
	names = table.NewIndex(rows, byName)
	next  int
)

func keyFunctions() {
	table.New(func(row) int {
		next++ // want `next accumulates again each time the callback re-runs`
		return next
	})
	table.NewMultiIndex(rows, func(r row) []string {
		slices.Sort(r.tags) // want `slices.Sort changes a value that a container shares`
		return r.tags
	})
	table.NewMultiIndex(rows, func(r row) []string { return slices.Sorted(slices.Values(r.tags)) })
}

func addIndex() { table.NewIndex(rows, byName) }

func wrong(tx tmds.Tx) {
	rows.Store(row{})                  // want `rows.Store runs outside the transaction: use In\(tx\).Store`
	names.Min()                        // want `names.Min runs outside the transaction: use In\(tx\).Min`
	table.NewUniqueIndex(rows, byName) // want `NewUniqueIndex inside a transaction commits on its own: add the index beforehand, or in tx.OnCommit`
	addIndex()                         // want `table.NewIndex, reached through addIndex, runs outside the transaction`
	_, r, _ := names.In(tx).Max()
	r.tags[0] = "last" // want `change a copy of r.tags`
	view := names.In(tx)
	go view.Load("ann") // want `view.Load is used by another goroutine`
}

func inASnapshot() {
	tmds.Snapshot(func(tx tmds.Tx) error {
		for r := range names.In(tx).Lookup("ann") {
			rows.In(tx).Delete(r.id) // want `Delete writes in a Snapshot`
		}
		return nil
	})
}

type directory struct {
	rows  *table.Table[int, row]
	names *table.Index[string, row]
}

func newDirectory() *directory {
	d := &directory{rows: table.New(row.key)}
	d.names = table.NewIndex(d.rows, byName)
	return d
}

func correct() (taken bool, err error) {
	err = tmds.Atomically(func(tx tmds.Tx) error {
		own := newDirectory()
		own.rows.Store(row{})
		own.names.Min()
		table.NewIndex(own.rows, row.key)

		r, _ := names.In(tx).Load("ann")
		r.name = "Ann"
		r.tags = append(slices.Clip(r.tags), "renamed")
		taken = errors.Is(rows.In(tx).Store(r), table.ErrDuplicate)
		return nil
	})
	return taken, err
}

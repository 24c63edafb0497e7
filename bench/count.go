package main

import (
	"github.com/go-tmds/stm/bench/internal/count"
	"github.com/go-tmds/stm/bench/internal/harness"
)

const countPreset = "count"

func init() {
	harness.Register(harness.Preset{
		Name: countPreset, Summary: "the instructions of basic operations, counted by valgrind; see -against",
		Rows: func() []harness.Row { return countRows("") },
	})
}

// countRows holds each count, and their mean, close to that of the version named by against, if any.
func countRows(against string) []harness.Row {
	rows := count.Rows(against)
	if against == "" {
		return rows
	}
	for i, row := range rows {
		other := row.Subjects[1].Name
		each, all := []harness.Target{{Peer: other, Floor: 1.15}}, []harness.Target{{Peer: other, Floor: 1.05}}
		rows[i] = held(row, each, mean(countPreset, all))
	}
	return rows
}

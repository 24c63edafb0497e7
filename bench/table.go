package main

import (
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/tables"
)

func init() {
	harness.Register(harness.Preset{
		Name: "table", Summary: "a table with two indexes beside go-memdb, statedb and three containers composed by hand",
		Duration: 300 * time.Millisecond, Rows: tableRows,
	})
}

func tableRows() []harness.Row {
	const rows = 1 << 16
	return []harness.Row{
		held(tables.Replace.Row(rows, 1, 2),
			over(tables.MemDB, 15, 30, 1), over(tables.MemDB, 24, 50, 2),
			over(tables.StateDB, 0, 5, 1), over(tables.StateDB, 0, 10, 2)),
		held(tables.ByID.Row(rows, 2), over(tables.MemDB, 4, 8, 2)),
		held(tables.ByUser.Row(rows, 2), over(tables.MemDB, 1.5, 3, 2)),
		tables.AllByUser.Row(rows, 2),
		scanRow(tables.IndexDirect, 0.6, 1.5),
		scanRow(tables.IndexSnapshot, 0.5, 1.5),
		scanRow(tables.TableSnapshot, 0.35, 0.8),
		tables.Bytes(rows),
	}
}

func scanRow(s tables.Scan, floor, goal float64) harness.Row {
	return held(s.Row(20_000), over(s.Peer(), floor, goal, 1))
}

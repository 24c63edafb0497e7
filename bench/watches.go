package main

import (
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/tables"
	"github.com/go-tmds/stm/bench/internal/workload"
)

func init() {
	harness.Register(harness.Preset{
		Name: "watches", Summary: "Watch beside go-memdb's WatchCh, what idle watches cost, and TakeMin beside a locked heap",
		Duration: 500 * time.Millisecond, Rows: watchRows,
	})
}

func watchRows() []harness.Row {
	const rows, watchers, idle = 20_000, 20, 100_000
	return []harness.Row{
		held(tables.WatchedWriter(rows, watchers), over(tables.MemDB, 5, 20, 1)),
		held(tables.WatchAnswers(rows, watchers), over(tables.MemDB, 0, 1, watchers)),
		workload.Pool(1000, 4, 256),
		workload.WatchBytes(idle),
		workload.WriteBesideWatches(idle),
	}
}

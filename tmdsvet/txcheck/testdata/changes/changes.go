package changes

import (
	"cmp"
	"log"
	"slices"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/table"
)

type row struct {
	id, pos int
	tags    []string
}

type slot = tmds.Slot[row]

var (
	rows     = table.New(func(r row) int { return r.id })
	byPos, _ = table.AddIndex(rows, table.IndexSpec[int, row]{
		Key:    func(r row) (int, bool) { return r.pos, true },
		Unique: true,
	})
	fromEnd, _ = table.AddIndex(rows, table.IndexSpec[int, row]{
		Key:     func(r row) (int, bool) { return r.pos, true },
		Compare: func(a, b int) int { return cmp.Compare(b, a) },
	})
	journal deque.Deque[row]
)

func keep(r row, loaded bool) (row, bool) { return r, loaded }

func shift(r row) row {
	r.pos++
	return r
}

func specs() {
	table.AddIndex(rows, table.IndexSpec[int64, row]{
		Key: func(row) (int64, bool) { return time.Now().Unix(), true }, // want `time.Now reads the clock in a key function`
	})
	table.AddIndex(rows, table.IndexSpec[string, row]{Keys: func(r row) []string {
		slices.Sort(r.tags) // want `slices.Sort changes a value that a container shares`
		log.Print(r)        // want `log.Print is repeated if the callback re-runs`
		return r.tags
	}})
	tags := func(r row) ([]string, bool) { return r.tags, true }
	table.AddIndex(rows, table.IndexSpec[[]string, row]{Key: tags}) // want `the key type \[\]string has no order`
	table.AddIndex(rows, table.IndexSpec[[]string, row]{Key: tags, Compare: slices.Compare[[]string]})
	spec := table.IndexSpec[[]string, row]{Key: tags}
	spec.Compare = slices.Compare
	table.AddIndex(rows, spec)
}

func direct(tx tmds.Tx, spec table.IndexSpec[int, row]) {
	table.AddIndex(rows, spec)       // want `AddIndex inside a transaction commits on its own`
	rows.Swap(row{})                 // want `use In\(tx\).Swap`
	rows.LoadOrStore(row{})          // want `use In\(tx\).LoadOrStore`
	rows.Compute(1, keep)            // want `use In\(tx\).Compute`
	rows.OnChange(record)            // want `use In\(tx\).OnChange`
	byPos.Count(1)                   // want `use In\(tx\).Count`
	byPos.After(1, row{})            // want `use In\(tx\).After`
	byPos.UpdateBetween(0, 9, shift) // want `use In\(tx\).UpdateBetween`
}

func droppedErrors(tx tmds.Tx) error {
	view, index := rows.In(tx), byPos.In(tx)
	view.Swap(row{})                 // want `the error of view.Swap is dropped`
	view.LoadOrStore(row{})          // want `the error of view.LoadOrStore is dropped`
	view.Compute(1, keep)            // want `the error of view.Compute is dropped`
	index.UpdateBetween(0, 9, shift) // want `the error of index.UpdateBetween is dropped`
	index.DeleteBetween(0, 9)
	_, err := index.UpdateBetween(0, 9, shift)
	return err
}

func inASnapshot() error {
	return tmds.Snapshot(func(tx tmds.Tx) error {
		index := byPos.In(tx)
		index.After(1, row{})
		index.Before(1, row{})
		index.Keys()
		index.Count(1)
		index.CountBetween(0, 9)
		index.DeleteBetween(0, 9)                  // want `DeleteBetween writes in a Snapshot`
		_, err := index.UpdateBetween(0, 9, shift) // want `UpdateBetween writes in a Snapshot`
		return err
	})
}

func loops(last row) {
	for _, r := range byPos.After(last.pos, last) {
		r.pos++
		rows.Swap(r) // want `rows.Swap moves the row ahead of the loop over byPos`
	}
	for _, r := range byPos.Before(last.pos, last) {
		r.pos++
		rows.Store(r)
	}
	for _, r := range fromEnd.All() {
		r.pos++
		rows.Store(r)
	}
}

func callbacks() (n int) {
	rows.Compute(1, func(r row, loaded bool) (row, bool) {
		log.Print(r) // want `log.Print is repeated if the callback re-runs`
		return r, loaded
	})
	byPos.UpdateBetween(0, 9, func(r row) row {
		n++             // want `n accumulates again each time the callback re-runs: call UpdateBetween on a view, in a body that resets it first`
		r.tags[0] = "x" // want `changes a value that a container shares`
		return r
	})
	tmds.Atomically(func(tx tmds.Tx) error {
		_, err := byPos.In(tx).UpdateBetween(0, 9, func(r row) row {
			n++             // want `n accumulates again each time the transaction re-runs`
			journal.Clear() // want `journal.Clear runs outside the transaction`
			return r
		})
		return err
	})
	tmds.Atomically(func(tx tmds.Tx) error {
		n = 0
		_, err := byPos.In(tx).UpdateBetween(0, 9, func(r row) row {
			n++
			return r
		})
		return err
	})
	return n
}

func record(tx tmds.Tx, _, after slot) {
	journal.In(tx).PushBack(after.Value())
	tx.OnCommit(func() { log.Print(after.Value()) })
}

func wrongHooks(events chan<- row) (revision int) {
	rows.OnChange(func(tx tmds.Tx, before, after slot) {
		revision++                      // want `revision accumulates again each time the transaction re-runs: keep it in a container, or use OnCommit`
		log.Print(before.Value())       // want `log.Print is repeated if the transaction re-runs: move it to OnCommit`
		events <- after.Value()         // want `send on events is repeated`
		journal.PushBack(after.Value()) // want `journal.PushBack runs outside the transaction`
		after.Value().tags[0] = "x"     // want `changes a value that a container shares`
	})
	tmds.Do(func(tx tmds.Tx) {
		view := journal.In(tx)
		rows.In(tx).OnChange(func(_ tmds.Tx, _, after slot) {
			view.PushBack(after.Value()) // want `view is used in OnChange, after its transaction has ended`
			log.Print(after.Value())     // want `log.Print is repeated`
		})
	})
	return revision
}

func subscribes() (all []row, remove func()) {
	tmds.Do(func(tx tmds.Tx) {
		all = slices.Collect(rows.In(tx).All())
		remove = rows.In(tx).OnChange(func(tx tmds.Tx, before, after slot) { record(tx, before, after) })
	})
	return all, remove
}

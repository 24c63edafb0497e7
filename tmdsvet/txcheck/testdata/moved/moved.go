package moved

import (
	"maps"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

type task struct {
	id, pos, runs int
	due           time.Time
}

type board struct {
	tasks  *table.Table[int, task]
	byPos  *table.Index[int, task]
	byRank *table.Index[int, task]
	byDue  *table.Index[time.Time, task]
}

func newBoard() *board {
	tasks := table.New(func(t task) int { return t.id })
	b := &board{tasks: tasks, byPos: table.NewIndex(tasks, func(t task) int { return t.pos })}
	b.byRank = table.NewIndex(b.tasks, func(t task) int { return -t.pos })
	b.byDue = table.NewIndex(b.tasks, func(t task) time.Time { return t.due })
	return b
}

func (b *board) wrong(tx tmds.Tx, step int) error {
	tasks := b.tasks.In(tx)
	for _, t := range b.byPos.In(tx).Between(0, 100) {
		t.pos += step
		tasks.Store(t) // want `tasks.Store moves the row ahead of the loop over b.byPos, which then meets it again: use UpdateBetween, or collect the rows first`
	}
	for pos, t := range b.byPos.In(tx).All() {
		tasks.Store(task{id: t.id, pos: pos + 1}) // want `moves the row ahead`
	}
	for _, t := range b.byPos.In(tx).Backward() {
		if t.runs > 0 {
			next := t
			next.pos--
			if err := tasks.Store(next); err != nil { // want `moves the row ahead`
				return err
			}
		}
	}
	return nil
}

func (b *board) wrongDirectly() {
	for _, t := range b.byDue.Ascend(time.Now()) {
		t.due = t.due.Add(time.Hour)
		b.tasks.Store(t) // want `moves the row ahead of the loop over b.byDue`
	}
}

func (b *board) correct(tx tmds.Tx, other *board, now time.Time) {
	tasks := b.tasks.In(tx)
	for _, t := range b.byPos.In(tx).Ascend(5) { // the row falls behind
		t.pos--
		tasks.Store(t)
	}
	for _, t := range b.byPos.In(tx).Backward() {
		t.pos++
		tasks.Store(t)
	}
	for _, t := range b.byRank.In(tx).All() {
		t.pos++
		tasks.Store(t)
	}
	for _, t := range b.byPos.In(tx).All() { // the key stays
		t.runs++
		t.due = t.due.Add(time.Hour)
		tasks.Store(t)
	}
	for t := range b.byPos.In(tx).Lookup(3) { // the row leaves the range
		t.pos++
		tasks.Store(t)
	}
	for _, t := range b.byDue.In(tx).Between(time.Time{}, now) {
		t.due = now.Add(time.Hour)
		tasks.Store(t)
	}
	for _, t := range maps.Collect(b.byPos.In(tx).All()) {
		t.pos++
		tasks.Store(t)
	}
	for _, t := range b.byPos.In(tx).All() {
		t.pos++
		other.tasks.In(tx).Store(t)
	}
	for _, t := range b.byPos.In(tx).All() {
		t.pos++
		tasks.Store(t)
		break
	}
	seen := map[int]bool{}
	for _, t := range b.byPos.In(tx).All() {
		if seen[t.id] {
			continue
		}
		seen[t.id] = true
		t.pos++
		tasks.Store(t)
	}
}

func (b *board) fromASnapshot() error {
	return tmds.Snapshot(func(tx tmds.Tx) error {
		for _, t := range b.byPos.In(tx).All() {
			t.pos++
			b.tasks.Store(t)
		}
		return nil
	})
}

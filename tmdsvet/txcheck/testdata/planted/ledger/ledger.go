// Package ledger wraps containers, as a user's storage layer would.
package ledger

import (
	"example.com/data/planted/model"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type Ledger struct {
	accounts hashmap.Map[string, *model.Account]
	totals   hashmap.Map[string, int]
	audit    deque.Deque[string]
}

func (l *Ledger) Note(text string) { l.record("note: " + text) }

func (l *Ledger) record(line string) { l.audit.PushBack(line) }

func (l *Ledger) Move(from, to string, n int) error {
	return l.Update(func(tx tmds.Tx) error {
		t := l.totals.In(tx)
		a, _ := t.Load(from)
		b, _ := t.Load(to)
		t.Store(from, a-n)
		t.Store(to, b+n)
		return nil
	})
}

func (l *Ledger) Update(fn func(tmds.Tx) error) error { return tmds.Atomically(fn) }

func (l *Ledger) Total(name string) int {
	n, _ := l.totals.Load(name)
	return n
}

func (l *Ledger) Account(tx tmds.Tx, name string) *model.Account {
	a, _ := l.accounts.In(tx).Load(name)
	return a
}

func (l *Ledger) Forget(tx tmds.Tx, name string) { l.totals.In(tx).Delete(name) }

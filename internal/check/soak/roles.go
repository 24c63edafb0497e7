package main

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/go-tmds/stm/tmds"
)

// A role is what a worker does over and over. A step that waits returns ctx's error
// when the round ends; any other error is a failure.
type role struct {
	name string
	step func(*worker, context.Context) error
}

// roles is one team. The last team may be cut short.
var roles = []role{
	{"mover", (*worker).move},
	{"owner", (*worker).own},
	{"payer", (*worker).pay},
	{"owner", (*worker).own},
	{"counter", (*worker).increment},
	{"snapshot auditor", (*worker).auditSnapshot},
	{"auditor", (*worker).auditAttempt},
	{"producer", (*worker).produce},
	{"consumer", (*worker).consume},
	{"reader", (*worker).read},
	{"privatizer", (*worker).privatize},
	{"irrevocable", (*worker).moveOnce},
	{"rebuilder", (*worker).rebuild},
	{"owner", (*worker).own},
	{"watcher", (*worker).watch},
	{"closer", (*worker).pipe},
	{"server", (*worker).serve},
	{"returner", (*worker).receive},
	{"trader", (*worker).trade},
}

// memory is what a worker knows that it has done.
type memory struct {
	counted  int        // increments
	checksum int        // of the messages sent, less those received
	serial   int        // of the latest message or key
	heard    [2]message // the latest on each lane
	owned    []account  // its keys, oldest first
	quota    int        // the number of keys that it is heading for
	served   bool       // its baton is out
}

var errUndo = errors.New("undone on purpose")

func (w *worker) move(ctx context.Context) error { return tmds.AtomicallyContext(ctx, w.moveIn) }

// moveIn takes an account from a map, or else from transit, and puts it anywhere.
func (w *worker) moveIn(tx tmds.Tx) error {
	a := account{key: w.accountKey(w.IntN(numAccounts))}
	transit := w.transit.In(tx)
	from := func(i int) func(tmds.Tx) error {
		return func(tx tmds.Tx) error {
			var ok bool
			if a.balance, ok = w.in(tx, i).LoadAndDelete(a.key); !ok {
				tx.Retry()
			}
			return nil
		}
	}
	err := tx.OrElse(from(0), from(1), from(2), from(3), func(tmds.Tx) error {
		key, ok := a.key, false
		if a, ok = transit.PopFront(); !ok {
			return fmt.Errorf("account %d is nowhere", key)
		}
		return nil
	})
	if err != nil {
		return err
	}
	w.pause(8)
	if to := w.IntN(numMaps + 1); to == numMaps {
		transit.PushBack(a)
	} else if _, loaded := w.in(tx, to).LoadOrStore(a.key, a.balance); loaded {
		return fmt.Errorf("account %d is in %s and elsewhere too", a.key, mapNames[to])
	}
	return nil
}

func (w *worker) moveOnce(context.Context) error {
	runs := 0
	err := tmds.Irrevocably(func(tx tmds.Tx) error {
		runs++
		return w.moveIn(tx)
	})
	if runs != 1 {
		return fmt.Errorf("an irrevocable body ran %d times", runs)
	}
	return err
}

// pay moves money between the reserve and an account, and makes some that it undoes.
func (w *worker) pay(context.Context) error {
	key, amount := w.accountKey(w.IntN(numAccounts)), w.IntN(201)-100
	return tmds.Atomically(func(tx tmds.Tx) error {
		for i := range numMaps {
			m := w.in(tx, i)
			balance, ok := m.Load(key)
			if !ok {
				continue
			}
			m.Store(key, balance+amount)
			w.pause(8)
			w.reserve.In(tx).Update(func(n int) int { return n - amount })
			if err := tx.Nested(func(tmds.Tx) error { m.Store(key, wealth); return errUndo }); !errors.Is(err, errUndo) {
				return errors.New("a nested part's error was lost")
			}
		}
		return nil
	})
}

// trade uses short transactions to move an account between two maps, and money between it and the
// reserve. The account may be in neither map, or in transit.
func (w *worker) trade(context.Context) error {
	type slot = tmds.Slot[int]
	key, amount := w.accountKey(w.IntN(numAccounts)), w.IntN(201)-100
	var entries [numMaps]tmds.Entry[int, int]
	for i, m := range w.Perm(numMaps) {
		entries[i] = w.entry(m, key)
	}
	copies := func(slots ...slot) (n int) {
		for _, s := range slots {
			if _, ok := s.Load(); ok {
				n++
			}
		}
		return n
	}
	if n := copies(tmds.Load4(entries[0], entries[1], entries[2], entries[3])); n > 1 {
		return fmt.Errorf("account %d is in %d maps", key, n)
	}
	return tmds.Compute3(entries[0], entries[1], w.reserve.Entry(), func(from, to, reserve slot) (slot, slot, slot, error) {
		w.pause(8)
		if copies(from, to) > 1 {
			return from, to, reserve, fmt.Errorf("account %d is in two maps", key)
		}
		if copies(from) == 0 {
			return to, from, reserve, nil
		}
		return from.Deleted(), to.With(from.Value() + amount), reserve.With(reserve.Value() - amount), nil
	})
}

// rebuild now and then clears a map and fills it again, which nobody should notice.
func (w *worker) rebuild(ctx context.Context) error {
	if w.IntN(w.workers) != 0 {
		return w.move(ctx)
	}
	i := w.IntN(numMaps)
	return tmds.Atomically(func(tx tmds.Tx) error {
		m := w.in(tx, i)
		entries := maps.Collect(m.All())
		m.Clear()
		for key, value := range entries {
			m.Store(key, value)
		}
		return nil
	})
}

func (w *worker) auditSnapshot(context.Context) error {
	return tmds.Snapshot(func(tx tmds.Tx) error { return w.audit(tx, func() { w.pause(2) }) })
}

// auditAttempt conflicts with every writer, so it gets through only if nothing
// starves. An attempt that would have lost returns what it found wrong all the same.
func (w *worker) auditAttempt(context.Context) error {
	return tmds.Atomically(func(tx tmds.Tx) error { return w.audit(tx, func() { w.pause(16) }) })
}

// increment works on the hottest of keys, and on Counters.
func (w *worker) increment(context.Context) error {
	w.count.Update(func(n int) int { w.pause(16); return n + 1 })
	w.direct(w.IntN(numMaps)).Compute(tallyKey, func(n int, _ bool) (int, bool) { w.pause(16); return n + 1, true })
	w.counter.Add(1)
	tmds.Do(func(tx tmds.Tx) {
		w.fees.In(tx).Add(1)
		w.debts.In(tx).Add(-1)
	})
	w.counted++
	return nil
}

// own makes direct calls on a sliding window of keys that nobody else changes.
func (w *worker) own(context.Context) error {
	const mostKeys = 12
	i := (w.id + w.team) % numMaps
	m := w.direct(i)
	switch n := len(w.owned); {
	case n == w.quota:
		w.quota = w.IntN(mostKeys + 1)
	case n < w.quota:
		w.serial = (w.serial + 1) % keysPerWorker
		a := account{key: 2*(w.serial*w.workers+w.id) + 1, balance: w.Int()}
		if old, loaded := m.Swap(a.key, a.balance); loaded {
			return fmt.Errorf("%s has %d for key %d, which was deleted", mapNames[i], old, a.key)
		}
		w.owned = append(w.owned, a)
	default:
		a := w.owned[0]
		if old, loaded := m.LoadAndDelete(a.key); !loaded || old != a.balance {
			return fmt.Errorf("%s.LoadAndDelete(%d) = %d, %t, want %d", mapNames[i], a.key, old, loaded, a.balance)
		}
		w.owned = w.owned[1:]
	}
	for j := range w.owned {
		a, next := &w.owned[j], w.Int()
		if !m.CompareAndSwap(a.key, a.balance, next) {
			return fmt.Errorf("%s has lost the value of key %d", mapNames[i], a.key)
		}
		a.balance = next
		if got, ok := m.Load(a.key); !ok || got != next {
			return fmt.Errorf("%s.Load(%d) = %d, %t, want %d", mapNames[i], a.key, got, ok, next)
		}
		if m, ok := m.(tmds.OrderedMap[int, int]); ok {
			if key, _, _ := m.Higher(a.key - 1); key != a.key {
				return fmt.Errorf("%s.Higher(%d) skips the next key for %d", mapNames[i], a.key-1, key)
			}
		}
	}
	return nil
}

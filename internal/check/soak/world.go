package main

import (
	"fmt"
	"math"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A world is the containers that a phase's workers share. Three kinds of key share
// the nodes of the four maps:
//
//   - An even key is an account. Each is in exactly one map, or in transit, and the
//     balances and the reserve always add up to the same sum.
//   - An odd key belongs to one worker, which therefore knows its value.
//   - A negative key is a team's baton, or the tally.
type world struct {
	hashmap  hashmap.Map[int, int]
	btree    btree.Map[int, int]
	skiplist skiplist.Map[int, int]
	rbtree   rbtree.Map[int, int]
	transit  deque.Deque[account]
	reserve  tmds.Var[int]

	fees, debts tmds.Counter // cancel out
	counter     tmds.Counter // keeps up with count

	lanes   [2]*deque.Deque[message]
	answers []deque.Deque[int] // by team
	count   tmds.Var[int]
	current tmds.Var[*document]

	workers, teams int
}

type account struct{ key, balance int }

const (
	numMaps     = 4
	numAccounts = 96
	wealth      = 1_000_000
	tallyKey    = -1

	// keysPerWorker is how many keys a worker goes through before it reuses one.
	keysPerWorker = 4096
)

var mapNames = [numMaps]string{"hashmap", "btree", "skiplist", "rbtree"}

func newWorld(workers int) *world {
	teams := (workers + len(roles) - 1) / len(roles)
	w := &world{workers: workers, teams: teams, answers: make([]deque.Deque[int], teams)}
	for i := range numAccounts {
		w.direct(i%numMaps).Store(w.accountKey(i), 0)
	}
	w.reserve.Store(wealth)
	w.lanes = [...]*deque.Deque[message]{deque.NewBounded[message](3), deque.NewBounded[message](300)}
	w.current.Store(new(document))
	return w
}

func (w *world) accountKey(i int) int { return 2 * i * w.workers * (keysPerWorker / numAccounts) }

func (w *world) direct(i int) tmds.Map[int, int] {
	return [...]tmds.Map[int, int]{&w.hashmap, &w.btree, &w.skiplist, &w.rbtree}[i]
}

func (w *world) entry(i, key int) tmds.Entry[int, int] {
	return [...]func(int) tmds.Entry[int, int]{w.hashmap.Entry, w.btree.Entry, w.skiplist.Entry, w.rbtree.Entry}[i](key)
}

func (w *world) in(tx tmds.Tx, i int) tmds.Map[int, int] {
	switch i {
	case 0:
		return w.hashmap.In(tx)
	case 1:
		return w.btree.In(tx)
	case 2:
		return w.skiplist.In(tx)
	default:
		return w.rbtree.In(tx)
	}
}

// audit reads every map whole, and checks what must hold at all times.
func (w *world) audit(tx tmds.Tx, pause func()) error {
	sum, seen := w.reserve.In(tx).Load(), make(map[int]bool, numAccounts)
	sum += w.fees.In(tx).Load() + w.debts.In(tx).Load()
	found := 0
	note := func(a account) {
		seen[a.key] = true
		sum += a.balance
		found++
	}
	for i, name := range mapNames {
		m := w.in(tx, i)
		_, ordered := m.(tmds.OrderedMap[int, int])
		n, previous := 0, math.MinInt
		for key, value := range m.All() {
			if ordered && key <= previous {
				return fmt.Errorf("%s yields key %d after %d", name, key, previous)
			}
			if n, previous = n+1, key; key >= 0 && key%2 == 0 {
				note(account{key, value})
			}
		}
		pause()
		if length := m.Len(); length != n {
			return fmt.Errorf("%s yields %d entries, but its Len is %d", name, n, length)
		}
	}
	for a := range w.transit.In(tx).All() {
		note(a)
	}
	if found != numAccounts || len(seen) != numAccounts || sum != wealth {
		return fmt.Errorf("found %d accounts (%d distinct) and a sum of %d, want %d and %d",
			found, len(seen), sum, numAccounts, wealth)
	}
	return nil
}

// settle checks the containers against what the workers, now at rest, remember doing.
func (w *world) settle(workers []*worker) error {
	if err := tmds.Snapshot(func(tx tmds.Tx) error { return w.audit(tx, func() {}) }); err != nil {
		return err
	}
	var counted, underway, owned int
	for _, worker := range workers {
		counted += worker.counted
		underway += worker.checksum
		owned += len(worker.owned)
	}

	tallied := 0
	for i := range numMaps {
		for key, value := range w.direct(i).All() {
			if key == tallyKey {
				tallied += value
			} else if key > 0 && key%2 == 1 {
				owned--
			}
		}
	}
	for _, lane := range w.lanes {
		for m := range lane.All() {
			underway -= m.checksum()
		}
	}
	switch count := w.count.Load(); {
	case count != counted || tallied != counted || w.counter.Load() != counted:
		return fmt.Errorf("after %d increments the Var holds %d, the maps %d and the Counter %d", counted, count, tallied, w.counter.Load())
	case owned != 0:
		return fmt.Errorf("the workers own %d more keys than the maps hold", owned)
	case underway != 0:
		return fmt.Errorf("a message was lost or delivered twice: the checksum is off by %d", underway)
	}
	return nil
}

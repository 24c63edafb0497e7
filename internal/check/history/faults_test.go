package history

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// These tests show that the checker can fail. Run them with -v for the counterexamples.

// A duel is two clients, the second of which makes its call in the middle of the first's.
type duel struct {
	world         *world
	first, second client
}

func newDuel() *duel {
	w, now := newWorld(new(state), false), new(atomic.Int64)
	return &duel{w, client{id: 0, world: w, time: now}, client{id: 1, world: w, time: now}}
}

func (d *duel) interrupt(c call) {
	var wg sync.WaitGroup
	wg.Go(func() { d.second.do(c) })
	wg.Wait()
}

func (d *duel) history() []porcupine.Operation { return slices.Concat(d.first.log, d.second.log) }

func requireIllegal(t *testing.T, history []porcupine.Operation, culprit string) {
	t.Helper()
	err := check(new(state), history, patience)
	require.ErrorIs(t, err, errIllegal)
	require.ErrorContains(t, err, culprit)
	t.Log(err)
}

// A splitSwap is a map whose Swap is a Load and then a Store.
type splitSwap struct {
	tmds.Map[int, int]
	between func()
}

func (m splitSwap) Swap(k, v int) (int, bool) {
	old, loaded := m.Load(k)
	m.between()
	m.Store(k, v)
	return old, loaded
}

func TestCheckerRejectsAnOperationThatIsNotAtomic(t *testing.T) {
	d := newDuel()
	d.world.direct.maps[onBtree] = splitSwap{d.world.direct.maps[onBtree], func() {
		d.interrupt(call{atomically, []step{{op: opSwap, on: onBtree, key: 7, value: 2}}})
	}}
	d.first.do(call{direct, []step{{op: opSwap, on: onBtree, key: 7, value: 1}}})
	requireIllegal(t, d.history(), "btree.Swap(k=7")
}

// A lateLoad is a variable that lets something happen before each Load.
type lateLoad struct {
	variable
	before func()
}

func (v lateLoad) Load() int {
	v.before()
	return v.variable.Load()
}

func TestCheckerRejectsAnInconsistentAttempt(t *testing.T) {
	d := newDuel()
	broken := *d.world
	broken.in = func(tx tmds.Tx) view {
		v := d.world.in(tx)
		v.vars[0] = lateLoad{d.world.direct.vars[0], func() { // as if In(tx) were forgotten
			d.interrupt(call{atomically, []step{{op: opStore, on: onHashmap, value: 1}, {op: opStore, on: onVar, value: 1}}})
		}}
		return v
	}
	d.first.world = &broken
	d.first.do(call{snapshot, []step{{op: opLoad, on: onHashmap}, {op: opLoad, on: onVar}, {op: opFail}}})

	require.NoError(t, check(new(state), d.second.log, patience), "what committed is serializable")
	requireIllegal(t, d.history(), "undone")
}

func TestCheckerRejectsAStaleRead(t *testing.T) {
	d := newDuel()
	d.second.world = newWorld(new(state), false)
	d.first.do(call{direct, []step{{op: opTryPushBack, on: onDeque, value: 1}}})
	d.second.do(call{snapshot, []step{{op: opLen, on: onDeque}}})
	requireIllegal(t, d.history(), "deque.Len")
}

func TestCheckerRejectsErrClosedFromAnOpenDeque(t *testing.T) {
	d := newDuel()
	d.world.direct.deque.Close()
	d.first.do(call{atomically, []step{{op: opTakeFront, on: onDeque}}})
	requireIllegal(t, d.history(), "refused: [deque.TakeFront")
}

func TestCheckerRejectsAWriteThatOutlivesItsAttempt(t *testing.T) {
	d := newDuel()
	d.world.in = func(tmds.Tx) view { return d.world.direct }
	d.first.do(call{atomically, []step{{op: opStore, on: onRbtree, value: 1}, {op: opFail}}})
	d.second.do(call{direct, []step{{op: opMin, on: onRbtree}}})
	requireIllegal(t, d.history(), "rbtree.Min")
}

func TestCheckerThatRunsOutOfTimeDoesNotPass(t *testing.T) {
	// Refuting the Len takes every one of the 20! orders of the pushes.
	var history []porcupine.Operation
	add := func(s step, r reply, at int64) {
		a := &attempt{call{direct, []step{s}}, trace{r}, true, false}
		history = append(history, porcupine.Operation{ClientId: len(history), Input: a, Call: at, Return: at + 1})
	}
	for v := range 20 {
		add(step{op: opTryPushBack, on: onDeque, value: v}, reply{op: opTryPushBack, ok: true}, 0)
	}
	add(step{op: opLen, on: onDeque}, reply{op: opLen, ok: true}, 2)
	require.ErrorIs(t, check(new(state), history, time.Millisecond), errUndecided)
}

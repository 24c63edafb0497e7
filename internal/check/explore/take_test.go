//go:build explore && !bare

package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

func init() {
	scenarios = append(scenarios, []scenario{
		{"take/generations", "Sleeps", anyOf(
			scripted(bTree, "", "takemin", "put 1"),
			scripted(skipList, "", "takemin", "put 1"),
			scripted(redBlack, "put 2; del 2", "takemin", "clear; put 1"),
		)},
		{"take/cancelled", "Sleeps", cancelledTaker},
		{"take/fair", "GiveWay", starvingTaker},
	}...)
}

// cancelledTaker cancels a taker as an entry appears. It has the entry if and only if it says so.
func cancelledTaker(run func(...func()) error) error {
	var m btree.Map[int, int]
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var key, value int
	var refusal error
	err := run(func() { key, value, refusal = m.TakeMin(ctx) }, func() {
		sched.Wait(func() bool { present, _ := m.Waiter(); return present })
		m.Store(7, 8)
		cancel()
	})
	if err != nil {
		return err
	}
	want := [3]int{7, 8, 0}
	if refusal != nil {
		want = [3]int{0, 0, 1}
	}
	if got := [3]int{key, value, m.Len()}; got != want {
		return fmt.Errorf("after the error %s, the key, the value and the length are %v, want %v", fmt.Sprint(refusal), got, want)
	}
	return m.Check()
}

// starvingTaker has an entry appear when a taker has the right to it. A newcomer gets it only if the
// taker's lease runs out.
func starvingTaker(run func(...func()) error) error {
	var m btree.Map[int, int]
	m.Store(1, 1)
	m.Delete(1)
	barge := []func() int{
		func() int { key, _, _ := m.PopMax(); return key },
		func() int { key, _, _ := m.TakeMax(context.Background()); return key },
	}[sched.Choose(2)]
	var nudge tmds.Var[bool]
	overtook := false
	err := run(func() {
		tmds.Do(func(tx tmds.Tx) {
			nudge.In(tx).Load()
			m.In(tx).TakeMin()
		})
		m.Store(2, 2) // for a newcomer that waits
	}, func() {
		sched.Wait(func() bool { present, _ := m.Waiter(); return present })
		sched.Await(context.Background(), nil, time.Millisecond)
		nudge.Store(true)
		sched.Wait(func() bool { _, owed := m.Waiter(); return owed })
		supplied := sched.Now()
		m.Store(1, 1)
		if barge() == 1 {
			overtook = sched.Now().Equal(supplied)
			m.Store(3, 3)
		}
	})
	if err == nil && overtook {
		return errors.New("a newcomer overtook a taker that had the right to go first")
	}
	return err
}

//go:build explore && !bare

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

func init() {
	times, unbounded := strings.Repeat, dequeOf(0) // chunks hold four items
	scenarios = append(scenarios, []scenario{
		{"deque/serve-taker", "serveAndUnlock Try", anyOf(
			scripted(unbounded, "push; pop", "take", "push; len", "push; pop; push"),
			scripted(unbounded, "push; pop", "take", "take", "tx: push, push"),
		)},
		{"deque/serve-putter", "serveAndUnlock Try", anyOf(
			scripted(dequeOf(1), "push", "give", "give", "take; take"),
			scripted(dequeOf(5), times("push;", 5), "give", "tx: pop; len"),
			scripted(dequeOf(2), "push; push", "give", "give", "clear"),
		)},
		{"deque/declined", "Run extend", anyOf(
			scripted(dequeOf(8), times("push;", 8), "give", "give", "pop; pop"),
			scripted(unbounded, times("push;", 5)+times("pop;", 4)+"popback", "take", "take", "push; push"),
			scripted(unbounded, "push; pop", "take", "irrevocably: len", "push"),
		)},
		{"deque/tight", "retighten", anyOf(
			scripted(dequeOf(9), times("push;", 8), "push; len", "pushfront; popback"),
			scripted(dequeOf(9), times("push;", 9)+times("pop;", 4), "pop; pushfront", "tx: push, push, push, push; push"),
		)},
		{"deque/cancelled-putter", "withdraw", cancelledPutter},
		{"deque/fair-call", "GiveWay", servedFirst(false)},
		{"deque/fair-transaction", "GiveWay Await", servedFirst(true)},
		{"deque/close-takers", "Sleeps editEnds", closedUnderTakers},
		{"deque/close-putters", "Sleeps editEnds", closedUnderPutters},
		{"deque/clone", "clone", clonedWhileRotating},
	}...)
}

// A caller reaches a deque directly, or in a transaction for each call.
type caller struct {
	*deque.Deque[int]
	inTx bool
}

// anyCaller is each of the two in turn.
func anyCaller(d *deque.Deque[int]) caller { return caller{d, sched.Choose(2) == 1} }

func (c caller) take() (int, error) {
	if !c.inTx {
		return c.TakeFront(context.Background())
	}
	return tmds.Result(func(tx tmds.Tx) (int, error) { return c.In(tx).TakeFront(), nil })
}

func (c caller) put(v int) error {
	if !c.inTx {
		return c.PutBack(context.Background(), v)
	}
	return tmds.Atomically(func(tx tmds.Tx) error { c.In(tx).PushBack(v); return nil })
}

func (c caller) pop() (ok bool) {
	if !c.inTx {
		_, ok = c.PopBack()
	} else {
		tmds.Do(func(tx tmds.Tx) { _, ok = c.In(tx).PopBack() })
	}
	return ok
}

func (c caller) tryPush() (ok bool) {
	if !c.inTx {
		return c.TryPushFront(9)
	}
	tmds.Do(func(tx tmds.Tx) { ok = c.In(tx).TryPushFront(9) })
	return ok
}

// fullOf returns a deque that is full with the items 1 to n.
func fullOf(n int) *deque.Deque[int] {
	d := deque.NewBounded[int](n)
	for v := range n {
		d.PushBack(v + 1)
	}
	return d
}

func holds(d *deque.Deque[int], want ...int) error {
	if got := slices.Collect(d.All()); !slices.Equal(got, want) {
		return fmt.Errorf("the deque holds %v, want %v", got, want)
	}
	return d.Check()
}

// cancelledPutter cancels a sleeper as room appears. It has pushed if and only if it says so.
func cancelledPutter(run func(...func()) error) error {
	d := fullOf(1)
	taker := anyCaller(d)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var refusal error
	if err := run(func() { refusal = d.PutBack(ctx, 7) }, func() { taker.pop() }, cancel); err != nil {
		return err
	}
	if refusal != nil {
		return holds(d)
	}
	return holds(d, 7)
}

// servedFirst has one item, or one place, appear when a sleeper has the right to it: a direct
// call at once, and a transaction once it starves. A newcomer, which may have begun at any time,
// gets it only if the sleeper's lease runs out.
func servedFirst(inTx bool) body {
	return func(run func(...func()) error) error {
		d, forRoom := fullOf(1), sched.Choose(2) == 1
		supplier, newcomer := caller{Deque: d}, anyCaller(d)
		if !inTx { // a transaction is woken in the same way by either
			supplier = anyCaller(d)
		}
		supply, barge := supplier.tryPush, newcomer.pop
		if forRoom {
			supply, barge = supplier.pop, newcomer.tryPush
		} else {
			d.PopFront()
		}
		var nudge tmds.Var[bool]
		var supplied time.Time
		overtook := false
		err := run(func() {
			switch {
			case inTx:
				tmds.Do(func(tx tmds.Tx) {
					if nudge.In(tx).Load(); forRoom {
						d.In(tx).PushBack(7)
					} else {
						d.In(tx).TakeFront()
					}
				})
			case forRoom:
				d.PushBack(7)
			default:
				_, _ = d.TakeFront(context.Background())
			}
		}, func() {
			if sched.Wait(func() bool { present, _ := d.Waiter(); return present }); inTx {
				sched.Await(context.Background(), nil, time.Millisecond)
				nudge.Store(true)
			}
			sched.Wait(func() bool { _, owed := d.Waiter(); return owed })
			supplied = sched.Now()
			supply()
		}, func() {
			if sched.Choose(2) == 1 {
				sched.Wait(func() bool { return !supplied.IsZero() })
			}
			if barge() {
				overtook = sched.Now().Equal(supplied)
				supply()
			}
		})
		if err == nil && overtook {
			return errors.New("a newcomer overtook a sleeper that had the right to go first")
		}
		return err
	}
}

// closedUnderTakers pushes one item and closes. Of two takers, one gets it and one ErrClosed.
func closedUnderTakers(run func(...func()) error) error {
	d := deque.New[int]()
	takers, together := [2]caller{anyCaller(d), anyCaller(d)}, sched.Choose(2) == 1
	var got [2]int
	var refusals [2]error
	err := run(
		func() { got[0], refusals[0] = takers[0].take() },
		func() { got[1], refusals[1] = takers[1].take() },
		func() {
			if together {
				tmds.Do(func(tx tmds.Tx) { d.In(tx).PushBack(7); d.In(tx).Close() })
			} else {
				d.PushBack(7)
				d.Close()
			}
		})
	if err != nil {
		return err
	}
	if winner := slices.Index(got[:], 7); winner < 0 || got[1-winner] != 0 || refusals[winner] != nil || !errors.Is(refusals[1-winner], deque.ErrClosed) {
		return fmt.Errorf("the takers got %v and %v", got, refusals)
	}
	return holds(d)
}

// closedUnderPutters makes room for a putter as the deque closes. Nothing is pushed afterwards.
func closedUnderPutters(run func(...func()) error) error {
	n := []int{1, 4, 5}[sched.Choose(3)]
	d := fullOf(n)
	putter := anyCaller(d)
	var refusal error
	pushedByClose := false
	err := run(func() { refusal = putter.put(7) }, func() { d.PopFront() }, func() {
		d.Close()
		last, _ := d.Back()
		pushedByClose = last == 7
	})
	if err != nil {
		return err
	}
	want := []int{2, 3, 4, 5}[:n-1]
	switch {
	case refusal == nil && pushedByClose:
		return holds(d, append(want, 7)...)
	case errors.Is(refusal, deque.ErrClosed):
		return holds(d, want...)
	}
	return errors.Join(errors.New("the putter neither pushed before the deque closed nor got ErrClosed"), refusal)
}

// clonedWhileRotating copies a deque whose ends are both moving to other chunks.
func clonedWhileRotating(run func(...func()) error) error {
	d := fullOf(12)
	for range 4 {
		d.PopFront()
	}
	var clone *deque.Deque[int]
	err := run(func() { clone = d.Clone() }, func() {
		tmds.Do(func(tx tmds.Tx) { d.In(tx).PushBack(d.In(tx).TakeFront()) })
		d.Set(3, 0)
	})
	if err != nil || holds(clone, 5, 6, 7, 8, 9, 10, 11, 12) == nil || holds(clone, 6, 7, 8, 9, 10, 11, 12, 5) == nil {
		return err
	}
	return holds(clone, 6, 7, 8, 0, 10, 11, 12, 5)
}

// Package results uses the forms of Atomically, and the waits for a time.
package results

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

var (
	queue deque.Deque[time.Time]
	taken tmds.Counter
)

func size() (int, error) {
	return tmds.Result(func(tx tmds.Tx) (int, error) { return queue.In(tx).Len(), nil })
}

func wrong(ctx context.Context) (idle bool, runs int) {
	tmds.Do(func(tx tmds.Tx) {
		if queue.In(tx).Len() > 0 {
			return
		}
		idle = true               // want `idle is assigned on some paths only`
		taken.Add(1)              // want `taken.Add runs outside the transaction: use In\(tx\).Add`
		tmds.Do(func(tmds.Tx) {}) // want `Do inside a transaction commits on its own`
		size()                    // want `tmds.Result, reached through size, commits on its own`
	})
	tmds.ResultContext[iter.Seq[time.Time]](ctx, func(tx tmds.Tx) (iter.Seq[time.Time], error) {
		runs++                         // want `runs accumulates`
		return queue.In(tx).All(), nil // want `queue.In\(tx\).All\(\) is returned out of its transaction: return what it reads instead`
	})
	tmds.Snapshot(func(tx tmds.Tx) error {
		taken.In(tx).Add(taken.In(tx).Load()) // want `Add writes in a Snapshot`
		tx.RetryUntil(time.Time{})            // want `RetryUntil panics in a body that runs once`
		return nil
	})
	return idle, runs
}

func movingDeadline(tx tmds.Tx) error {
	deadline := time.Now().Add(time.Second)
	if queue.In(tx).Len() == 0 {
		tx.RetryUntil(deadline) // want `each attempt moves this deadline, so it never comes: compute it before the transaction`
		return context.DeadlineExceeded
	}
	return nil
}

func fixedDeadline() ([]time.Time, error) {
	deadline := time.Now().Add(time.Second)
	return tmds.Result(func(tx tmds.Tx) ([]time.Time, error) {
		if queue.In(tx).Len() == 0 {
			tx.RetryUntil(deadline)
			return nil, context.DeadlineExceeded
		}
		return slices.Collect(queue.In(tx).All()), nil
	})
}

func delayed() (due time.Time) {
	tmds.Do(func(tx tmds.Tx) {
		due = queue.In(tx).TakeFront()
		tx.RetryUntil(due)
		taken.In(tx).Add(1)
	})
	return due
}

func polls(tx tmds.Tx, up func() bool) {
	if !up() {
		tx.RetryUntil(time.Now().Add(time.Second))
	}
}

func batch(n int) ([]time.Time, error) {
	return tmds.Result(func(tx tmds.Tx) (batch []time.Time, err error) {
		for range n {
			batch = append(batch, queue.In(tx).TakeFront())
		}
		return batch, nil
	})
}

func closes(tx tmds.Tx) {
	queue.Set(0, time.Time{}) // want `queue.Set runs outside the transaction: use In\(tx\).Set`
	if queue.Closed() {       // want `queue.Closed runs outside the transaction: use In\(tx\).Closed`
		queue.Clone() // want `queue.Clone runs outside the transaction: use In\(tx\).All`
	}
	if view := queue.In(tx); view.Len() == queue.Cap() {
		view.Close()
	}
}

func onlyReads() {
	tmds.Snapshot(func(tx tmds.Tx) error {
		if view := queue.In(tx); !view.Closed() && !view.IsZero() && view.Cap() > len(view.String()) {
			view.Close() // want `view.Close writes in a Snapshot`
		}
		return nil
	})
}

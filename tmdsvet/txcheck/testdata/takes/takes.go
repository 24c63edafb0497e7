package takes

import (
	"context"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

var queue btree.Map[int, string]

func next(ctx context.Context) { queue.TakeMax(ctx) }

func backlog() int { return queue.CountBetween(0, 9) }

func wrong(ctx context.Context) {
	tmds.Do(func(tx tmds.Tx) {
		queue.TakeMin(ctx)       // want `queue.TakeMin runs outside the transaction: use In\(tx\).TakeMin`
		queue.CountBetween(0, 9) // want `use In\(tx\).CountBetween`
		next(ctx)                // want `queue.TakeMax, reached through next, runs outside the transaction`
		if ctx.Err() == nil {
			queue.In(tx).TakeMin() // want `TakeMin sleeps on when the context ends`
		}
	})
	tmds.Snapshot(func(tx tmds.Tx) error {
		queue.In(tx).TakeMax() // want `TakeMax writes in a Snapshot`
		return nil
	})
}

func correct(ctx context.Context) {
	tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		backlog()
		queue.In(tx).TakeMin()
		return nil
	})
	tmds.Snapshot(func(tx tmds.Tx) error {
		queue.In(tx).CountBetween(0, 9)
		return nil
	})
}

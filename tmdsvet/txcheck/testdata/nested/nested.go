package nested

import (
	"context"

	"github.com/go-tmds/stm/tmds"
)

func noop(tmds.Tx) error { return nil }

func wrong(ctx context.Context) {
	tmds.Atomically(func(tx tmds.Tx) error {
		tmds.Atomically(noop)             // want `Atomically inside a transaction commits on its own: use tx.Nested`
		tmds.AtomicallyContext(ctx, noop) // want `AtomicallyContext inside a transaction`
		tmds.Irrevocably(noop)            // want `Irrevocably inside a transaction`
		defer tmds.Quiesce(ctx)           // want `Quiesce inside a transaction`
		return nil
	})
	tmds.Irrevocably(func(tx tmds.Tx) error {
		return tmds.Atomically(noop) // want `Atomically inside a transaction`
	})
	tmds.Snapshot(func(tx tmds.Tx) error {
		tmds.Quiesce(ctx)             // want `Quiesce inside a transaction`
		return tmds.Irrevocably(noop) // want `Irrevocably inside a transaction`
	})
}

func helper(tx tmds.Tx) error {
	return tmds.Atomically(noop) // want `Atomically inside a transaction`
}

func correct(ctx context.Context) {
	tmds.Atomically(func(tx tmds.Tx) error {
		tx.OnCommit(func() {
			tmds.Quiesce(ctx)
			tmds.Irrevocably(noop)
		})
		tx.OnAbort(func() { tmds.Atomically(noop) })
		tmds.Snapshot(noop)
		return tx.OrElse(noop, func(tx tmds.Tx) error { return tx.Nested(noop) })
	})
	tmds.Quiesce(ctx)
	tmds.Snapshot(func(tx tmds.Tx) error {
		return tmds.Atomically(noop) // the only way to write from here
	})
	tmds.Irrevocably(func(tx tmds.Tx) error {
		go tmds.Atomically(noop)
		go func() { tmds.Quiesce(ctx) }()
		return nil
	})
}

func Atomically(func(tmds.Tx) error) error { return nil }

func namesake(tx tmds.Tx) error { return Atomically(noop) }

package cancel

import (
	"context"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

var (
	ready tmds.Var[bool]
	jobs  deque.Deque[int]
)

func await(tx tmds.Tx) {
	if !ready.In(tx).Load() {
		tx.Retry() // want `Retry sleeps on when the context ends, since Do has none: use AtomicallyContext`
	}
}

func awaitUnlessDone(ctx context.Context, tx tmds.Tx) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	default:
	}
	if !ready.In(tx).Load() {
		tx.Retry() // want `Retry sleeps on when the context ends, since Atomically has none`
	}
	return nil
}

func wrong(ctx context.Context) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if ctx.Err() == nil && !ready.In(tx).Load() {
			tx.Retry() // want `Retry sleeps on when the context ends, since Atomically has none: use AtomicallyContext`
		}
		return ctx.Err()
	})
	tmds.Result(func(tx tmds.Tx) (int, error) {
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		return jobs.In(tx).TakeFront(), nil // want `TakeFront sleeps on when the context ends, since Result has none: use ResultContext`
	})
	tmds.Do(func(tx tmds.Tx) {
		if context.Cause(ctx) == nil {
			await(tx)
		}
	})
	tmds.Atomically(func(tx tmds.Tx) error { return awaitUnlessDone(ctx, tx) })
}

func retryUnlessDone(ctx context.Context, tx tmds.Tx) error {
	if ctx.Err() == nil && !ready.In(tx).Load() {
		tx.Retry()
	}
	return ctx.Err()
}

func correct(ctx context.Context, poll time.Time) {
	tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error { return retryUnlessDone(ctx, tx) })
	tmds.Atomically(func(tx tmds.Tx) error { return retryUnlessDone(context.Background(), tx) })
	tmds.Atomically(func(tx tmds.Tx) error {
		if ctx.Err() == nil && !ready.In(tx).Load() {
			tx.RetryUntil(poll)
		}
		return ctx.Err()
	})
	tmds.Atomically(func(tx tmds.Tx) error {
		if ctx.Err() == nil && jobs.In(tx).Len() > 0 {
			jobs.In(tx).TakeFront()
		}
		return ctx.Err()
	})
	tmds.Atomically(func(tx tmds.Tx) error {
		return tx.OrElse(func(tx tmds.Tx) error {
			if ctx.Err() == nil {
				tx.Retry()
			}
			return nil
		}, func(tmds.Tx) error { return nil })
	})
}

func wakesItself(ctx context.Context) error {
	defer context.AfterFunc(ctx, func() { ready.Store(true) })()
	return tmds.Atomically(func(tx tmds.Tx) error { return retryUnlessDone(ctx, tx) })
}

package deque

import (
	"context"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

func tryEdit[T any](view engine.View[T], guard engine.Witness, edit func(*T)) bool {
	return specstm.Edit(view, guard, nil, 0, edit)
}

func runContext(ctx context.Context, body func(engine.Tx)) error {
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		body(engine.Tx(tx))
		return nil
	})
}

func snapshot(body func(engine.Tx)) {
	_ = tmds.Snapshot(func(tx tmds.Tx) error { // no error can arise
		body(engine.Tx(tx))
		return nil
	})
}

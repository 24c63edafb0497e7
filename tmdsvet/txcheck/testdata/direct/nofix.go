package direct

// Inserting In(tx) in these would not compile, or would call something else.

import (
	"context"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func waiting(ctx context.Context, tx tmds.Tx) error {
	s, err := audit.TakeFront(ctx) // want `audit.TakeFront runs outside the transaction: use In\(tx\).TakeFront`
	if err != nil {
		return err
	}
	audit.TakeBack(ctx)          // want `use In\(tx\).TakeBack`
	audit.PutFront(ctx, s)       // want `use In\(tx\).PushFront`
	return audit.PutBack(ctx, s) // want `use In\(tx\).PushBack`
}

func unnamed(tmds.Tx) {
	total.Store(1) // want `use In\(tx\).Store`
}

func blank(_ tmds.Tx) {
	total.Store(1) // want `use In\(tx\).Store`
}

func shadowed(tx tmds.Tx, ids []int) {
	for _, tx := range ids {
		total.Store(tx) // want `total.Store runs outside`
	}
}

type both struct {
	hashmap.Map[string, int]
	deque.Deque[int]
}

func ambiguous(tx tmds.Tx, b *both) {
	b.PushBack(1) // want `b.PushBack runs outside`
}

// A tally's view has its method on the pointer, which a call's result lacks.
type tally struct{}
type txTally struct{}

func (*tally) In(tmds.Tx) txTally { return txTally{} }
func (*tally) Add()               {}
func (*txTally) Add()             {}

func unaddressable(tx tmds.Tx, t *tally) {
	t.Add() // want `t.Add runs outside`
}

func bulk(tx tmds.Tx, from *hashmap.Map[string, int]) {
	balances.Insert(from.In(tx).All()) // want `balances.Insert runs outside the transaction: use In\(tx\).Store`
}

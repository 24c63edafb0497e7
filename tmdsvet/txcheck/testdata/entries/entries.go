package entries

import (
	"log"
	"slices"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type (
	slot = tmds.Slot[int]
	list = tmds.Slot[[]int]
)

var (
	checking hashmap.Map[string, int]
	savings  btree.Map[string, int]
	lists    hashmap.Map[string, []int]
	total    tmds.Var[int]
)

func swap(a, b slot) (slot, slot, error) { return b, a, nil }

func exchange(name string) error {
	return tmds.Compute2(checking.Entry(name), savings.Entry(name), swap)
}

func inABody(tx tmds.Tx, e tmds.Entry[string, int]) {
	tmds.Compute2(checking.Entry("ann"), total.Entry(), swap) // want `Compute2 runs outside the transaction: use the views that In\(tx\) returns`
	tmds.Load2(e, e)                                          // want `Load2 runs outside the transaction`
	tmds.Load3(e, e, e)                                       // want `Load3 runs outside the transaction`
	tmds.Load4(e, e, e, e)                                    // want `Load4 runs outside the transaction`
	exchange("ann")                                           // want `tmds.Compute2, reached through exchange, runs outside the transaction`
}

func entryOf(name string) tmds.Entry[string, int] { return savings.Entry(name) }

func correctInABody(tx tmds.Tx) {
	a, b := checking.Entry("ann"), entryOf("ann")
	tx.OnCommit(func() { tmds.Compute2(a, b, swap) })

	own := hashmap.New[string, int]()
	tmds.Compute2(own.Entry("a"), own.Entry("b"), swap)
	tmds.Load2(own.Entry("a"), own.Entry("b"))
}

func inASnapshot() error {
	return tmds.Snapshot(func(tmds.Tx) error {
		tmds.Load2(total.Entry(), lists.Entry("ann")) // want `Load2 runs outside the transaction`
		return tmds.Compute2(checking.Entry("ann"), savings.Entry("ann"), swap)
	})
}

func effects(e, f, g, h tmds.Entry[string, int]) (calls int, moved bool) {
	tmds.Compute2(e, f, func(a, b slot) (slot, slot, error) {
		log.Print(a.Value()) // want `log.Print is repeated if the callback re-runs: move it out of the callback`
		total.Store(1)       // want `total.Store is repeated if the callback re-runs`
		if a.Value() > 0 {
			moved = true // want `moved is assigned on some paths only`
		}
		return a, b, nil
	})
	tmds.Compute3(e, f, g, func(a, b, c slot) (slot, slot, slot, error) {
		calls++ // want `calls accumulates again each time the callback re-runs`
		return a, b, c, nil
	})
	tmds.Compute4(e, f, g, h, func(a, b, c, d slot) (slot, slot, slot, slot, error) {
		return a, b, c, d, exchange("ann") // want `tmds.Compute2, reached through exchange, is repeated if the callback re-runs`
	})
	return calls, moved
}

func noEffects(e, f tmds.Entry[string, int]) (left int) {
	tmds.Compute2(e, f, func(a, b slot) (slot, slot, error) {
		left = a.Value() - 1
		return a.With(left), b.Deleted(), nil
	})
	return left
}

func storedValues() {
	tmds.Compute2(lists.Entry("a"), lists.Entry("b"), func(a, b list) (list, list, error) {
		a.Value()[0] = 1 // want `changes a value that a container shares`
		old, _ := b.Load()
		return a, b.With(append(old, 1)), nil // want `append may write into the array of old`
	})
	tmds.Compute2(lists.Entry("a"), lists.Entry("b"), func(a, b list) (list, list, error) {
		a = a.With(slices.Clone(a.Value()))
		a.Value()[0] = 1
		return a, b.With(append(slices.Clip(b.Value()), 1)), nil
	})
}

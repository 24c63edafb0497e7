package yields

import (
	"iter"
	"slices"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type view = hashmap.TxMap[string, int]

var m hashmap.Map[string, int]

func transactions(yield func(tmds.Tx) bool) {
	tmds.Do(func(tx tmds.Tx) {
		yield(tx) // want `tx is yielded out of its transaction: yield what it reads instead`
	})
}

func views() iter.Seq2[int, view] {
	return func(next func(int, view) bool) {
		tmds.Snapshot(func(tx tmds.Tx) error {
			next(0, m.In(tx)) // want `m.In\(tx\) is yielded out of its transaction`
			return nil
		})
	}
}

func keysAgain(yield func(string) bool) {
	tmds.Do(func(tx tmds.Tx) {
		for k := range m.In(tx).Keys() {
			if !yield(k) { // want `yield is repeated if the transaction re-runs: use Snapshot, or collect the values and yield them afterwards`
				return
			}
		}
	})
}

func keysOnce(yield func(string) bool) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		for k := range m.In(tx).Keys() {
			if !yield(k) {
				break
			}
		}
		return nil
	})
}

func afterwards(yield func([]string) bool) {
	tmds.Do(func(tx tmds.Tx) {
		keys := slices.Collect(m.In(tx).Keys())
		tx.OnCommit(func() { yield(keys) })
	})
}

// The caller's transaction outlives the loop.
func viewsIn(tx tmds.Tx) iter.Seq[view] {
	return func(yield func(view) bool) { yield(m.In(tx)) }
}

func wrapper(fn func(tmds.Tx) bool) {
	tmds.Do(func(tx tmds.Tx) { fn(tx) })
}

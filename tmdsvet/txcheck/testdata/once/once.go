package once

import (
	"iter"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var (
	m, copied hashmap.Map[int, int]
	queue     deque.Deque[int]
)

func put(m tmds.Map[int, int]) { m.Store(1, 1) }

func first(seq iter.Seq[int]) (int, bool) {
	next, stop := iter.Pull(seq)
	defer stop()
	return next()
}

func wrong(seq iter.Seq[int]) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		put(m.In(tx)) // want `m.Store, reached through put, writes in a Snapshot, which panics: use Atomically, or write after the Snapshot`
		if m.In(tx).Len() == 0 {
			tx.Retry() // want `Retry panics in a body that runs once: wait in Atomically first, or return an error`
		}
		return tx.Nested(func(tx tmds.Tx) error {
			queue.In(tx).PopFront() // want `PopFront writes in a Snapshot`
			return nil
		})
	})
	tmds.Irrevocably(func(tx tmds.Tx) error {
		first(seq) // want `iter.Pull, reached through first, runs its iterator on another goroutine`
		return nil
	})
}

func correct(seq iter.Seq[int]) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		first(seq)
		put(&copied)
		for k, v := range m.In(tx).All() {
			tmds.Atomically(func(inner tmds.Tx) error {
				copied.In(inner).Store(k, v)
				return nil
			})
		}
		return tx.OrElse(func(tx tmds.Tx) error {
			tx.Retry()
			return nil
		}, func(tmds.Tx) error { return nil })
	})
	tmds.Irrevocably(func(tx tmds.Tx) error {
		put(m.In(tx))
		tx.OnCommit(func() { first(seq) })
		return nil
	})
}

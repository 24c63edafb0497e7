package escape

import (
	"iter"
	"maps"
	"slices"

	"github.com/go-tmds/stm/tmds"
)

func passesOnWhatItRead(tx tmds.Tx, out chan<- int) {
	v := m.In(tx)
	n := v.Len()
	go use(v.Len())
	go func(n int) { use(n) }(v.Len())
	go func() { use(n) }()
	tx.OnCommit(func() { use(n) })
	out <- v.Len()

	w := worker{tx: tx, id: 1}
	go use(w.id)
}

func startsItsOwn(tx tmds.Tx) {
	body := func(tx tmds.Tx) error {
		v := m.In(tx)
		v.Clear()
		return nil
	}
	go tmds.Atomically(body)
	go func() { tmds.Atomically(body) }()
	tx.OnCommit(func() {
		tmds.Atomically(func(tx tmds.Tx) error {
			use(worker{tx: tx})
			return nil
		})
	})
}

func keepsWhatItRead(source *tmds.Var[iter.Seq[int]]) {
	var (
		n      int
		keys   []string
		copied map[string]int
		stored iter.Seq[int]
		lazy   iter.Seq[string]
	)
	tmds.Snapshot(func(tx tmds.Tx) error {
		v := m.In(tx)
		n, _ = v.Load("k")
		n = v.Len()
		keys = slices.Collect(v.Keys())
		keys = slices.AppendSeq(keys, v.Keys())
		copied = maps.Collect(v.All())
		stored = source.In(tx).Load()
		lazy = slices.Values(keys)
		global.tx = tmds.Tx{}
		return nil
	})
	use(n, copied, stored, lazy)
}

func staysInside() error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		var w worker
		w.tx = tx
		_ = tx
		var v view
		tx.Nested(func(inner tmds.Tx) error {
			v = m.In(tx)
			tx.OnAbort(func() {})
			return nil
		})
		v.Clear()
		ch := make(chan view, 1)
		ch <- v
		return nil
	})
}

// The caller decides how long w lives.
func (w *worker) bind(tx tmds.Tx) { w.tx, w.view = tx, m.In(tx) }

func (w *worker) nested() {
	var v view
	w.tx.Nested(func(tmds.Tx) error {
		v = m.In(w.tx)
		return nil
	})
	v.Clear()
}

func returns(tx tmds.Tx) (*worker, iter.Seq[string]) { return &worker{tx: tx}, m.In(tx).Keys() }

func takesItBack(w *worker) {
	tmds.Atomically(func(tx tmds.Tx) error {
		defer func() { w.tx = tmds.Tx{} }()
		w.tx = tx
		w.nested()
		return nil
	})
	tmds.Atomically(func(tx tmds.Tx) error {
		w.view = m.In(tx)
		use(w)
		*w = worker{}
		return nil
	})
}

func (w *worker) atomically(fn func() error) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		w.tx = tx
		return fn()
	})
}

func outerTransactionStillRuns(outer tmds.Tx) error {
	v := m.In(outer)
	return tmds.Snapshot(func(tx tmds.Tx) error {
		tx.OnCommit(func() { v.Clear() })
		tx.OnCommit(v.Clear)
		return nil
	})
}

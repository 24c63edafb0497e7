package escape

import (
	"context"
	"iter"
	"sync"
	"time"

	"example.com/data/store"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type view = hashmap.TxMap[string, int]

type worker struct {
	tx   tmds.Tx
	view view
	id   int
}

var (
	m      hashmap.Map[string, int]
	set    store.Set[int]
	global worker
)

func use(...any) {}

func goroutines(ctx context.Context, tx tmds.Tx, wg *sync.WaitGroup) {
	v := m.In(tx)
	go use(tx)               // want `tx is used by another goroutine`
	go use(m.In(tx))         // want `m.In\(tx\) is used by another goroutine`
	go use(&worker{view: v}) // want `v is used by another goroutine`
	go v.Clear()             // want `v.Clear is used by another goroutine`
	go func() {
		v.Store("k", 1) // want `v is used by another goroutine`
	}()
	work := func() { set.In(tx).Add(1) } // want `tx is used by another goroutine`
	go work()
	wg.Go(func() { v.Clear() })                  // want `v is used by another goroutine`
	time.AfterFunc(time.Second, tx.Retry)        // want `tx.Retry is used by another goroutine`
	context.AfterFunc(ctx, func() { v.Clear() }) // want `v is used by another goroutine`
}

func afterCommit(tx tmds.Tx) {
	v := m.In(tx)
	tx.OnCommit(func() { use(v.Len()) })        // want `v is used in OnCommit, after its transaction has ended`
	tx.OnCommit(func() { use(m.In(tx).Len()) }) // want `tx is used in OnCommit`
	tx.OnCommit(v.Clear)                        // want `v.Clear is used in OnCommit`
}

func stores(w *worker, out chan<- view) {
	var (
		saved tmds.Tx
		boxed any
		views []view
		keys  iter.Seq[string]
		later func() int
	)
	tmds.Snapshot(func(tx tmds.Tx) error {
		v := m.In(tx)
		saved = tx                            // want `saved keeps tx after its transaction has ended`
		boxed = set.In(tx)                    // want `boxed keeps set.In\(tx\)`
		views = append(views, v)              // want `views keeps v`
		keys = v.Keys()                       // want `keys keeps v.Keys\(\)`
		later = func() int { return v.Len() } // want `later keeps v`
		w.view = v                            // want `w.view keeps v`
		out <- v                              // want `v is sent out of its transaction`
		return tx.Nested(func(inner tmds.Tx) error {
			*w = worker{tx: inner} // want `\*w keeps inner`
			return nil
		})
	})
	use(saved, boxed, views, keys, later)
}

func storesInAGlobal(tx tmds.Tx) {
	global.tx = tx // want `global.tx keeps tx`
}

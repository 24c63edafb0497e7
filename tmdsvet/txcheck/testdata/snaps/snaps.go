package snaps

import (
	"context"
	"encoding/json"
	"log"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var m, backup hashmap.Map[string, int]

func look(tx tmds.Tx) error { return nil }

func read(tx tmds.Tx) { m.In(tx).Len() }

func wrongBodies(s *tmds.Snap) {
	s.View(func(tx tmds.Tx) error {
		m.In(tx).Clear() // want `Clear writes in a Snapshot`
		log.Print(&m)    // want `log.Print reads m outside the transaction`
		return nil
	})
	tmds.SnapshotResult(func(tx tmds.Tx) ([]byte, error) {
		m.In(tx).Clear()        // want `Clear writes in a Snapshot`
		return json.Marshal(&m) // want `json.Marshal reads m outside the transaction`
	})
	tmds.SnapshotResult(func(tx tmds.Tx) (hashmap.TxMap[string, int], error) {
		return m.In(tx), nil // want `m.In\(tx\) is returned out of its transaction`
	})
	_, stop := tmds.Watch(func(tx tmds.Tx) {
		m.In(tx).Clear() // want `Clear writes in a Snapshot`
		m.Len()          // want `m.Len runs outside the transaction`
		tx.Retry()       // want `Retry panics in a body that runs once`
	})
	stop()
}

func bodiesRunOnce(s *tmds.Snap) (n int) {
	s.View(func(tx tmds.Tx) error {
		n += m.In(tx).Len()
		backup.Store("n", n)
		return nil
	})
	tmds.SnapshotResult(func(tx tmds.Tx) (int, error) {
		log.Print(m.In(tx))
		return 0, nil
	})
	_, stop := tmds.Watch(func(tx tmds.Tx) { n += m.In(tx).Len() })
	stop()
	return n
}

func insideATransaction() error {
	return tmds.Atomically(func(tmds.Tx) error {
		s := tmds.OpenSnapshot()
		defer s.Close()
		return s.View(look)
	})
}

func neverClosed() {
	tmds.OpenSnapshot()            // want `this Snap is never closed, so it keeps old data until it is collected: defer its Close, or use Snapshot`
	_ = tmds.OpenSnapshot()        // want `never closed`
	tmds.OpenSnapshot().View(look) // want `never closed`
	s := tmds.OpenSnapshot()       // want `never closed`
	go s.View(look)
}

type saver struct{ snap *tmds.Snap }

func closedOrHandedOn(sv *saver, out chan<- *tmds.Snap) *tmds.Snap {
	s := tmds.OpenSnapshot()
	go func() {
		defer s.Close()
		s.View(look)
	}()
	sv.snap = tmds.OpenSnapshot()
	sent := tmds.OpenSnapshot()
	out <- sent
	return tmds.OpenSnapshot()
}

func discardsStop(ctx context.Context) {
	tmds.Watch(read)               // want `the stop function of Watch is discarded, so the watch stays until it fires: call stop when giving up the wait`
	changed, _ := tmds.Watch(read) // want `the stop function of Watch is discarded`
	select {
	case <-changed:
	case <-ctx.Done():
	}
}

func keepsStop(ctx context.Context) (<-chan struct{}, func()) {
	changed, stop := tmds.Watch(read)
	select {
	case <-changed:
	case <-ctx.Done():
		stop()
	}
	fires, _ := tmds.Watch(read)
	<-fires
	return tmds.Watch(read)
}

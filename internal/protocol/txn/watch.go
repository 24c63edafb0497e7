package txn

import (
	"slices"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/cell"
)

// A watch is a snapshot that keeps a read set, and then subscribes to that as Retry does.
//
// It misses no change. A cell that changed before the body read it was read from a pre-image, and
// then the watch fires at once. A cell that changes later no longer has the version of its witness.
// Either subscribing finds that, or the writer finds the subscription.
//
// A commit that only retires a cell saves no pre-image, so the body may read that cell in place, at
// its new version. But the commit also changes a link on the way there. A search validates each link
// after it has opened the next cell, as it must in any transaction, and so meets that link's pre-image.
type watch struct {
	sleeper cell.Sleeper
	changed chan struct{}
	large   bool // it has more than smallWatch reads

	// state has the bits below. Whoever sets the second of them unsubscribes, so a writer that
	// fires the watch does not wait for it to finish subscribing.
	state atomic.Uint32
}

const (
	subscribed = 1 << iota
	over       // fired or stopped
)

// smallWatch is the most reads that a writer unsubscribes for a watch that it fires. The writer may
// have cells locked, so it leaves a larger watch to a goroutine that does only that, and ends.
const smallWatch = 64

// Watch runs read once, on a snapshot. It closes changed when anything that read saw has changed.
func Watch(read func(Tx)) (changed <-chan struct{}, stop func()) {
	w := &watch{changed: make(chan struct{})}
	w.sleeper.Wake = w.fire

	var reads readList
	var stale bool
	must(newDesc(watching, false).transact(nil, func(tx Tx) error {
		d := tx.d
		read(tx)
		stale = d.kind != watching // see openShared
		if stale {
			return nil
		}
		if len(d.reads) == 0 {
			panic("tmds: a Watch that read nothing would never fire; read what it waits for through In(tx)")
		}
		reads = slices.Clone(d.reads)
		return nil
	}))

	w.large = len(reads) > smallWatch
	if stale || !w.sleeper.Subscribe(reads) {
		w.sleeper.Interrupt()
	}
	if w.state.Or(subscribed)&over != 0 {
		w.sleeper.Unsubscribe()
	}
	return w.changed, w.stop
}

func (w *watch) fire() {
	before := w.state.Or(over)
	if before&over == 0 {
		close(w.changed)
	}
	if before == subscribed {
		if w.large {
			go w.sleeper.Unsubscribe()
		} else {
			w.sleeper.Unsubscribe()
		}
	}
}

func (w *watch) stop() {
	if w.state.Or(over) == subscribed {
		w.sleeper.Unsubscribe()
	}
}

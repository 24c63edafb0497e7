package txn

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// A kind is a way of running a body.
type kind uint8

const (
	optimistic  kind = iota // it may lose, and run again
	irrevocable             // it holds the token
	building                // nobody else can reach its cells

	// These read a snapshot, and may not write.
	reading
	watching // it keeps a read set all the same
)

// A fate is what has been decided about an attempt.
type fate uint8

const (
	undecided  fate = iota
	conflicted      // to be undone and run again
	retried         // to be undone, and run again once something it read has changed
	failed          // its innermost part, or else its body, is to end with an error
	discarded       // to be undone and run again at once, unless the context has ended
)

// A desc is the descriptor of a general transaction. Descriptors are pooled.
type desc struct {
	id uint64 // rises at each start and end of an attempt

	kind      kind
	internal  bool
	fate      fate
	committed bool
	returned  bool // the transaction has ended, and not by a panic or Goexit

	ctx     context.Context
	failure error           // goes with the fate failed
	loss    contention.Loss // goes with the fate conflicted

	readSet
	writes  writeSet
	nest    nesting
	pace    pace
	waiting waiting
	queuing queuing
	manager contention.Manager

	activity *activity
	snapshot *snapshot.Snapshot // that a reading or watching attempt reads
	snap     *lasting           // that lends the snapshot; nil if it is the attempt's own
	token    *contention.Token  // of an irrevocable attempt
	suspect  *suspect           // of a sampled conflict
}

var (
	descs     sync.Pool
	descsMade atomic.Int32
)

// newDesc returns a descriptor, on which the caller defers finish.
func newDesc(k kind, internal bool) *desc {
	d, ok := descs.Get().(*desc)
	if !ok {
		d = makeDesc()
	}
	d.kind, d.internal, d.returned = k, internal, false
	return d
}

func makeDesc() *desc {
	d := &desc{activity: newActivity()}
	d.stripe = int(descsMade.Add(1))
	d.reads = make(readList, 0, firstReads)
	d.writes.init()
	d.writes.lastLayout = short.StripeLayout // any will do
	runtime.AddCleanup(d, (*activity).retire, d.activity)
	return d
}

// keptEntries bounds the slices that an idle descriptor holds on to.
const keptEntries = 1 << 16

// emptied returns s with no elements, keeping nothing alive, not even a large array.
func emptied[T any](s []T) []T {
	if cap(s) > keptEntries {
		return nil
	}
	clear(s)
	return s[:0]
}

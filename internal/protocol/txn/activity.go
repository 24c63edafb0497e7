package txn

import (
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// An activity is what other goroutines know of a descriptor or a Snap: whether it is running an
// attempt, for Quiesce, and how often it has committed, for ReadStats. It fills a cache line.
type activity struct {
	word atomic.Uint64 // commits, above a count of attempts that wraps, above running

	// ended is set by those who sleep in Quiesce. They set it and then load word, and end stores
	// word and then loads it, so one of the two sees the other.
	ended atomic.Pointer[park.Event]

	next    atomic.Pointer[activity]
	retired bool // its owner is gone; guarded by activities
	_       [32]byte
}

const (
	running     = 1
	commitShift = 8
	attemptMask = 1<<commitShift - 1
)

func (a *activity) begin() { a.word.Store(a.word.Load() | running) }

// end follows an attempt, whether or not begin was called for it.
func (a *activity) end(committed bool) {
	w := a.word.Load()
	if w&running == 0 {
		return
	}
	w = w&^attemptMask | (w+1)&attemptMask
	if committed {
		w += 1 << commitShift
	}
	a.word.Store(w)
	if a.ended.Load() != nil {
		a.ended.Swap(nil).Fire()
	}
}

// activities lists them all, which the descriptors' pool cannot do. Adding one and walking the
// list take no lock, so that no transaction ever waits here.
var activities struct {
	first atomic.Pointer[activity]
	count atomic.Int64

	sync.Mutex        // for taking some out
	retired    int64  // how many are due for that
	commits    uint64 // of those taken out
}

func newActivity() *activity {
	a := new(activity)
	for {
		first := activities.first.Load()
		a.next.Store(first)
		if activities.first.CompareAndSwap(first, a) {
			break
		}
	}
	activities.count.Add(1)
	return a
}

// retire follows the last use of a. It sweeps the list once half of that is due.
func (a *activity) retire() {
	activities.Lock()
	defer activities.Unlock()
	a.retired = true
	activities.retired++
	if 2*activities.retired <= activities.count.Load() {
		return
	}
	kept := activities.first.Load() // which stays, since newActivity may be reading it
	for a := kept.next.Load(); a != nil; a = a.next.Load() {
		if !a.retired {
			kept = a
			continue
		}
		activities.commits += a.word.Load() >> commitShift
		kept.next.Store(a.next.Load())
		activities.retired--
		activities.count.Add(-1)
	}
}

// Commits returns the number of transactions that have committed, internal ones apart.
func Commits() uint64 {
	activities.Lock()
	defer activities.Unlock()
	n := activities.commits
	for a := activities.first.Load(); a != nil; a = a.next.Load() {
		n += a.word.Load() >> commitShift
	}
	return n
}

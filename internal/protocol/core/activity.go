package core

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// An activity is what other goroutines know of a descriptor: whether it is running an
// attempt, for Quiesce, and how often it has committed, for ReadStats. It fills a cache line.
type activity struct {
	word      atomic.Uint64 // commits, above a count of attempts that wraps, above running
	next      atomic.Pointer[activity]
	collected bool // the descriptor is gone; guarded by activities
	_         [40]byte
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
	if w = w&^attemptMask | (w+1)&attemptMask; committed {
		w += 1 << commitShift
	}
	storeRelease(&a.word, w)
}

// activities lists them all, which the descriptors' pool cannot do. Adding one and walking
// the list take no lock, so that no transaction ever waits here.
var activities struct {
	first atomic.Pointer[activity]
	count atomic.Int64

	sync.Mutex        // for taking some out
	collected  int64  // how many are due for that
	commits    uint64 // of those taken out
}

func register(d *desc) *activity {
	a := new(activity)
	for {
		first := activities.first.Load()
		if a.next.Store(first); activities.first.CompareAndSwap(first, a) {
			break
		}
	}
	activities.count.Add(1)
	runtime.AddCleanup(d, (*activity).retire, a)
	return a
}

// retire follows the collection of a's descriptor. It sweeps once half the list is due.
func (a *activity) retire() {
	activities.Lock()
	defer activities.Unlock()
	a.collected = true
	if activities.collected++; 2*activities.collected <= activities.count.Load() {
		return
	}
	kept := activities.first.Load() // which stays, since register may be reading it
	for a := kept.next.Load(); a != nil; a = a.next.Load() {
		if !a.collected {
			kept = a
			continue
		}
		activities.commits += a.word.Load() >> commitShift
		kept.next.Store(a.next.Load())
		activities.collected--
		activities.count.Add(-1)
	}
}

// commits returns the number of transactions that have committed, stand-ins apart.
func commits() uint64 {
	activities.Lock()
	defer activities.Unlock()
	n := activities.commits
	for a := activities.first.Load(); a != nil; a = a.next.Load() {
		n += a.word.Load() >> commitShift
	}
	return n
}

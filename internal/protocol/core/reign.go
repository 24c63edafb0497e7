package core

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A reign is the time of one Irrevocably. While the mode names it, every other goroutine's
// commit waits. It is the only thing that holds back operations on unrelated data.
//
// Reigns take turns, and between two of them come all whom the first made wait or lose.
type reign struct {
	park.Turn
	number    uint64 // not 0
	goroutine uint64
	before    atomic.Pointer[reign] // in the line, until this one begins

	mu      sync.Mutex
	closed  bool      // nobody gets a pass any more
	passes  []*pass   // of commits that were held back
	tickets []*ticket // of operations that may have to run again

	// The rest belongs to the owner's goroutine.
	d       *desc
	read    map[*Cell]bool // an index of d's witnesses, made on demand
	indexed int
}

// A pass keeps the next reign waiting for a commit.
type pass struct {
	from *reign
	used park.Event // the commit has had its go
}

// lastReign is the end of the line.
var lastReign atomic.Pointer[reign]

const (
	// owedWrongs is how many reigns must be in an operation's way before the next waits for it
	// to end. Were every reign to wait, a line of them would move at the pace of the slowest body.
	owedWrongs = 8

	// owedLeases is how long it waits: time to end the attempt that is doomed, and to make another.
	owedLeases = 3
)

func beginReign(d *desc) *reign {
	r := &reign{number: ages.Add(1), goroutine: park.Goroutine(), d: d}
	if current := currentMode.Load().reigning(); current != nil && current.goroutine == r.goroutine {
		panic("tmds: Irrevocably inside a transaction would wait for itself; " +
			"call it outside, or use the enclosing Tx")
	}
	if ahead := r.lineUp(); ahead == nil {
		r.Follow(nil, nil)
	} else {
		r.Follow(nil, &ahead.Turn)
		ahead.repay()
		r.before.Store(nil)
	}
	changeMode(func(m *mode) { m.reign = r })
	stats.irrevocables.Add(1)
	return r
}

// lineUp puts r last in line, and returns the reign ahead of it, if any.
func (r *reign) lineUp() *reign {
	r.Init(0)
	for {
		ahead := lastReign.Load()
		if ahead != nil {
			r.Behind(&ahead.Turn)
			r.before.Store(ahead)
		}
		if lastReign.CompareAndSwap(ahead, r) {
			return ahead
		}
	}
}

// awaitsReign reports whether a goroutine stands in the line.
func awaitsReign(goroutine uint64) bool {
	for r := lastReign.Load(); r != nil; r = r.before.Load() {
		if r.goroutine == goroutine && !r.Over() {
			return true
		}
	}
	return false
}

func (r *reign) end() {
	changeMode(func(m *mode) { m.reign = nil })
	r.mu.Lock()
	r.closed, r.d, r.read = true, nil, nil
	r.mu.Unlock()
	r.End()
}

// holdBack returns the pass of a commit that is about to wait for r, or nil if r has ended.
func (r *reign) holdBack(t *ticket) *pass {
	p := &pass{from: r}
	p.used.Init()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil
	}
	r.passes = append(r.passes, p)
	t.outwaited.Store(false) // its body has ended
	r.wrong(t)
	return p
}

// owe notes that r, or a commit with an unused pass from it, has made the holder of t lose.
func (r *reign) owe(t *ticket) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.wrong(t)
}

// wrong notes that r has been in the way of t's holder.
func (r *reign) wrong(t *ticket) {
	if t.wrongedBy.Swap(r.number) != r.number && t.wrongs.Add(1) >= owedWrongs {
		t.pinForGood()
		r.tickets = append(r.tickets, t)
	}
}

// repay waits for those whom r, which has ended, was in the way of. A commit runs no user
// code, and with a pass waits for no claim, so that needs no lease.
func (r *reign) repay() {
	for _, p := range r.passes {
		p.used.Wait(nil, 0)
	}
	began := time.Now()
	for _, t := range r.tickets {
		if t.over.Happened() || t.outwaited.Load() || t.callsIrrevocably() {
			continue
		}
		lease := time.Duration(t.lease.Load())
		if left := owedLeases*lease - time.Since(began); (left <= 0 || !t.over.Wait(nil, left)) && !t.callsIrrevocably() {
			t.extendLease(2 * lease)
			t.outwaited.Store(true) // the body may be blocked until some later reign has ended
		}
	}
}

// callsIrrevocably reports whether t's operation stands in the line, or ever has been found to.
// A reign that waited for such a one would wait for itself, and each time for twice as long.
func (t *ticket) callsIrrevocably() bool {
	if awaitsReign(t.goroutine.Load()) {
		t.reigns.Store(true)
	}
	return t.reigns.Load()
}

// checkOwnWrites panics if r's goroutine, writing ws outside its irrevocable transaction,
// would invalidate that.
func (r *reign) checkOwnWrites(ws []write) {
	if r.read == nil {
		r.read = make(map[*Cell]bool)
	}
	for ; r.indexed < len(r.d.reads); r.indexed++ {
		r.read[r.d.reads[r.indexed].cell] = true
	}
	for i := range ws {
		if r.read[ws[i].cell] {
			panic("tmds: a direct write inside Irrevocably would change what that transaction has read; " +
				"add the missing In(tx)")
		}
	}
}

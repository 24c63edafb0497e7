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
	goroutine uint64
	before    atomic.Pointer[reign] // in the line, until this one begins

	mu      sync.Mutex
	closed  bool      // nobody joins passes or tickets any more
	passes  []*pass   // of commits that were held back
	tickets []*ticket // of operations that may have to run again

	// The rest belongs to the owner's goroutine.
	d       *desc
	read    map[*Cell]bool // an index of d's witnesses, made on demand
	indexed int
}

// A pass keeps the next reign waiting for a commit.
type pass struct {
	used  park.Event // the commit has had its go
	tried park.Event // it has, or it waits for a claim
}

// lastReign is the end of the line.
var lastReign atomic.Pointer[reign]

// owedLeases is how long an operation keeps the next reign waiting: time to end the attempt
// that is doomed, and to make another.
const owedLeases = 3

func beginReign(d *desc) *reign {
	r := &reign{goroutine: park.Goroutine(), d: d}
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

// holdBack returns the pass of a commit that is about to wait for r.
func (r *reign) holdBack(t *ticket) *pass {
	p := new(pass)
	p.used.Init()
	p.tried.Init()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.passes, r.tickets = append(r.passes, p), append(r.tickets, t)
	}
	return p
}

// owe notes that r, which has not ended, has made the holder of t lose.
func (r *reign) owe(t *ticket) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := len(r.tickets); n == 0 || r.tickets[n-1] != t {
		r.tickets = append(r.tickets, t)
	}
}

// repay waits for those whom r, which has ended, was in the way of. A commit runs no user
// code, and waits for a claim no longer than its lease, so its pass needs none.
func (r *reign) repay() {
	for _, p := range r.passes {
		pass := &p.used
		if pass.Abroad() { // a claim's lease runs on that bubble's clock, which a wait for the caller would stop
			pass = &p.tried
		}
		pass.Wait(nil, 0)
	}
	began, waited := time.Now(), make(map[*ticket]bool)
	for _, t := range r.tickets {
		if t.over.Happened() || waited[t] {
			continue
		}
		waited[t] = true
		lease := time.Duration(t.lease.Load())
		if left := owedLeases*lease - time.Since(began); left <= 0 || !t.over.Wait(nil, left) {
			t.extendLease(2 * lease)
		}
	}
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

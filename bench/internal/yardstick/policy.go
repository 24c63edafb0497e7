package yardstick

import (
	"sync"
	"unsafe"
)

// Policies lists [LSA] under each of the software policies that Armejach and
// others compare for hardware transactions. A policy decides only when a failed
// transaction runs again. LSA suits them because, like that hardware, it finds a
// conflict as it happens, and so can name the address and the rival.
//
// The paper also falls back on running a transaction alone. These never do, so
// each is measured by itself.
var Policies = []Algorithm{Backoff, OnAddress, OnKiller, Hourglass}

// Backoff waits for a random time whose bound doubles with each failure.
var Backoff = onCounter("backoff", func() func(orecTx) Tx {
	return func(t orecTx) Tx { return backoffTx{newLSATx(t)} }
})

type backoffTx struct{ *lsaTx }

func (t backoffTx) rollback(failures int) {
	const maxDoublings = 8 // which makes the longest wait some tens of microseconds
	t.retract()
	giveWay(failures)
	dawdle(1 << min(failures-1, maxDoublings))
}

// A permitTx may hold one permit, a spin lock that it returns when it commits.
// Holding no more than one, it cannot deadlock.
type permitTx struct {
	*lsaTx
	permit *lonelyWord
	_      pad
}

func (t *permitTx) tryTake(p *lonelyWord) bool {
	if p.Load() != 0 || !p.CompareAndSwap(0, 1) {
		return false
	}
	t.permit = p
	return true
}

func (t *permitTx) drop() {
	if t.permit != nil {
		storeRelease(&t.permit.Uint64, 0)
		t.permit = nil
	}
}

func (t *permitTx) commit() bool {
	ok := t.lsaTx.commit()
	if ok {
		t.drop()
	}
	return ok
}

// OnAddress serializes on the conflicting address: a transaction runs again under
// a permit chosen by the word that it lost, so the losers of one word take turns.
var OnAddress = onCounter("address", func() func(orecTx) Tx {
	permits := new(addressPermits)
	return func(t orecTx) Tx { return &addressTx{permits, permitTx{lsaTx: newLSATx(t)}} }
})

// addressPermits has many more permits than there are cores to hold them.
type addressPermits [256]lonelyWord

func (p *addressPermits) of(o *orec) *lonelyWord {
	return &p[uintptr(unsafe.Pointer(o))/unsafe.Sizeof(*o)%uintptr(len(p))] // the address is only hashed
}

type addressTx struct {
	permits *addressPermits
	permitTx
}

func (t *addressTx) rollback(failures int) {
	t.retract()
	t.drop()
	giveWay(failures)
	for wait := spinner(0); !t.tryTake(t.permits.of(t.culprit.orec)); {
		wait.spin()
	}
}

// Hourglass gives a transaction that keeps failing the only permit. Until it
// commits, no other attempt may begin, though those under way may finish.
var Hourglass = onCounter("hourglass", func() func(orecTx) Tx {
	neck := new(lonelyWord)
	return func(t orecTx) Tx { return &hourglassTx{neck, permitTx{lsaTx: newLSATx(t)}} }
})

// toxicAfter is how many failures in a row entitle a transaction to the hourglass.
const toxicAfter = 4

type hourglassTx struct {
	neck *lonelyWord
	permitTx
}

func (t *hourglassTx) begin(readOnly bool) {
	for wait := spinner(0); t.permit == nil && t.neck.Load() != 0; {
		wait.spin()
	}
	t.lsaTx.begin(readOnly)
}

func (t *hourglassTx) rollback(failures int) {
	t.retract()
	if failures >= toxicAfter {
		t.tryTake(t.neck)
	}
	giveWay(failures)
}

// OnKiller serializes on the killer: a transaction that lost to a lock runs again
// once the lock's holder has committed, unless that would close a cycle of waits.
// One that lost to a finished commit has nobody to wait for.
var OnKiller = onCounter("killer", func() func(orecTx) Tx {
	graph := new(waitGraph)
	return func(t orecTx) Tx {
		k := &killerTx{lsaTx: newLSATx(t), graph: graph}
		k.mine = uint64(graph.members.add(k))<<1 | 1 // so that a lock names its holder
		return k
	}
})

type waitGraph struct {
	members roster[killerTx]
	mu      sync.Mutex // guards every member's awaited
}

// link records that t waits for killer, or for nobody if that is nil. It refuses
// if killer waits for t, however indirectly.
func (g *waitGraph) link(t, killer *killerTx) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	for k := killer; k != nil; k = k.awaited {
		if k == t {
			return false
		}
	}
	t.awaited = killer
	return true
}

type killerTx struct {
	*lsaTx
	graph   *waitGraph
	awaited *killerTx
	phase   lonelyWord // odd from a transaction's first attempt to its commit
}

func (t *killerTx) begin(readOnly bool) {
	storeRelease(&t.phase.Uint64, t.phase.Load()|1)
	t.lsaTx.begin(readOnly)
}

func (t *killerTx) commit() bool {
	ok := t.lsaTx.commit()
	if ok {
		storeRelease(&t.phase.Uint64, t.phase.Load()+1)
	}
	return ok
}

func (t *killerTx) rollback(failures int) {
	t.retract()
	if locked(t.culprit.was) {
		t.await(t.graph.members.all()[t.culprit.was>>1])
	}
	giveWay(failures)
}

func (t *killerTx) await(killer *killerTx) {
	phase := killer.phase.Load()
	if phase&1 == 0 || !t.graph.link(t, killer) {
		return
	}
	for wait := spinner(0); killer.phase.Load() == phase; {
		wait.spin()
	}
	t.graph.link(t, nil)
}

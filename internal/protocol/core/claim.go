package core

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A claim protects one attempt of an operation that keeps losing. The attempt marks each
// cell that it opens, and a writer of a marked cell waits unless it is older. An older
// claim takes a mark over from a younger one. So the oldest operation cannot lose, and every
// operation becomes the oldest: nothing starves, and nobody waits over a cell that only one
// of them touches. Waits go from younger to older, so they form no cycle.
//
// Claims only make an attempt likely to win. It validates like any other, so a claim that
// expires, or is passed, costs time and never correctness.
type claim struct {
	ticket *ticket // never changes
	tenure
}

// tenure is all about a claim that is new for each attempt.
type tenure struct {
	park.Turn
	goroutine uint64      // the owner's, or 0 if it has not been worth finding out
	breached  atomic.Bool // another goroutine may have written one of the cells

	// The rest belongs to the owner's goroutine.
	mark      uint64   // its place in claims, or 0 before the first cell
	cells     *[]*Cell // that it has marked, once it has a mark; from cellLists
	line      *Cell    // whose line it stands in
	ownWrites bool     // the owner's goroutine has written one of the cells, outside the attempt
}

var cellLists = sync.Pool{New: func() any {
	cells := make([]*Cell, 0, firstLoan)
	return &cells
}}

// claims finds a claim by its mark. A claim takes its marks off before it leaves.
var claims [1 << (markBits - claimPageBits)]atomic.Pointer[claimPage]

type claimPage [1 << claimPageBits]atomic.Pointer[claim]

const claimPageBits = 8

func claimSlot(mark uint64) *atomic.Pointer[claim] {
	page := &claims[mark>>claimPageBits]
	if page.Load() == nil {
		page.CompareAndSwap(nil, new(claimPage))
	}
	return &page.Load()[mark&(1<<claimPageBits-1)]
}

// enrol gives k a mark, from as few pages as will do. It fails if nearly all are taken.
func (k *claim) enrol() bool {
	const probes = 4
	for marks := 1 << claimPageBits; marks <= 1<<markBits; marks *= 2 {
		for range probes {
			if mark := 1 + uint64(rand.IntN(marks-1)); claimSlot(mark).CompareAndSwap(nil, k) {
				k.mark, k.cells = mark, cellLists.Get().(*[]*Cell)
				return true
			}
		}
	}
	return false
}

func (c *Cell) mark() uint64 { return c.aux.Load() & markMask }

// claimant returns the claim that has marked c, or nil. The caller has to unpin it.
func (c *Cell) claimant() *claim {
	for mark := c.mark(); mark != 0; mark = c.mark() {
		slot := claimSlot(mark)
		if k := slot.Load(); k != nil {
			// Until it is pinned, both k and the slot may pass to a stranger.
			if k.ticket.pin(); slot.Load() == k && c.mark() == mark {
				return k
			}
			k.unpin()
		}
	}
	return nil
}

// unpin ends the use of a result of claimant, even a nil one.
func (k *claim) unpin() {
	if k != nil {
		k.ticket.unpin()
	}
}

// outranks reports whether the holder of t, which is nil for a newcomer, must give way to k.
func (k *claim) outranks(t *ticket) bool { return (t == nil || k.ticket.age < t.age) && !k.Over() }

// hasMarked reports whether c has the mark of k, which may be nil.
func (k *claim) hasMarked(c *Cell) bool { return k != nil && k.mark != 0 && c.mark() == k.mark }

// renewalCells is how many new cells show that a body is long rather than blocked. To let its
// lease run out would only waste its work.
const renewalCells = 64

// cover marks c, unless an older claim has. One that reigns no longer wait for does not count:
// they find whom they have wronged by the mark.
func (k *claim) cover(c *Cell) {
	if k.ticket == nil { // a probe: see Streak.Lost
		k.line = c
		return
	}
	for {
		aux := c.aux.Load()
		if k.mark != 0 && aux&markMask == k.mark {
			return
		}
		other := c.claimant()
		yields := other != nil && other.outranks(k.ticket) && !other.ticket.outwaited.Load() || k.mark == 0 && !k.enrol()
		if other != nil && !yields {
			other.breached.Store(true)
		}
		if other.unpin(); yields {
			k.breached.Store(true)
			return
		}
		if c.aux.CompareAndSwap(aux, aux&^markMask|k.mark) {
			if *k.cells = append(*k.cells, c); len(*k.cells)%renewalCells == 0 {
				k.Renew()
			}
			return
		}
	}
}

// leave ends k, if its lease has not.
func (k *claim) leave() {
	if k.mark != 0 {
		k.unmark()
	}
	if k.line != nil {
		k.line.leaveLine()
	}
	k.End()
}

func (k *claim) unmark() {
	for _, c := range *k.cells {
		for aux := c.aux.Load(); aux&markMask == k.mark && !c.aux.CompareAndSwap(aux, aux&^markMask); {
			aux = c.aux.Load()
		}
	}
	claimSlot(k.mark).Store(nil)
	*k.cells = emptied(*k.cells)
	cellLists.Put(k.cells)
	k.cells = nil
}

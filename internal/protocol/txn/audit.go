package txn

import (
	"math/bits"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// Every so many operations, an attempt is audited, so that a body which goes on and on is ended
// or at least stays small:
//
//   - If its context has ended, so does the attempt.
//   - A bad clock can show a body a state that makes it loop. So the audit validates, as often as
//     it can while that adds only a fraction to the body's work.
//   - A body that goes round and round the same cells has its duplicate witnesses dropped.
const (
	auditOperations = 1024

	// A body with a context may be slow, and should still notice soon when that ends.
	contextOperations = 8

	operationsPerValidation = 4 // for each witness
)

func (d *desc) auditInterval() int {
	if d.ctx != nil {
		return contextOperations
	}
	return auditOperations
}

func (d *desc) countOperation() {
	d.budget--
	if d.budget < 0 {
		d.audit()
	}
}

func (d *desc) audit() {
	d.checkContext()
	d.budget = d.auditInterval()
	d.credit -= d.budget
	if d.credit <= -auditOperations {
		d.mustValidate()
		d.dropDuplicates()
		d.credit = operationsPerValidation * len(d.reads)
	}
}

// checkContext unwinds the attempt if its context has ended. It leaves alone an attempt that is
// unwinding already, whose deferred calls may be using it.
func (d *desc) checkContext() {
	if d.fate == undecided && park.Err(d.ctx) != nil {
		d.unwind(discarded)
	}
}

// dropDuplicates removes repeated witnesses from the read set, if a sample shows many.
func (d *desc) dropDuplicates() {
	const sample, repeats = 8, 4
	reads := d.reads[d.sealed:]
	if len(reads) < auditOperations {
		return
	}
	// Roots recur in any long read set, so every witness of the sample has to.
	for _, last := range reads[len(reads)-sample:] {
		n := 0
		for i := 0; i < len(reads) && n < repeats; i++ {
			if reads[i] == last {
				n++
			}
		}
		if n < repeats {
			return
		}
	}
	d.reads = d.reads[:int(d.sealed)+len(distinct(reads))]
	d.fingers.invalidate()
	if d.token != nil {
		d.token.ReadsMoved()
	}
}

// distinct keeps the first of each read. It uses open addressing, because a built-in map would be
// a large part of a long traversal's time.
func distinct(reads readList) readList {
	order := bits.Len(uint(len(reads) + len(reads)/2))
	index := make([]uint32, 1<<order) // of positions plus one
	n := 0
	for _, r := range reads {
		i := hashOf(r) >> (64 - order)
		for index[i] != 0 && reads[index[i]-1] != r {
			i = (i + 1) & (1<<order - 1)
		}
		if index[i] == 0 {
			reads[n], index[i] = r, uint32(n+1)
			n++
		}
	}
	clear(reads[n:])
	return reads[:n]
}

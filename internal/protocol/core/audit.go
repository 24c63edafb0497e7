package core

import "math/bits"

// An attempt is audited after every auditOpens Opens. A bad clock can show a body a state that makes it
// loop. To end that at linear cost, an audit validates once there have been four more Opens for each
// witness. It then also keeps the read set in bounds.
const auditOpens = 1024

func (d *desc) countOpen() {
	if d.budget--; d.budget < 0 {
		d.audit()
	}
}

func (d *desc) audit() {
	d.budget = auditOpens
	if d.grace -= auditOpens; d.giveWay() || d.grace < 0 {
		d.mustValidate()
		d.dropDuplicates()
		d.grace = 4 * len(d.reads)
	}
	// A stand-in that gets nowhere may be losing to undated writes. Dated ones make it stall, and escalate.
	if d.standIn && d.kind == optimistic && len(d.reads) == d.audited {
		d.entering.insist()
	}
	d.audited = len(d.reads)
}

// giveWay waits now for a claim that the commit would have to wait for, if a sample of the writes shows
// one, and reports whether it did. The rest of a long body would most likely be wasted, and would
// take the claimant's cache lines.
func (d *desc) giveWay() bool {
	const sample = 8
	ws := d.writes.list
	for i := 0; i < len(ws); i += 1 + len(ws)/sample {
		if c := ws[i].cell; c.mark() != 0 && !d.contention.claim.hasMarked(c) {
			return d.awaitClaimOn(ws[i : i+1])
		}
	}
	return false
}

func (d *desc) awaitClaimOn(ws []write) (waited bool) {
	if currentMode.Load().reigning() != nil { // the claimant may be waiting for this goroutine
		return false
	}
	var a admission
	defer a.close()
	x := commit{writes: ws, contention: &d.contention}
	return !a.admits(&x, nil) && a.wait(d.queuing.patience.ctx, &x) && a.claim.Over()
}

// dropDuplicates keeps a body that goes round and round the same cells from growing
// with its laps. It looks closer only if a sample shows many.
func (d *desc) dropDuplicates() {
	const sample, laps = 8, 4
	reads := d.reads[d.sealed:]
	if len(reads) < auditOpens {
		return
	}
	// Roots recur in any long read set, so every witness of the sample has to.
	for _, last := range reads[len(reads)-sample:] {
		n := 0
		for i := 0; i < len(reads) && n < laps; i++ {
			if reads[i] == last {
				n++
			}
		}
		if n < laps {
			return
		}
	}
	reads = distinct(reads)
	d.chapter++
	if d.reads = d.reads[:int(d.sealed)+len(reads)]; d.reign != nil {
		d.reign.indexed = 0
	}
}

// distinct keeps the first of each read. With a built-in map, that was an eighth of a long traversal.
func distinct(reads []read) []read {
	order := bits.Len(uint(len(reads) + len(reads)/2))
	index, n := make([]uint32, 1<<order), 0 // open addressing, of positions plus one
	for _, r := range reads {
		i := r.hash() >> (64 - order)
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

func (r read) hash() uint64 { return r.cell.hash() ^ uint64(r.topic)<<1 }

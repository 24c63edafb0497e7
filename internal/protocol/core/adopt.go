package core

// A container's fastest search is that of its direct calls, which knows nothing of
// transactions. An attempt can use it too, and adopt its witnesses afterwards. That takes a
// structure in which every search keeps a root and an end, and whoever changes the way to
// an end writes one of the two.

// A Date tells how new a witness is.
type Date uint64

// Date returns w's.
func (w Witness) Date() Date { return Date(w.version) }

// A Finger says that an attempt has kept a root and not written it, and where its last search
// from there ended. So a write that follows a read of the same key need not search.
type Finger struct {
	root    uintptr // the read set keeps the cell alive
	chapter uint64  // the finger counts only while this is the read set's
	end     int     // in reads
	slot    int
}

const (
	fingerBits = 5

	// maxRefusals keeps an attempt that has written much of a structure from searching it twice for each key.
	maxRefusals = 16
)

func (rs *readSet) finger(root *Cell) *Finger { return &rs.fingers[root.hash()>>(64-fingerBits)] }

func (f *Finger) counts(root *Cell, chapter uint64) bool {
	return f.root == root.address() && f.chapter == chapter
}

// Adopts reports whether to search as a direct call does and then call Adopt.
func (tx Tx) Adopts() bool {
	d := tx.live()
	return d.horizon != 0 && d.refusals < maxRefusals
}

// Refuses follows Adopts, and reports whether tx has written c. It is for a search that runs user
// code on what it finds, and so cannot wait for Adopt to tell.
func (tx Tx) Refuses(c *Cell) bool {
	written := tx.d.writes.position(c) >= 0
	if written {
		tx.d.refusals++
	}
	return written
}

// Adopt follows Adopts and a direct search that went from root to end, and found both valid.
// newest is the latest Date on its way, theirs included. Adopt keeps root, and end for topic,
// and notes slot for [Tx.Recall] unless it is negative. If it reports false, it has not kept
// end, and the search's result is not that of tx.
func (tx Tx) Adopt(root, end Witness, newest Date, topic Topic, slot int) bool {
	return tx.Expect(root, newest, end.cell).Keep(tx, end, topic, slot) || tx.adoptSlowly(root, end, newest, topic, slot)
}

// Expect and [Finger.Keep] are the usual case of Adopts and Adopt, in two parts. This one does not read end,
// and so can run while that is fetched. The processor then reaches the cache miss of the next search before
// this one's is over, which makes a move between large hash maps a seventh faster.
//
// root has proved valid, and Expect may keep it. newest is the latest Date before end. The result may be nil.
func (tx Tx) Expect(root Witness, newest Date, end *Cell) *Finger {
	d := tx.live()
	n, f := len(d.reads), d.finger(root.cell)
	if d.budget--; d.budget < 0 || uint64(newest) >= d.horizon || n+2 > cap(d.reads) || d.writes.mayHave(end) {
		return nil
	}
	if !f.counts(root.cell, d.chapter) {
		if d.writes.mayHave(root.cell) {
			return nil
		}
		f.root, f.chapter, f.slot = root.cell.address(), d.chapter, -1
		d.reads = d.reads[:n+1]
		d.reads[n].Witness, d.reads[n].topic = root, Anything
	}
	return f
}

// Keep follows Expect, with no other use of tx in between. If it reports false, the caller turns to Adopt.
func (f *Finger) Keep(tx Tx, end Witness, topic Topic, slot int) bool {
	d := tx.d
	if f == nil || end.version >= d.horizon {
		return false
	}
	n := len(d.reads)
	d.reads, d.stalls = d.reads[:n+1], 0
	if d.reads[n] = (read{end, topic}); slot >= 0 {
		f.end, f.slot = n, slot
	}
	return true
}

// adoptSlowly is Adopt in any state.
func (tx Tx) adoptSlowly(root, end Witness, newest Date, topic Topic, slot int) bool {
	d := tx.d
	if d.budget < 0 {
		d.audit()
	}
	if tx.Refuses(root.cell) || tx.Refuses(end.cell) {
		return false
	}
	if uint64(newest) >= d.horizon {
		if d.extend(uint64(newest)); !root.Valid() || !end.Valid() {
			return false
		}
	}
	f := d.finger(root.cell)
	if !f.counts(root.cell, d.chapter) {
		f.root, f.chapter, f.slot = root.cell.address(), d.chapter, -1
		d.push(read{root, Anything})
	}
	d.push(read{end, topic})
	if d.stalls = 0; slot >= 0 {
		f.end, f.slot = len(d.reads)-1, slot
	}
	return true
}

// AdoptEnd is Adopt in a structure whose ends vouch for the way to them, and need no root.
func (tx Tx) AdoptEnd(end Witness, newest Date) bool {
	d := tx.d
	if d.countOpen(); d.writes.position(end.cell) >= 0 {
		return false
	}
	if uint64(newest) >= d.horizon {
		if d.extend(uint64(newest)); !end.Valid() {
			return false
		}
	}
	d.push(read{end, Anything})
	d.stalls = 0
	return true
}

// Recall returns what tx last had Adopt note for root. The slot is negative if there is nothing,
// or tx has written root or end since.
func (tx Tx) Recall(root *Cell) (end Witness, topic Topic, slot int) {
	d := tx.live()
	f := d.finger(root)
	if !f.counts(root, d.chapter) || f.slot < 0 {
		return end, topic, -1
	}
	r := &d.reads[f.end]
	if d.writes.position(r.cell) >= 0 {
		return end, topic, -1
	}
	return r.Witness, r.topic, f.slot
}

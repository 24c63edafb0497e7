package txn

import "github.com/go-tmds/stm/internal/protocol/cell"

// A container's fastest search is that of its direct calls, which knows nothing of transactions.
// An attempt can run that search too, and adopt its result afterwards, provided the attempt has
// written neither the structure's root nor the node at which the search ended.
//
// The attempt remembers where its last such search of each structure ended, in a finger. So a
// write that follows a read of the same key need not search again.
type fingers struct {
	table    [1 << fingerBits]finger
	revision uint64 // of the read set: it rises whenever positions in that lose their meaning
	refusals int    // how many searches could not be adopted
}

// A finger says that the attempt has kept a root and not written it.
type finger struct {
	root     uintptr // the read set keeps the cell alive
	revision uint64
	end      int // where in the read set the last search from the root ended
	slot     int // where in that node it found its key; negative if there has been no such search
}

const (
	fingerBits = 5

	// maxRefusals keeps an attempt that has written much of a structure from searching it twice for each key.
	maxRefusals = 16
)

func (fs *fingers) of(root *cell.Cell) *finger { return &fs.table[cell.Hash(root)>>(64-fingerBits)] }

func (fs *fingers) holds(f *finger, root *cell.Cell) bool {
	return f.root == cell.Address(root) && f.revision == fs.revision
}

func (fs *fingers) invalidate() { fs.revision++ }

// Adopts reports whether it is worth searching as a direct call does, and then calling Adopt.
func (tx Tx) Adopts() bool {
	d := tx.live()
	return d.bypass == 0 && d.fingers.refusals < maxRefusals
}

// Refuses reports whether tx has written c, so that a search through c cannot be adopted.
func (tx Tx) Refuses(c *cell.Cell) bool {
	if tx.d.writes.position(c) < 0 {
		return false
	}
	tx.d.fingers.refusals++
	return true
}

// Adopt follows Adopts and a direct search that went from root to end, and found both valid. root
// is zero in a structure whose ends vouch for the way to them. newest is as for Keep.
//
// It keeps root, and end for key, and notes slot for Recall unless that is negative. If it reports
// false, it has kept nothing, and the search's result is not that of tx. If root or end has changed
// since the search, it may unwind the attempt.
func (tx Tx) Adopt(root, end cell.Witness, newest uint64, key cell.WakeKey, slot int) bool {
	d := tx.d
	d.countOperation()
	if d.writes.filter != 0 && tx.Refuses(end.Cell()) {
		return false
	}
	if len(d.reads) == 0 {
		newest = 0 // there is nothing to be consistent with
	}
	if root.Cell() != nil {
		f := d.fingers.of(root.Cell())
		if !d.fingers.holds(f, root.Cell()) {
			if d.writes.filter != 0 && tx.Refuses(root.Cell()) {
				return false
			}
			f.root, f.revision, f.slot = cell.Address(root.Cell()), d.fingers.revision, -1
			d.reads = append(d.reads, cell.Read{Witness: root})
		}
		if slot >= 0 {
			f.end, f.slot = len(d.reads), slot
		}
	}
	d.reads = append(d.reads, cell.Read{Witness: end, Key: key})
	d.stalls = 0
	if newest >= d.start {
		d.extend(newest) // which validates root and end too
	}
	return true
}

// Recall returns what tx last had Adopt note for root. The slot is negative if there is nothing,
// or if tx has written root or end since.
func (tx Tx) Recall(root *cell.Cell) (end cell.Witness, key cell.WakeKey, slot int) {
	d := tx.live()
	f := d.fingers.of(root)
	if !d.fingers.holds(f, root) || f.slot < 0 {
		return end, key, -1
	}
	r := &d.reads[f.end]
	if d.writes.filter != 0 && d.writes.position(r.Cell()) >= 0 {
		return end, key, -1
	}
	return r.Witness, r.Key, f.slot
}

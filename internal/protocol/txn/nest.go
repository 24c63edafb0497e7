package txn

import (
	"slices"

	"github.com/go-tmds/stm/internal/protocol/cell"
)

// nesting is what it takes to undo an attempt in parts.
type nesting struct {
	// Parts are numbered as they begin. So an entry of the write set whose part is not below
	// the current one was made, or backed up, within it.
	part  uint64 // the innermost running part; 0 at the top
	parts uint64 // the last number given out

	undo []backup

	onCommit, onAbort []func()
}

// A backup is an entry of the write set as it was before a nested part changed it.
type backup struct {
	position int
	write    cell.Write
	change   change
}

func (d *desc) backUp(position int) {
	w, ch := &d.writes.list[position], &d.writes.changes[position]
	d.nest.undo = append(d.nest.undo, backup{position, *w, *ch})
	ch.part = d.nest.part
	if old := ch.buffer; old != nil {
		l := ch.bufferLayout(w.Layout)
		ch.buffer = d.writes.spares.get(l)
		l.Copy(ch.buffer.Payload(), old.Payload())
	}
}

// A savepoint is the state of an attempt when a nested part began. Witnesses are not in it: what
// an undone part read still decided what happened next.
type savepoint struct {
	part                                       uint64
	writes, otherKeys, undo, onCommit, onAbort int
}

func (d *desc) beginPart() savepoint {
	if d.fate != undecided { // a recover in the body swallowed the unwinding
		d.unwind(d.fate)
	}
	d.enterSums()
	n := &d.nest
	sp := savepoint{n.part, len(d.writes.list), len(d.writes.otherKeys), len(n.undo), len(n.onCommit), len(n.onAbort)}
	n.parts++
	n.part = n.parts
	return sp
}

// keepPart merges the innermost part into its parent, which takes over only the backups of
// entries that it had not changed itself.
func (d *desc) keepPart(sp savepoint) {
	n := &d.nest
	n.part = sp.part
	kept := n.undo[:sp.undo]
	for i := sp.undo; i < len(n.undo); i++ {
		if b := &n.undo[i]; b.change.part < sp.part {
			kept = append(kept, *b)
		} else {
			d.writes.free(&b.change, b.write.Layout)
		}
	}
	clear(n.undo[len(kept):])
	n.undo = kept
	if n.part == 0 {
		n.undo = emptied(kept)
	}
}

// undoPart drops the innermost part's writes and OnCommit hooks, and runs its OnAbort hooks.
func (d *desc) undoPart(sp savepoint) {
	n, ws := &d.nest, &d.writes
	n.part = sp.part
	for _, b := range slices.Backward(n.undo[sp.undo:]) {
		w, ch := &ws.list[b.position], &ws.changes[b.position]
		ws.free(ch, w.Layout)
		b.change.next = ch.next // the index may have grown
		*w, *ch = b.write, b.change
	}
	n.undo = slices.Delete(n.undo, sp.undo, len(n.undo))
	ws.truncate(sp.writes)
	ws.otherKeys = slices.Delete(ws.otherKeys, sp.otherKeys, len(ws.otherKeys))
	ws.edits++

	n.onCommit = slices.Delete(n.onCommit, sp.onCommit, len(n.onCommit))
	hooks := slices.Clone(n.onAbort[sp.onAbort:])
	n.onAbort = slices.Delete(n.onAbort, sp.onAbort, len(n.onAbort))
	slices.Reverse(hooks)
	runAll(hooks)
}

// Nested runs body as a part of tx that an error or a panic undoes.
func (tx Tx) Nested(body func(Tx) error) error {
	_, err := tx.runPart(body, false)
	return err
}

// OrElse runs each branch as a nested part until one does not retry.
func OrElse[X Handle](tx X, branches []func(X) error) error {
	for _, branch := range branches {
		if ended, err := Tx(tx).runPart(Body(branch), true); ended {
			return err
		}
	}
	Tx(tx).Retry()
	panic("unreachable")
}

// runPart runs body as a nested part. If catchRetry is set and body retries, the part is undone
// and has not ended.
func (tx Tx) runPart(body func(Tx) error, catchRetry bool) (ended bool, err error) {
	d := tx.live()
	sp := d.beginPart()
	defer func() {
		switch {
		case d.fate == retried && catchRetry:
			d.fate = undecided
			defer d.undoPart(sp)
			d.passOn(recover())
		case d.fate == failed:
			ended, err = true, d.takeFailure()
			defer d.undoPart(sp)
			d.passOn(recover())
		case d.fate != undecided: // the unwinding will undo this part along with whatever it ends
			d.keepPart(sp)
		case ended && err == nil:
			d.keepPart(sp)
		default:
			d.undoPart(sp)
		}
	}()
	result := body(tx)
	if d.fate != undecided { // a recover in body swallowed the unwinding
		d.unwind(d.fate)
	}
	return true, result
}

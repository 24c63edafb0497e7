package core

import "slices"

// nesting is what it takes to undo an attempt in parts.
type nesting struct {
	// Parts are numbered as they begin, so a write entry whose part is not
	// below the current one was made or backed up within it.
	part  uint64 // the innermost running part; 0 at the top
	parts uint64 // the last number given out

	undo []backup

	onCommit, onAbort []func()
	committed         bool
}

// A backup is a write entry as it was before a nested part changed it.
type backup struct {
	position int
	entry    write
}

func (d *desc) backUp(position int) {
	w := &d.writes.list[position]
	d.nest.undo = append(d.nest.undo, backup{position, *w})
	w.part = d.nest.part
	if old := w.buffer; old != nil {
		w.buffer = d.writes.spares.get(w.bufferLayout())
		w.bufferLayout().Copy(w.buffer.Payload(), old.Payload())
	}
}

// A savepoint is the state of an attempt when a nested part began. Witnesses
// are not in it: what an undone part read still decided what happened next.
type savepoint struct {
	part                                    uint64
	writes, topics, undo, onCommit, onAbort int
}

func (d *desc) beginPart() savepoint {
	if d.fate != undecided { // a recover in the body swallowed the unwinding
		d.unwind(d.fate)
	}
	d.enterSums()
	n := &d.nest
	sp := savepoint{n.part, len(d.writes.list), len(d.writes.topics), len(n.undo), len(n.onCommit), len(n.onAbort)}
	n.parts++
	n.part = n.parts
	return sp
}

// keepPart merges the innermost part into its parent, which takes over only the backups
// of entries that it had not changed itself.
func (d *desc) keepPart(sp savepoint) {
	n := &d.nest
	n.part = sp.part
	kept := n.undo[:sp.undo]
	for i := sp.undo; i < len(n.undo); i++ {
		if b := &n.undo[i]; b.entry.part < sp.part {
			kept = append(kept, *b)
		} else {
			d.writes.free(&b.entry)
		}
	}
	clear(n.undo[len(kept):])
	if n.undo = kept; n.part == 0 {
		n.undo = emptied(kept)
	}
}

// undoPart drops the innermost part's writes and OnCommit hooks, and runs its
// OnAbort hooks.
func (d *desc) undoPart(sp savepoint) {
	n, ws := &d.nest, &d.writes
	n.part = sp.part
	for _, b := range slices.Backward(n.undo[sp.undo:]) {
		w := &ws.list[b.position]
		ws.free(w)
		b.entry.next = w.next // the index may have grown
		*w = b.entry
	}
	n.undo = slices.Delete(n.undo, sp.undo, len(n.undo))
	ws.truncate(sp.writes)
	ws.topics = ws.topics[:sp.topics]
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

// runPart runs body as a nested part. If catchRetry is set and body retries, the
// part is undone and has not ended.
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

// OnCommit registers hook to run after tx commits.
func (tx Tx) OnCommit(hook func()) {
	n := &tx.live().nest
	n.onCommit = append(n.onCommit, checkHook(hook))
}

// OnAbort registers hook to run when the current attempt or nested part is undone.
func (tx Tx) OnAbort(hook func()) {
	n := &tx.live().nest
	n.onAbort = append(n.onAbort, checkHook(hook))
}

func checkHook(hook func()) func() {
	if hook == nil {
		panic("tmds: OnCommit or OnAbort was given a nil function; pass the function to run")
	}
	return hook
}

// runHooks runs the hooks that are due now that the attempt has ended, and forgets all.
func (n *nesting) runHooks() {
	if len(n.onCommit)|len(n.onAbort) != 0 {
		n.callHooks()
	}
	n.committed = false
}

func (n *nesting) callHooks() {
	defer func() { n.onCommit, n.onAbort = emptied(n.onCommit), emptied(n.onAbort) }()
	if n.committed {
		runAll(n.onCommit)
	} else {
		slices.Reverse(n.onAbort)
		runAll(n.onAbort)
	}
}

// runAll calls each hook in order, even after one has panicked or called Goexit.
func runAll(hooks []func()) {
	defer func() {
		if len(hooks) != 0 {
			runAll(hooks)
		}
	}()
	for len(hooks) != 0 {
		hook := hooks[0]
		hooks = hooks[1:]
		hook()
	}
}

package txn

import "slices"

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

// runHooks runs the hooks that are due now that the attempt has ended, and forgets them all.
func (n *nesting) runHooks(committed bool) {
	if len(n.onCommit)|len(n.onAbort) != 0 {
		n.callHooks(committed)
	}
}

func (n *nesting) callHooks(committed bool) {
	defer func() { n.onCommit, n.onAbort = emptied(n.onCommit), emptied(n.onAbort) }()
	if committed {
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

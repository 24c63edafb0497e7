package mapop

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// This file has what entries fall back on: a short transaction of several edits each, and then a general one.

func (a *Part) source() (Source, Types) {
	if a.in == nil {
		panic("tmds: a zero Entry names nothing; get one from the Entry method of a map or a Var")
	}
	return a.in.Source()
}

// values returns the layout of a's values.
func (a *Part) values() *node.Layout {
	_, types := a.source()
	return layoutOf(types)
}

// load looks a's key up in tx, and leaves its value, or zero, in *value unless that is nil.
func (a *Part) load(tx node.Tx, value mem.Ptr) bool {
	source, types := a.source()
	if value != nil {
		layoutOf(types).Clear(value)
	}
	return source.Load(types, tx, a.X, value)
}

// describe makes w do a's op, and returns the container to do it in.
func (a *Part) describe(w *Write) Source {
	source, types := a.source()
	w.Types, w.Op, w.Key, w.Value = types, a.op, a.X, a.Y
	return source
}

// read fills in Old and Found, in any state. It reports whether the places are filled in too.
func read(entries *Part) (placed bool) {
	placed = node.Repeat(func() bool {
		for a := entries; a != nil; a = a.next {
			a.values().Clear(a.old)
			a.status, a.Found, a.Fits, a.Behind, a.Layout = unsought, false, 0, nil, nil
		}
		search(entries)
		return consistent(entries)
	})
	if placed {
		return true
	}
	node.Run(func(tx node.Tx) {
		for a := entries; a != nil; a = a.next {
			a.Found = a.load(tx, a.old)
		}
	})
	return false
}

// computeSlowly goes on from a first call, which returned err.
func computeSlowly(entries *Part, placed bool, call func() error, err error) error {
	node.Compute(
		func(tx node.Tx) (done bool) {
			// With nothing to write, the call took effect when it read.
			if err != nil || !decideAll(entries) || placed && tx.Direct() && commitJoint(entries) {
				return true
			}
			node.Within(tx, func(tx node.Tx) { done = commitGeneral(tx, entries) })
			return done
		},
		func(tx node.Tx) {
			for a := entries; a != nil; a = a.next {
				a.load(tx, nil)
			}
		},
		func() {
			placed = read(entries)
			err = call()
		})
	return err
}

// decideAll sets the op of each entry, and reports whether any is to be written.
func decideAll(entries *Part) (writes bool) {
	for a := entries; a != nil; a = a.next {
		a.op = a.decide(a.values().Same(a.old, a.Y))
		writes = writes || a.op != 0
	}
	return writes
}

// commitJoint is the short transaction for changes of several nodes each, or of one node together.
func commitJoint(entries *Part) bool {
	var local joint
	local.rest = entries
	j := hidden(&local)
	j.batch.Rest = j
	return j.Commit()
}

// A joint is the short transaction of several entries.
//
// An edit's operands live on the stack of the container that plans it. So each container ends by
// calling the batch's Commit, which goes on to the next entry, and the commit is made with all their
// frames alive.
type joint struct {
	rest  *Part // that have yet to be added
	ops   Op    // of those that have been
	batch node.Batch
}

// Commit adds the rest of the entries, and then commits.
func (j *joint) Commit() bool {
	for j.rest != nil {
		a := j.rest
		j.rest = a.next
		if !j.batch.Keep(a.Guard, node.AnyKey) {
			return false
		}
		if a.op != 0 {
			j.ops |= a.op
			var w Write
			p := a.Place // a copy, since the container may give it other operands
			return a.describe(&w).Edit(hidden(&p), hidden(&w), &j.batch)
		}
		if !j.batch.Keep(a.At.Witness, node.AnyKey) {
			return false
		}
	}
	// Replacements move nothing, so they can share a node. Other changes were planned apart.
	return (j.ops == Replace || j.batch.Independent()) && j.batch.CommitAll()
}

// commitGeneral writes the entries in tx, if they have the values that were read.
func commitGeneral(tx node.Tx, entries *Part) bool {
	for a := entries; a != nil; a = a.next {
		values := a.values()
		found := a.load(tx, a.spare(values))
		if found != a.Found || found && !values.Same(a.old, a.spare(values)) {
			return false
		}
	}
	for a := entries; a != nil; a = a.next {
		if a.op != 0 {
			var w Write
			a.describe(&w).Apply(tx, hidden(&w))
		}
	}
	return true
}

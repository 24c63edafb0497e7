// Package engine is for people who build their own transactional containers.
// Programs that only use containers want package tmds.
//
// It is the typed face of the library's general transactions, as package specstm is of
// its short ones. A container is a graph of nodes, each in a cell, a [Var].
// A method called through In(tx) uses this package, and a direct call
// may use specstm on the same Vars. The two are serializable with each other, and with the
// library's own containers, which run on the same two layers, largely through internal packages.
//
// The types of package tmds are defined from those here, so they convert:
//
//	engine.Tx(tx)          // from a tmds.Tx, and tmds.Tx(tx) back
//	(*engine.Var[T])(v)    // from a *tmds.Var[T]
//
// # A first container
//
// Keep each field that changes in a Var, and write each method once, with [Var.Load] and
// [Var.Store], on a view that holds a Tx. In calls [Tx.Check] and returns the view. A direct
// call runs the view's method under [Run], or [RunContext] if it may wait. To retry or
// nest, convert back: tmds.Tx(tx).Retry(). The program in examples/heap is such a
// container. All else here, and package specstm, is for speed.
//
// # Reading
//
// [Var.Load] copies a whole payload and is all that a simple container needs.
// To read part of a large node, or to pass through one without depending on it,
// open a [View], copy fields out with [Peek], and check the view before using them:
//
//	view := node.Open(tx)
//	key := engine.Peek(&view.Ptr().keys[i]) // may be torn: do not use it yet
//	if !view.Valid() {
//		return false // have Search try again
//	}
//
// # Elastic searches
//
// A view is no part of the transaction until [View.Keep] makes it a witness, a
// Var that must be unchanged at commit. A search opens each node, checks that the
// node it came from is still valid, and keeps only where it ends: the node that
// holds the key, or the one that would have to change for the key to appear.
// Writes elsewhere on its path then do not conflict with it. Two rules make that sound:
//
//  1. Whatever makes a node unreachable writes or retires it, or else writes a
//     root that every operation keeps.
//  2. Whatever narrows the range of keys below a node writes or retires it.
//
// # The zero Tx
//
// The zero [Tx] means outside any transaction. Open, Load, Keep, Search, Edits and a
// Counter's Load accept it, so one search can serve both kinds of call. Writes and Await panic.
package engine

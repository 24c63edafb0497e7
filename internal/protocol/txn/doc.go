// Package txn has general transactions: a body reads and writes any cells it likes, and its
// writes take effect all at once or not at all. Packages engine and tmds are its typed faces.
//
// A body runs in attempts (attempt.go). An attempt takes no lock. It keeps a witness of each cell
// that it depends on, its read set (read.go), and buffers its changes in a write set (write.go).
// When the body returns, the attempt makes the commit of package short. If that fails, the
// contention manager decides when the next attempt starts.
//
// An attempt can be undone in parts (nest.go), and can sleep until something that it read changes
// (retry.go), alone or in a wait queue (queue.go). Two kinds of attempt never lose: one that reads
// a snapshot (snap.go, watch.go), and one that holds the irrevocable token.
//
// # Invariants
//
//  1. A body sees one state: before it is handed anything, there is a moment at which that and
//     all its witnesses were current. read.go says how this is kept cheap. In a long attempt
//     it rests on the clock's promise.
//  2. No outcome leaves an attempt, be it a commit, a result, an error, a panic or a sleep, before
//     its witnesses have been found unchanged, by equality. The clock only lets an attempt skip
//     validation while its body runs, so a wrong clock cannot cause a wrong outcome.
//  3. An attempt that has to end early records why, its fate, and then panics. So a recover in
//     the body cannot make it commit.
//  4. A descriptor belongs to one goroutine at a time. Others see only its activity (activity.go).
//
// A direct call that is too large for a short transaction, or keeps losing, runs a general one of
// its own. Such a transaction is internal: Quiesce does not wait for it, and it is not counted.
//
// Wherever this package takes a context, it may be nil for one that never ends.
package txn

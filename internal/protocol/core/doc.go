// Package core is the transactional memory behind the containers and behind packages
// engine, specstm and tmds, which only choose what to show of it. Apart from a few
// functions on a Var, it is compiled once: it knows a payload by its Layout.
//
// Its goals, in order: no wrong outcome, whatever the clock does; a direct call that costs
// what it would in a container with no transactions; no starvation, and no wait between
// operations that share no cell.
//
// # Vocabulary
//
//   - A cell is a version-and-lock word that sits beside its payload (cell.go).
//   - A version is a clock reading, unless it is undated (dating.go).
//   - A witness is a cell and the version at which it was read.
//   - A short transaction touches a few cells and has no descriptor (short.go).
//   - A general transaction runs its body in attempts (attempt.go). An attempt keeps
//     witnesses (read.go), and buffers edits and private copies (write.go). It may
//     take its witnesses over from a direct search (adopt.go).
//   - An operation that keeps losing claims the cells that it needs (contention.go, ticket.go, claim.go).
//   - The mode word announces an Irrevocably, its reign, and the newest snapshot, its
//     epoch, to writers (mode.go, reign.go, snapshot.go).
//   - A sleeper in Retry watches the cells that it read (sleep.go, watch.go).
//
// # Invariants
//
//  1. A payload changes only while its cell is locked, and the unlock then
//     gives the cell a higher version. Equal versions mean an unchanged payload.
//  2. Every commit, short or general, takes these steps in this order: lock all
//     written cells, read their marks and the mode word, stamp, validate
//     witnesses, save pre-images, write, unlock, read the hints (commit.go).
//  3. A goroutine that holds a cell waits only for cells at higher addresses, and for
//     mutexes under which nobody waits. It runs no user code.
//  4. No outcome leaves an attempt before its witnesses have been found
//     unchanged, by equality. The clock only lets an attempt skip validation
//     while its body runs.
//  5. Only an Irrevocably, or an older claim on a cell that it writes, holds a writer
//     back, and a claim only until a wait for it outlasts its lease, or a few if it renews that.
//
// # Rejected
//
// A table of ownership records costs a second cache miss on each access.
// Locking at the first write would let a slow body block readers. Keeping old
// versions for snapshots would tax every writer whether or not one is live, and
// make snapshots trust the clock. One token for all who starve makes them
// wait for strangers.
package core

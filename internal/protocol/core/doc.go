// Package core is the transactional memory behind packages engine, specstm and
// tmds, which only choose what to show of it.
//
// Its goals, in order: no wrong outcome, whatever the clock does; a direct call
// that costs what it would in a container with no transactions; no starvation.
//
// # Vocabulary
//
//   - A cell is a version-and-lock word that sits beside its payload (cell.go, var.go).
//   - A witness is a cell and the version at which it was read.
//   - A short transaction touches a few cells and has no descriptor (short.go).
//   - A general transaction runs its body in attempts (attempt.go). An attempt keeps
//     witnesses (read.go) and writes to private copies, its shadows (write.go).
//   - The mode word announces the token and the live snapshots to writers (mode.go).
//
// # Invariants
//
//  1. A payload changes only while its cell is locked, and the unlock then
//     gives the cell a higher version. Equal versions mean an unchanged payload.
//  2. Every commit, short or general, takes these steps in this order: lock all
//     written cells, read the mode word, read the clock, validate witnesses,
//     save pre-images, write, unlock (commit.go).
//  3. A goroutine that holds a cell waits only for cells at higher addresses.
//     It waits for nothing else, and runs no user code.
//  4. No outcome leaves an attempt before its witnesses have been found
//     unchanged, by equality. The clock only lets an attempt skip validation
//     while its body runs.
//  5. Nothing but Irrevocably holds a writer back for longer than a lease.
//
// # Rejected
//
// A table of ownership records costs a second cache miss on each access.
// Locking at the first write would let a slow body block readers. Keeping old
// versions for snapshots would tax every writer whether or not one is live, and
// make snapshots trust the clock.
package core

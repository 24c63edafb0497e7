// Package cell is the unit that transactions read, write and conflict on.
//
// A [Cell] is a versioned lock that sits directly before its payload: a Var's value, a hash
// bucket, a tree node. Keeping the two together, rather than in a table of ownership records,
// means that a transactional read misses the cache no more often than a plain one.
//
// # Reading
//
// A reader takes no lock and writes nothing. It takes a [Witness], which is the cell and its
// version, copies what it needs from the payload, and calls [Witness.Valid]. If that reports
// true, no writer touched the cell in between, and the copy is whole.
//
// # Invariants
//
//  1. A payload changes only while its cell is locked, and [Publish] then gives the cell a higher
//     version. So equal versions mean an unchanged payload, whatever the clock does.
//  2. A goroutine that holds a cell waits only for cells at higher addresses, and for mutexes
//     under which nobody waits. It runs no user code. So locks cannot deadlock.
//  3. A goroutine that goes to sleep on a cell sets a flag and then loads the version. A writer
//     stores the version and then loads the flags. One of the two sees the other, so no wake-up is
//     lost, and a commit with no sleepers pays one load.
//
// Containers see the types of this package, and so their methods, through package node. What
// only the protocol may do, such as locking, is therefore a function and not a method.
package cell

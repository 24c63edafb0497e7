// Package node is all that a container sees of the protocol.
//
// A container is a data structure whose nodes are the payloads of cells. Its package holds that
// structure and its search loops. It takes no lock, reads no version, and does not decide when to
// try again or how a write is carried out. Each of its operations is written once, with a [Tx]
// that is either a running transaction or zero, for a direct call.
//
// An operation is a function that [Search] calls until it reports true:
//
//  1. It goes from node to node with a [Cursor]. It copies what it needs from each with mem.Peek,
//     and checks the node's witness before it uses the copy. If a witness is invalid, it reports
//     false at once: a later check need not fail, since the writer may give up.
//  2. It keeps the witness of the node where it ended: the one that has the key, or that would
//     have to change for the key to appear. The nodes on the way are dropped, which makes this
//     an elastic search.
//  3. If it writes, it describes the change as a [Write], or as a [Batch] of them. In a direct call
//     that is a short transaction, which fails if a witness has changed. In a general transaction
//     it joins the write set.
//
// What is too large for that, such as a split, runs [Within] a general transaction, on the private
// copies from [Tx.Modify].
//
// # What a container has to guarantee
//
// Dropping the way to a node is sound only if that node's witness notices whatever would change
// the answer. So:
//
//  1. Whatever makes a node unreachable writes or retires it, or else writes a root that every
//     operation keeps.
//  2. Whatever narrows the range of keys below a node writes or retires it.
//
// A container may also have a faster search of its own, which knows nothing of transactions. A
// transaction then uses [Tx.Adopt] to take over its result, and [Tx.Recall] to skip the search of a
// write that follows a read.
package node

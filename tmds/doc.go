// Package tmds runs transactions over concurrent containers: the maps of packages
// hashmap, btree, skiplist and rbtree, the deque of package deque, and [Var].
//
// There is one rule. c.Op(...) is atomic by itself, a direct call; c.In(tx).Op(...)
// is the same operation inside a transaction:
//
//	err := tmds.Atomically(func(tx tmds.Tx) error {
//		b := balances.In(tx)
//		n, _ := b.Load("ann")
//		if n < 30 {
//			return errInsufficient
//		}
//		b.Store("ann", n-30)
//		audit.In(tx).PushBack("ann paid 30")
//		return nil
//	})
//
// Direct calls and transactions are strictly serializable with each other, across
// all containers.
//
// # Writing a body
//
// The body of [Atomically] may run more than once, and only its writes through
// In(tx) are undone. So:
//
//   - Keep I/O, channel operations and other effects out of it. Put them in
//     [Tx.OnCommit], or use [Snapshot] or [Irrevocably], whose bodies run once.
//   - Return what it computes through [Result]. A captured variable keeps whatever an
//     attempt that was undone assigned to it.
//   - Unlock a mutex with defer: a call through In(tx) ends an attempt by panicking.
//   - Treat stored values as immutable. What a stored pointer, slice or map refers
//     to is not tracked: copy it, change the copy, and store that.
//   - Do not forget In(tx). A direct call in a body is a transaction of its own,
//     which takes effect at once and again on each run.
//
// The tmdsvet analyzer reports the common breaches of these rules, and in tests
// TMDS_DEBUG=rerun runs every such body and callback twice, to show the others.
//
// # The clock
//
// Transactions are timed by the CPU's invariant TSC where CPUID reports one, and by
// a shared counter elsewhere. The environment variable TMDS_CLOCK (auto, tsc or
// counter) overrides the choice, and [ReadStats] reports it. Even an attempt that
// will be run again sees only consistent state; that promise, and no other, assumes
// that the cores' TSCs agree and never step back, and TMDS_CLOCK=counter needs no such trust.
package tmds

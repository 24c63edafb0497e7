// Package tmds runs transactions over concurrent containers: the maps of packages
// hashmap, btree, skiplist and rbtree, packages deque and table, [Var] and [Counter].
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
// A body may run more than once, and only its writes through In(tx) are undone. So it must
// have no other effects, and must not change what a stored pointer, slice or map refers to.
// "The rules of a body", in the module's docs/guide.md, has the whole list.
//
// # Which call
//
//   - To read and write anything: [Do], [Atomically] or [Result].
//   - For two to four keys that are known beforehand, faster: [Compute2] or [Load2].
//   - For a long read: [Snapshot]. To keep that state for later: [OpenSnapshot].
//   - To wait for a change: [Tx.Retry], or in a select, [Watch].
//   - For an effect: [Tx.OnCommit]. If it decides whether to commit: [Irrevocably].
//   - To see contention, and the clock that TMDS_CLOCK chose: [ReadStats].
package tmds

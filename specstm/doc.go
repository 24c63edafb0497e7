// Package specstm offers short transactions, after Dragojević and Harris's
// SpecTM: transactions on at most four variables, which need no descriptor, no
// log and no allocation. This package is their typed face. The library's
// containers run their direct calls, and tmds.Compute2, on the same layer,
// and fall back on a general transaction for what does not fit.
//
// They work on the same [engine.Var] values as general transactions and are
// serializable with them. A *tmds.Var[T] converts: (*engine.Var[T])(v).
//
//	single location   Read, Write, Swap, CompareAndSwap
//	read-only         Load each Var, then Tx.Valid
//	read-write        Load each Var, then Commit1 ... Commit4
//	mixed             the same, committing to only some of the Vars loaded
//	upgrade           committing to a Var that was loaded upgrades that read
//	in place          Open, Upgrade and Tx.Commit, or Edit, for the nodes of a container
//
// Locks are taken and released within one call, so a short transaction can be
// abandoned at any point. One that fails has done nothing; [Until] repeats it
// without starving. A write waits for tmds.Irrevocably and cannot be cancelled; only
// [Edit] fails instead.
package specstm

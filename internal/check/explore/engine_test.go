//go:build explore

package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
	"github.com/go-tmds/stm/tmds"
)

// on plays threads on Vars and a Counter.
func on(threads ...string) body { return scripted(someVars, "", threads...) }

// onAny is on for snapshots, which treat zero payloads and others differently.
func onAny(threads ...string) body {
	return anyOf(on(threads...), scripted(someVars, "set 0; set 1; count", threads...))
}

// onNode plays threads on keys that share a cell.
func onNode(threads ...string) body { return scripted(oneNode, "", threads...) }

func init() {
	crossed := on("tx: set 0, set 1", "short: set 1, set 0")
	scenarios = append(scenarios, []scenario{
		{"commit/direct", "Prepare LockWaits", on("put 0; get 0", "inc 0")},
		{"commit/torn", "LockWaits", on("set 0; set 0", "get 0; tx: get 0, put 0")},
		{"commit/torn-short", "LockWaits", on("short: set 0, set 1", "get 0; get 1")},
		{"commit/general", "Backoffs", on("tx: inc 0, inc 1", "tx: inc 1, inc 0")},
		{"commit/blind", "LockInOrder", func(run func(...func()) error) error {
			if sched.Choose(2) == 0 {
				cell.LockInOrderAtOnce()
			}
			return crossed(run)
		}},
		{"commit/skew", "Backoffs", on("tx: get 0, set 1", "tx: get 1, set 0")},
		{"commit/short-skew", "LogLoss", on("short: get 0, set 1", "short: get 1, set 0")},
		{"commit/mixed-skew", "LogLoss", on("tx: get 0, set 1", "short: get 1, set 0")},
		{"commit/guard-skew", "Edit", on("guarded: get 0, set 1", "guarded: get 1, set 0")},
		{"commit/opacity", "extend", on("tx: get 0, get 1", "tx: set 0, set 1")},
		{"commit/opacity-short", "extend", on("tx: get 0, get 1; short: get 1, get 0", "short: set 0, set 1")},
		{"commit/opacity-direct", "extend", on("tx: get 0, get 1", "set 0; set 1")},
		{"commit/slow-writer", "", on("tx: set 0, set 1", "clocked: get 0, get 1")},
		{"commit/real-time", "", on("tx: get 0, set 1", "set 0", "get 0; get 1")},
		{"lock/given-up", "LockWaits Unlock", givenUp},
		{"lock/parking", "LockWaits unpark", on("set 0", "set 0", "get 0")},

		// Stamps run ahead of the counter until a reader raises it.
		{"clock/raise", "pass", long(on("set 2; tx: get 2, get 0, get 1", "tx: set 0, set 1"))},
		{"clock/direct", "pass", long(on("set 2; tx: get 2, get 0, get 1", "set 0; set 1"))},
		{"clock/ahead", "pass", long(scripted(someVars, "set 1; set 1; set 1", "tx: set 0, set 1; set 0", "tx: get 1, get 0, get 1"))},
		{"clock/tie", "Stamp met", on("clocked: get 2; set 0; set 0", "get 0; tx: get 0, put 0")},
		{"clock/two-readers", "pass", long(on("set 0; tx: get 0, get 1", "set 2; set 2; tx: get 2; set 0; set 1"))},

		{"counter/stripes", "grow loadLocked", on("short: count; count", "tx: count; sum")},
		{"counter/read", "grow", on("short: count, set 0", "short: count; short: count", "tx: sum, get 0")},
		{"counter/skew", "grow", on("tx: sum, set 0", "collide; tx: get 0, count")},
		{"counter/direct", "grow loadLocked", on("collide; count; get 0", "set 0; sum; sum")},
		{"counter/moves", "loadLocked", scripted(someVars, "count; collide", "sum", "count; tx: count, count")},
		{"counter/doubles", "grow", scripted(someVars, "crowd", "count; collide; count", "tx: sum, count; sum")},
		{"counter/grows-twice", "grow", on("collide; count", "collide; count; sum")},
		{"counter/snapshot", "grow", onAny("snapshot: sum, get 0, sum", "collide; guarded: get 1, set 0, count; count")},
		{"counter/sleeper", "Sleeps grow", on("tx: counted", "collide; count")},

		{"edit/deferred", "Edit", onNode("tx: put 0", "tx: put 1; get 0")},
		{"edit/reopened", "privateCopy foundChanged", onNode("tx: put 0, get 1, put 1", "put 1; put 0")},
		{"edit/undone", "backUp", onNode("tx: put 0, undo put 1, get 1", "put 1; get 0")},
		{"edit/undone-first", "undoPart", onNode("tx: undo put 0, keep put 1, undo put 1", "tx: get 1, put 0")},
		{"edit/snapshot", "keep", scripted(oneNode, "put 1", "snapshot: get 0, get 1", "tx: put 0; put 1")},

		{"retry/direct", "Sleeps", on("tx: await 0", "set 0")},
		{"retry/second-cell", "Sleeps", anyOf(on("tx: await 0", "tx: set 0, set 1"), on("tx: await 1", "tx: set 0, set 1"))},
		{"retry/two-sleepers", "Sleeps", on("tx: await 0", "tx: await 0", "tx: set 0")},
		{"retry/ping-pong", "Sleeps", on("set 0; tx: await 1", "tx: await 0, set 1")},
		{"retry/failed-writer", "Sleeps", on("tx: await 0", "tx: get 1, set 0", "set 1")},
		{"retry/given-up", "Sleeps unpark", givenUpUnderSleeper},
		{"retry/or-else", "Sleeps undoPart", anyOf(on("tx: either 0", "set 0"), on("tx: either 0, set 2", "set 1; get 2"))},
		{"retry/until", "Sleeps", anyOf(retryUntil(0), retryUntil(1))},
		{"wake-key/own", "Sleeps", onNode("tx: await 0", "put 1; put 0")},
		{"wake-key/two-sleepers", "Sleeps", onNode("tx: await 0", "tx: await 1", "put 0; tx: put 1")},
		{"wake-key/several", "addKey", onNode("tx: await 1", "tx: put 0, put 1")},
		{"wake-key/anything", "Sleeps", onNode("tx: await 0", "set 0")},
		{"wake-key/second-read", "Sleeps", onNode("tx: get 0, await 1", "put 1")},
		{"wake-key/other", "notify", sleepsThroughOtherKeys},

		{"snapshot/general", "keep needZeros", onAny("snapshot: get 0, get 1, get 0", "tx: set 0, set 1; tx: set 0")},
		{"snapshot/short", "keep needZeros", onAny("snapshot: get 0, get 1, get 0", "short: set 0, set 1; set 0")},
		{"snapshot/direct", "keep needZeros", onAny("snapshot: get 0, get 1, get 0", "set 0; set 1")},
		{"snapshot/newer-ends", "passOn", onAny("snapshot: get 0, get 0", "snapshot: get 1", "set 0")},
		{"snapshot/between", "passOn", onAny("snapshot: get 0, get 0", "set 0; snapshot: get 0, get 0", "set 0")},
		{"snapshot/three", "passOn", endInAnyOrder},
		{"snapshot/first-value", "unsaved forget", madeInSnapshots},

		{"quiesce/attempt", "await", privatize(tmds.Atomically)},
		{"quiesce/snapshot", "await", privatize(tmds.Snapshot)},
		{"quiesce/collected", "await retire", func(run func(...func()) error) error {
			warm(3)
			return privatize(tmds.Atomically, txn.CollectDescriptors)(run)
		}},
	}...)
}

// long returns b with its transactions reading the clock, as those with many reads do.
func long(b body) body {
	return func(run func(...func()) error) error {
		txn.GoLongAfter(0)
		return b(run)
	}
}

// retryUntil has a body wait for a value other than 0 until a deadline, while another thread stores x.
func retryUntil(x int) body {
	return func(run func(...func()) error) error {
		var v tmds.Var[int]
		var failure error
		deadline, done := sched.Now().Add(time.Second), false
		err := run(func() {
			tmds.Do(func(tx tmds.Tx) {
				if v.In(tx).Load() == 0 {
					if tx.RetryUntil(deadline); sched.Now().Before(deadline) {
						failure = errors.New("RetryUntil returned early")
					}
				}
			})
			done = true
		}, func() {
			v.Store(x)
			if sched.Settle(); x != 0 && !done {
				failure = errors.New("RetryUntil slept through a write")
			}
		})
		return errors.Join(err, failure)
	}
}

// doomedWrite returns a commit that locks n and then fails.
func doomedWrite(n *leaf) func() {
	var guard leaf
	stale := guard.Witness()
	guard.access(node.Tx{}, call{verb: "put", value: 1})
	return func() { short.PrepareOne(&short.One{At: node.RefTo(n.Witness()), Guard: stale, Layout: leafLayout}) }
}

// givenUp has a reader wait for a commit that fails, after which nobody writes.
func givenUp(run func(...func()) error) error {
	var n leaf
	return run(doomedWrite(&n), func() { n.do(tmds.Tx{}, call{verb: "get"}) })
}

// givenUpUnderSleeper is givenUp on a cell whose sleeper the next commit has to wake.
func givenUpUnderSleeper(run func(...func()) error) error {
	var n leaf
	fail := doomedWrite(&n)
	return run(func() {
		tmds.Do(func(tx tmds.Tx) { n.do(tx, call{verb: "await"}) })
	}, func() {
		fail()
		n.do(tmds.Tx{}, call{verb: "put", value: 1})
	}, func() { n.do(tmds.Tx{}, call{verb: "get"}) })
}

func sleepsThroughOtherKeys(run func(...func()) error) error {
	var n leaf
	attempts := 0
	err := run(func() {
		tmds.Do(func(tx tmds.Tx) {
			attempts++
			n.do(tx, call{verb: "await", key: 0})
		})
	}, func() {
		for _, key := range []int{1, 0} {
			sched.Settle()
			n.do(tmds.Tx{}, call{verb: "put", key: key, value: 1})
		}
	})
	if err == nil && attempts != 2 {
		return fmt.Errorf("the body ran %d times: another key's write woke it", attempts)
	}
	return err
}

// endInAnyOrder has three snapshots begin in turn, and then read and end as the schedule has it.
// Only the newest is given the pre-image, which the others need passed on.
func endInAnyOrder(run func(...func()) error) error {
	v := tmds.NewVar(1)
	begun, failures := 0, make([]error, 3)
	snapshot := func(i int) func() {
		return func() {
			sched.Wait(func() bool { return begun == i })
			failures[i] = tmds.Snapshot(func(tx tmds.Tx) error {
				if i == len(failures)-1 {
					v.Store(2)
				}
				begun++
				sched.Wait(func() bool { return begun == len(failures) })
				return expect(v.In(tx).Load(), 1)
			})
		}
	}
	err := run(snapshot(0), snapshot(1), snapshot(2))
	return errors.Join(err, errors.Join(failures...))
}

// madeInSnapshots hands a snapshot a Var that was made and written after it began,
// while another snapshot, older or newer, comes and goes.
func madeInSnapshots(run func(...func()) error) error {
	var v *tmds.Var[int]
	var reader, other error
	begun := false
	err := run(func() {
		reader = tmds.Snapshot(func(tx tmds.Tx) error {
			begun = true
			sched.Wait(func() bool { return v != nil })
			return expect(v.In(tx).Load(), 1)
		})
	}, func() {
		sched.Wait(func() bool { return begun })
		v = tmds.NewVar(1)
		v.Store(2)
		tmds.NewVar(3) // perhaps as the last snapshot ends
	}, func() {
		other = tmds.Snapshot(func(tmds.Tx) error { return nil })
	})
	return errors.Join(err, reader, other)
}

func expect(got, want int) error {
	if got != want {
		return fmt.Errorf("read %d, want %d", got, want)
	}
	return nil
}

// privatize has one thread unlink an object and change it after Quiesce, while another
// reads it in a transaction.
func privatize(transaction func(func(tmds.Tx) error) error, others ...func()) body {
	return func(run func(...func()) error) error {
		var failure, quiesced error
		private := new(bool)
		link := tmds.NewVar(private)
		err := run(append([]func(){func() {
			_ = transaction(func(tx tmds.Tx) error { // an undone attempt must not see it either
				p := link.In(tx).Load()
				if sched.Yield(); p != nil && *p {
					failure = errors.New("a body read an object after Quiesce had returned")
				}
				return nil
			})
		}, func() {
			link.Store(nil)
			quiesced = tmds.Quiesce(context.Background())
			*private = true
		}}, others...)...)
		return errors.Join(err, failure, quiesced)
	}
}

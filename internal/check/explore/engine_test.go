//go:build explore

package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-tmds/stm/internal/check/sched"
	"github.com/go-tmds/stm/tmds"
)

func init() { scenarios = append(scenarios, engineScenarios()...) }

func engineScenarios() []scenario {
	on := func(threads ...string) body { return scripted(someVars, "", threads...) }
	return []scenario{
		{"commit/direct", "editSlow lockWaits", on("put 0; get 0", "inc 0")},
		{"commit/torn", "mark", on("set 0; set 0", "get 0; tx: get 0, put 0")},
		{"commit/general", "backoffs", on("tx: inc 0, inc 1", "tx: inc 1, inc 0")},
		{"commit/blind", "lockInOrder", on("tx: set 0, set 1", "short: set 1, set 0")},
		{"commit/skew", "backoffs", on("tx: get 0, set 1", "tx: get 1, set 0")},
		{"commit/short-skew", "shortRetries", on("short: get 0, set 1", "short: get 1, set 0")},
		{"commit/mixed-skew", "shortRetries", on("tx: get 0, set 1", "short: get 1, set 0")},
		{"commit/opacity", "extend", on("tx: get 0, get 1", "tx: set 0, set 1")},
		{"commit/opacity-short", "extend", on("tx: get 0, get 1; short: get 1, get 0", "short: set 0, set 1")},
		{"commit/opacity-direct", "extend", on("tx: get 0, get 1", "set 0; set 1")},
		{"commit/late-stamp", "extend", on("tx: set 0, set 1", "tx: set 2; tx: get 0, get 1")},
		{"commit/real-time", "", on("tx: get 0, set 1", "set 0", "get 0; get 1")},
		{"lock/parking", "lockWaits unpark", on("set 0", "set 0", "get 0")},
		{"counter/stripes", "makeStripes readLocked", on("short: count; short: count", "tx: count; sum")},
		{"counter/read", "makeStripes", on("short: count, set 0", "short: count; short: count", "tx: sum, get 0")},
		{"counter/snapshot", "makeStripes", on("short: count; snapshot: sum, get 0", "short: count; tx: count, set 0")},

		{"retry/direct", "sleeps", on("tx: await 0", "set 0")},
		{"retry/two-sleepers", "sleeps", on("tx: await 0", "tx: await 0", "tx: set 0")},
		{"retry/ping-pong", "sleeps", on("set 0; tx: await 1", "tx: await 0, set 1")},
		{"retry/failed-writer", "sleeps", on("tx: await 0", "tx: get 1, set 0", "set 1")},
		{"retry/or-else", "sleeps undoPart", anyOf(on("tx: either 0", "set 0"), on("tx: either 0, set 2", "set 1; get 2"))},

		{"token/writers", "queued tokens tokenWaits expiredLeases", escalated(on("tx: inc 0, inc 1", "tx: inc 1; inc 0"))},
		{"token/skew", "tokens expiredLeases", escalated(on("tx: get 0, set 1", "set 0; tx: get 1, set 0"))},
		{"token/callbacks", "reserve expiredLeases", escalated(on("inc 0", "inc 0; inc 0"))},
		{"token/line", "tokens expiredLeases", escalated(on("tx: inc 0", "tx: inc 0", "short: get 0, set 0"))},
		{"token/mutex", "expiredLeases", escalated(bodyTakesMutex)},
		{"token/expired", "tokens expiredLeases", escalated(outlivesLease)},
		{"irrevocably/writers", "tokenWaits", on("irrevocably: get 0, get 1, set 2", "set 0; tx: get 2, set 1")},
		{"irrevocably/two", "outlast", on("irrevocably: inc 0", "irrevocably: inc 0", "inc 0")},
		{"irrevocably/token", "tokens", escalated(on("tx: inc 0, get 1", "set 0; irrevocably: inc 1, inc 0"))},

		{"snapshot/general", "keep", on("snapshot: get 0, get 1, get 0", "tx: set 0, set 1; tx: set 0")},
		{"snapshot/short", "keep", on("snapshot: get 0, get 1, get 0", "short: set 0, set 1; set 0")},
		{"snapshot/direct", "keep", on("snapshot: get 0, get 1, get 0", "set 0; set 1")},
		{"snapshot/newer-ends", "handDown", on("snapshot: get 0, get 0", "snapshot: get 1", "set 0")},
		{"snapshot/between", "handDown", on("snapshot: get 0, get 0", "set 0; snapshot: get 0, get 0", "set 0")},
		{"quiesce/attempt", "poll", privatize(tmds.Atomically)},
		{"quiesce/snapshot", "poll", privatize(tmds.Snapshot)},
	}
}

// privatize has one thread unlink an object and change it after Quiesce, while another
// reads it in a transaction.
func privatize(transaction func(func(tmds.Tx) error) error) body {
	return func(run func(...func()) error) error {
		var failure, quiesced error
		private := new(bool)
		link := tmds.NewVar(private)
		err := run(func() {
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
		})
		return errors.Join(err, failure, quiesced)
	}
}

// bodyTakesMutex has a body wait, perhaps with the token, for a mutex whose holder
// waits to write what the body has read. Only the end of the lease parts them.
func bodyTakesMutex(run func(...func()) error) error {
	var mu sched.Mutex
	var v tmds.Var[int]
	increment := func(n int) int { return n + 1 }
	err := run(func() {
		atomically(func(tx tmds.Tx) {
			v.In(tx).Update(increment)
			mu.Lock()
			defer mu.Unlock()
		})
	}, func() {
		for range 2 {
			mu.Lock()
			v.Update(increment)
			mu.Unlock()
		}
	})
	if err == nil && v.Load() != 3 {
		return fmt.Errorf("three increments made %d", v.Load())
	}
	return err
}

// outlivesLease has a body that has lost the token commit in a write skew with another.
// The mutexes bring it there without a preemption, which leaves them all for the commits.
func outlivesLease(run func(...func()) error) error {
	var a, b tmds.Var[int]
	var rerun, overtaken sched.Mutex
	rerun.Lock()
	overtaken.Lock()
	var irrevocable error
	err := run(func() {
		attempts := 0
		atomically(func(tx tmds.Tx) {
			b.In(tx).Store(1 - a.In(tx).Load())
			switch attempts++; attempts {
			case 1:
				a.Store(0) // loses the attempt
			case 2:
				rerun.Unlock()
				overtaken.Lock()
			}
		})
	}, func() {
		rerun.Lock()
		irrevocable = tmds.Irrevocably(func(tmds.Tx) error { return nil })
		overtaken.Unlock()
		atomically(func(tx tmds.Tx) { a.In(tx).Store(1 - b.In(tx).Load()) })
	})
	if err == nil && a.Load() == b.Load() {
		return fmt.Errorf("write skew: a and b are both %d", a.Load())
	}
	return errors.Join(err, irrevocable)
}
